"""A gauging in words and as JSON, and how it lies on a rating."""

import math
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Any

import numpy as np

from ...base.errors import GaugehouseError
from ...base.times import format_time, time_in_words
from ...base.units import Units, counted, figures
from ...rating.model import RatingFile
from ..deviations import deviations
from .measurement import Measurement
from .meter_errors import is_measured
from .velocity_area import Section

_NEAR = 0.05  # in ln Q: no gauging is repeated for less


@dataclass(frozen=True)
class OnRating:
    """In SI, with NaN where the rating gives none."""

    rated: float
    percent: float
    shift: float  # in all
    applied_shift: float
    allowed: float  # in ln Q, for the gauging's error and the rating's scatter
    gauge_again: bool


def on_rating(found: Measurement, rating: RatingFile, now: float) -> OnRating:
    if rating.needs_velocity or any(each.fall for each in rating.ratings):
        raise GaugehouseError(
            f"{rating.source}: needs a second gauge or a velocity with each gauging. Add the "
            "gauging to its file, fill that in, and run `gaugehouse check`."
        )
    dated = replace(found, time=now) if math.isnan(found.time) else found
    lies = deviations(rating, dated.as_gaugings())
    allowed = max(math.hypot(found.uncertainty, 2 * np.nan_to_num(lies.standard_error[0])), _NEAR)
    parts = (lies.rated, lies.percent, lies.implied_shift, lies.applied_shift)
    rated, percent, shift, applied = (float(part[0]) for part in parts)
    return OnRating(rated, percent, shift, applied, allowed, not abs(lies.log_ratio[0]) <= allowed)


def _flow(value: float, units: Units) -> str:
    return f"{figures(value / units.cubic_metres, 4)} {units.discharge_symbol}"


def headline(found: Measurement, units: Units, zone: tzinfo) -> list[str]:
    share, length = found.sources[found.largest_source], units.length
    lines = [
        f"Discharge {_flow(found.discharge, units)} ± {100 * found.uncertainty:.1f} % (95 %), by "
        f"{found.method}. Grade: {found.grade}.",
        f"The largest source of uncertainty is {found.largest_source}, at ± {200 * share:.1f} %.",
    ]
    if isinstance(found, Section):
        area, width = found.area / units.metres**2, found.width / units.metres
        mean = found.discharge / found.area / units.metres
        lines.append(
            f"Area {figures(area, 4)} {length}², width {figures(width, 4)} {length}, mean velocity "
            f"{figures(mean, 3)} {length}/s, from "
            f"{counted(sum(map(is_measured, found.verticals)), 'vertical')}."
        )
    known = [f"Stage {found.stage / units.metres:.3f} {length}."] * (not math.isnan(found.stage))
    if not math.isnan(found.time):
        known.append(f"Gauged on {time_in_words(int(found.time) // 60 * 60, zone)}.")
    return lines + [" ".join(known)] * bool(known)


def rating_words(lies: OnRating, found: Measurement, units: Units) -> list[str]:
    if math.isnan(lies.percent):
        words = f"The rating gives no {'discharge' if math.isnan(lies.rated) else 'flow'} here."
    else:
        words = (
            f"The rating gives {_flow(lies.rated, units)}, so the gauging is "
            f"{abs(lies.percent):.1f} % {'above' if lies.percent > 0 else 'below'} it."
        )
    if not math.isnan(lies.shift):
        words += f" That implies a shift of {lies.shift / units.metres:+z.3f} {units.length}"
        now = f", where {lies.applied_shift / units.metres:+z.3f} is in force"
        words += now * bool(lies.applied_shift) + "."
    if lies.gauge_again:
        verdict = (
            "GAUGE AGAIN before you leave, and check the stage and the control. One gauging "
            "cannot tell a shift from a mistake."
        )
    else:
        verdict = f"It lies on the rating, within the {100 * lies.allowed:.1f} % to be expected."
        verdict += " See to the warnings before you leave." if found.warnings else " You may leave."
    return [words, verdict]


def gauging_json(found: Measurement, lies: OnRating | None, zone: tzinfo) -> dict[str, Any]:
    def known(value: float) -> float | None:
        return None if math.isnan(value) else float(f"{value:.7g}")

    return {
        "discharge_m3s": known(found.discharge),
        "area_m2": known(found.area),
        "uncertainty_percent": known(100 * found.uncertainty),
        "method": found.method,
        "grade": found.grade,
        "largest_source": found.largest_source,
        "sources_percent": {name: known(200 * share) for name, share in found.sources.items()},
        "stage_m": known(found.stage),
        "time": None if math.isnan(found.time) else format_time(int(found.time), zone),
        "warnings": found.warnings,
        "rating": lies
        and {
            "discharge_m3s": known(lies.rated),
            "deviation_percent": known(lies.percent),
            "shift_m": known(lies.shift),
            "gauge_again": lies.gauge_again,
        },
    }
