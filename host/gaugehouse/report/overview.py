"""One page on all the stations that a receiver hears."""

import time
from collections.abc import Sequence
from operator import itemgetter
from pathlib import Path
from typing import Any

from gaugehouse_shared import RELEASE

from ..base.times import DAY, time_in_words
from ..base.writing import text_output
from ..network.office.notices import FLOODS, THRESHOLDS, wording_of
from ..network.office.roll import Heard, Notice
from ..record.archive.events import limits_words
from ..record.wording import duration
from .rendering import render


def _spark(day: Sequence[tuple[int, int | None]]) -> str:
    """Return an SVG path of a day's values, 120 by 28, with a break at each missing one."""
    known = [value for _, value in day if value is not None]
    low, high = min(known, default=0), max(known, default=0)
    span = max(high - low, abs(low) / 20, 1)  # so that noise does not look like a flood
    path, pen = "", "M"
    for age, value in day:
        if value is not None:
            path += f"{pen}{119 + age / 732:.0f} {26 - 24 * (value - low) / span:.0f}"
        pen = "M" if value is None else "L"
    return path


def _urgency(heard: Heard) -> int:
    """Floods come first, and then the stations at which one could not be seen."""
    severities = {severity for severity, _ in heard.summary.get("findings", ())}
    if set(heard.alarms) & set(FLOODS):
        return 0
    if heard.is_silent or set(heard.alarms) - {"clock"}:
        return 1
    return 2 if severities or heard.summary.get("flags") or heard.remark or not heard.time else 3


def _row(station: str, heard: Heard, now: float) -> dict[str, Any]:
    words, said = wording_of(heard), [cause for _, cause in heard.summary.get("findings", ())]
    limits = heard.about.get("limits", {})
    is_said = {*THRESHOLDS, *heard.found} - {"cannot_store"}
    causes = {name: heard.causes.get(name, "") * (name not in is_said) for name in heard.alarms}
    return heard.summary | {
        "station": station,
        "name": heard.about.get("name") or heard.summary.get("name"),
        "urgency": _urgency(heard),
        "is_silent": heard.is_silent,
        "alarms": [
            (name, "" if any(cause.startswith(each) for each in said) else cause)
            for name, cause in causes.items()
        ],
        "limits": limits and limits_words(limits, words),
        "remark": heard.remark,
        "spare": f"{duration(now - heard.spare)} ago" * (now - heard.spare < DAY),
        "ago": f"{duration(now - heard.time)} ago" if heard.time else "never",
        "spark": _spark(heard.summary.get("day", ())),
    }


def write_overview(
    path: Path,
    stations: dict[str, Heard],
    troubles: Sequence[str] = (),
    waiting: Sequence[Notice] = (),
) -> None:
    """`troubles` are the receiver's own, and `waiting` the notices that a pager has yet to take."""
    now = time.time()
    rows = sorted(
        (_row(*each, now) for each in stations.items()), key=itemgetter("urgency", "station")
    )
    page = render(
        "overview.html",
        rows=rows,
        troubles=troubles,
        waiting=waiting,
        now=round(now),
        made=time_in_words(int(now)),
        release=RELEASE,
    )
    with text_output(path, "overview") as file:
        file.write(page)
