"""Onset's CSV, from HOBOware or HOBOconnect. Each heading has a quantity, a unit and a serial."""

import re
from collections.abc import Iterator
from dataclasses import replace
from unicodedata import normalize

from ..cells.raw_table import RawTable, Row, has_data, is_blank, is_named
from ..cells.user_file import UserFile
from ..headings import Heading, channel, kind_of

_TIME = r"date|(date[ -]?)?time\b.*"
_SERIALS = re.compile(r"\s*\((LGR|SEN) S/N.*|\s*#\d+$")
_CHANNEL = re.compile(r"(?:Ch: ?\d+ - )?([^,(]*)[,(\s]*([^()]*)")


def _heading(text: str) -> Heading:
    if is_named(text, _TIME):
        return Heading(text.strip(), role="time")
    words = _CHANNEL.match(_SERIALS.sub("", normalize("NFKC", text[:200].strip())))
    return channel(text, *words.groups()) if words else Heading(text)


def _is_own_pressure(heading: Heading) -> bool:
    return kind_of(heading.quantity) == "pressure" and "baro" not in heading.quantity.lower()


def read(source: UserFile) -> RawTable | None:
    table = source.headed(_TIME, ".*[,(].*")
    if table is None:
        return None
    is_connect = table.header[0].strip() == "#" and table.column(r"date-time \(.*") == 1
    is_titled = (
        table.stated("plot title|serial number") and table.column(r".*time, ?gmt.*") is not None
    )
    if not (is_connect or is_titled or "LGR S/N" in "".join(table.header)):
        return None
    headings = [_heading(text) for text in table.header]
    times = [n for n, heading in enumerate(headings) if heading.role]
    zone = re.search(r"[,(]\s*([^)]+)", normalize("NFKC", table.header[times[-1]]))
    own = [n for n, h in enumerate(headings) if h.rank("stage") is not None or _is_own_pressure(h)]
    if "air_pressure" in source.needed:
        own = [n for n, heading in enumerate(headings) if heading.rank("air_pressure") == 0] or own
    first = times[-1] + 1
    plain = table.rows

    def rows() -> Iterator[Row]:
        """An event, or another logger's reading, has a row of its own that is no sample."""
        for line, cells in plain():
            unsampled = is_blank([cells[n] for n in own if n < len(cells)])
            yield (
                line,
                []
                if own and unsampled and has_data(cells[:first]) and not is_blank(cells[first:])
                else cells,
            )

    return replace(
        table,
        rows=rows,
        headings=headings,
        titles=[],
        zone=zone[1].strip() if zone else "",
        is_ungrouped=True,
        missing=("-888.88", "-888.9"),
    )
