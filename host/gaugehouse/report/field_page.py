"""The page for a visit from a browser. Its limits and its words for flags are the host's own."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gaugehouse_shared import RELEASE, flags, quantities
from gaugehouse_shared.cures import KINDS
from gaugehouse_shared.messages import frame

from ..base.errors import GaugehouseError
from ..base.flag_words import MEANINGS
from ..base.times import WRONG_CLOCK_S, format_time
from ..base.writing import text_output
from ..station.jobs import gauge_jobs, rating_jobs, record_jobs, saved_log, visit
from ..station.link.client import with_source
from ..station.state import findings
from .rendering import render

_LARGEST_PAGE = 300_000

_RULES = {
    "savedVersion": saved_log.VERSION,
    "putBytes": frame.PUT_BYTES,
    "epoch": quantities.EPOCH_UNIX,
    "flags": [(name, MEANINGS.get(name, "")) for name in flags.NAMES],
    "kinds": {kind: {"severity": severity, "cure": cure} for kind, severity, cure in KINDS},
    "clockTolerance": visit.CLOCK_TOLERANCE_S,
    "driftedClock": findings.DRIFTED_CLOCK_S,
    "wrongClock": WRONG_CLOCK_S,
    "doubtfulStep": record_jobs.DOUBTFUL_STEP_S,
    "readingSteps": gauge_jobs.READING_STEPS,
    "notedDifference": findings.NOTED_DIFFERENCE,
    "staffTolerance": quantities.STAFF_TOLERANCE,
    "mostDrift": quantities.MOST_DRIFT,
    "leastSlopeSpan": findings.LEAST_SLOPE_SPAN,
    "wrongSlopes": findings.WRONG_SLOPES,
    "dangerousChange": rating_jobs.DANGEROUS_CHANGE,
}


def _embedded(path: Path) -> dict[str, Any]:
    rating = rating_jobs.prepare(path)
    return {
        "name": path.name,
        "id": rating.bundle.id,
        "version": rating.bundle.version,
        "ages": bool(rating.bundle.ageing),
        "station": rating.station,
        "units": rating.units.name,
        "needsSecondGauge": rating.needs_second_gauge,
        "needsVelocity": rating.needs_velocity,
        "data": frame.to_text(with_source(rating.bundle, rating.source)),
    }


def write_field_page(path: Path, ratings: Sequence[Path]) -> None:
    page = render(
        "field/page.html",
        rules=_RULES,
        ratings=[_embedded(rating) for rating in ratings],
        made=format_time(int(time.time()))[:10],
        release=RELEASE,
    )
    if (size := len(page.encode())) >= _LARGEST_PAGE:
        raise GaugehouseError(
            f"with these ratings the page would be {size // 1000} kB, and its limit is "
            f"{_LARGEST_PAGE // 1000}. Make a page for each station."
        )
    with text_output(path, "page") as file:
        file.write(page)
