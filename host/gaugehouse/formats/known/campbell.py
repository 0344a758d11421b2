"""Campbell's TOA5 and TOACI1: a line on the logger, the fields, and for TOA5 their units."""

import itertools
from dataclasses import replace

from ..cells.raw_table import RawTable, has_data, is_blank
from ..cells.user_file import UserFile
from ..headings import parse_heading

_OVER_RANGE = ("7999", "6999")  # the ends of the loggers' two-byte numbers


def read(source: UserFile) -> RawTable | None:
    table = source.headed("timestamp|tmstamp", ".+")
    if table is None or not table.title_text.rpartition("\n")[2].startswith(("TOA5", "TOACI1")):
        return None
    below = itertools.takewhile(lambda row: not has_data(row[1]), itertools.islice(table.rows(), 9))
    described = [row for row in below if not is_blank(row[1])][:2]  # units, then processing
    units = itertools.chain(described[0][1] if described else [], itertools.repeat(""))
    return replace(
        table,
        rows=source.rows_after(table.kind, described[-1][0]) if described else table.rows,
        headings=list(map(parse_heading, table.header, units)),
        titles=[],
        missing=_OVER_RANGE,
    )
