"""Names the rating and the shift that hold at a time, from the file that the logger keeps.

The file was checked when it was pushed. Only its names and dates are read, which needs no numpy.
"""

import contextlib
from collections.abc import Callable
from datetime import UTC, tzinfo
from typing import NamedTuple

from gaugehouse_shared.quantities import EPOCH_UNIX

from ...base.errors import GaugehouseError
from ...base.times import parse_zone, time_in_words
from ..link.client import Logger

TimeWriter = Callable[[int, tzinfo], str]


class InForce(NamedTuple):
    name: str = ""
    start: str | None = None
    until: str | None = None
    shift: str = ""
    remark: str = ""


def _from_source(source: str, now: int, write: TimeWriter) -> InForce:
    from ...base.tomlfile import Section, parse_toml

    top = Section(parse_toml(source, "rating"), "rating")
    zone = parse_zone(top.text("time_zone")) if top.text("time_zone", "") else UTC
    length = "ft" if top.text("units").lower() == "us" else "m"

    def begun(section: Section) -> bool:
        start = section.time("from", zone)
        return start is None or start <= now

    def written(section: Section, key: str) -> str | None:
        time = section.time(key, zone)
        return None if time is None else write(time, zone)

    def shift_words(shift: Section) -> str:
        points = ",".join(f"{stage:g}:{size:g}" for stage, size in shift.pairs("points", 1))
        return f"{points} {length}, of {written(shift, 'from')}"

    ratings = top.sections("rating")
    count = sum(map(begun, ratings))
    if not count:
        return InForce(remark=f"its first rating starts at {written(ratings[0], 'from')}")
    rating = ratings[count - 1]
    if (until := rating.time("until", zone)) is not None and until <= now:
        return InForce(remark=f"its rating ended at {written(rating, 'until')}")
    shifts = rating.sections("shift")
    past = sum(map(begun, shifts))
    shift = shift_words(shifts[past - 1]) if past else "none"
    if past and (ends := shifts[past - 1].time("until", zone)) is not None:
        shift = "none" if ends <= now else f"{shift}, until {write(ends, zone)}"
    elif 0 < past < len(shifts) and not shifts[past].switch("step", False):
        shift += f", prorated towards {shift_words(shifts[past])}"
    end = written(rating, "until") or (written(ratings[count], "from") if ratings[count:] else None)
    return InForce(rating.text("name", ""), written(rating, "from"), end, shift)


def in_force(
    logger: Logger, bundle_id: int | None, clock: int, write: TimeWriter = time_in_words
) -> InForce:
    if bundle_id is None:
        return InForce()
    if source := logger.stored_source(bundle_id):
        with contextlib.suppress(GaugehouseError):
            return _from_source(source, clock + EPOCH_UNIX, write)
    return InForce(remark="the logger lacks its file, and so its name")


def rating_words(bundle_id: int | None, held: InForce) -> str:
    if bundle_id is None:
        return "none"
    name = f"named {held.name!r}" if held.name else ""
    dates = [
        f"{word} {time}" for word, time in (("from", held.start), ("until", held.until)) if time
    ]
    details = ", ".join(filter(None, [name, *dates, held.remark]))
    return f"{bundle_id:08x} ({details})" if details else f"{bundle_id:08x}"
