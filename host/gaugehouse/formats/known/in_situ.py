"""In-Situ's CSV, from Win-Situ or VuSitu: a long report, and then the readings."""

import re
from dataclasses import replace

from ..cells.raw_table import RawTable, is_named
from ..cells.user_file import UserFile
from ..headings import Heading, channel

_TIME = "date (and )?time"
_MAKER = re.compile(r"win-?situ|vusitu|in-situ|\b\w*troll\b", re.I)
_REGIONS = {"Eastern": "E", "Central": "C", "Mountain": "M", "Pacific": "P", "Alaskan": "AK"}
_REGIONS |= {"Atlantic": "A"}


def _zone(table: RawTable) -> str:
    """Win-Situ gives Windows's name for the zone, and two names if summer time came or went."""
    if offset := re.fullmatch(r"([-+]?)(\d\d:\d\d):00", table.stated("time offset")):
        return (offset[1] or "+") + offset[2]
    zone = table.stated("time zone")
    names = re.findall(r"(?:^|/)(\w+) (Standard|Daylight) Time", zone)
    codes = [f"{_REGIONS[region]}{season[0]}T" for region, season in names if region in _REGIONS]
    return "/".join(codes) or zone


def _heading(text: str) -> Heading:
    if is_named(text, _TIME):
        return Heading(text.strip(), role="time")
    quantity, _, rest = text.partition("(")  # VuSitu adds the serial, in brackets of its own
    return channel(text, quantity, rest.partition(")")[0])


def read(source: UserFile) -> RawTable | None:
    tops = (cell for head in source.heads.values() for _, cells in head[:40] for cell in cells[:3])
    if not any(map(_MAKER.search, tops)):
        return None
    table = source.headed(_TIME, r".+\(.+\)", far_down=True)  # the notes may run to many lines
    if table is None:
        return None
    headings = [_heading(text) for text in table.header]
    is_sealed = bool(re.search("non-vented|rugged troll|troll 400", table.title_text, re.I))
    return replace(
        table,
        headings=headings,
        titles=[],
        zone=_zone(table),
        is_ungrouped=True,
        is_sealed=is_sealed,
    )
