"""A record's open doubts, as a table and in words."""

from collections import Counter

from ...base.times import format_time
from ..doubts.evidence import Doubt
from ..rerating import Rerated

COLUMNS = ["kind", "from", "until", "cause", "cure"]
_MOST_IN_WORDS = 10


def _cause(doubt: Doubt, record: Rerated) -> str:
    if doubt.moment in (None, doubt.start):
        return doubt.cause
    assert doubt.moment is not None
    return f"{doubt.cause}, at {format_time(doubt.moment, record.days.zone)}"


def doubt_tables(record: Rerated) -> list[dict[str, str]]:
    zone = record.days.zone
    rows = (
        (d.kind, format_time(d.start, zone), format_time(d.end, zone), _cause(d, record), d.cure)
        for d in record.doubts
    )
    return [dict(zip(COLUMNS, row, strict=True)) for row in rows]


def doubt_words(record: Rerated) -> list[str]:
    """Leave out the gaps, which spoil no figure and which the figures show."""
    words = [
        f"{table['from'][:10]} to {table['until'][:10]}, {table['cause']}"
        for table in doubt_tables(record)
        if table["kind"] != "gap"
    ]
    more = len(words) - _MOST_IN_WORDS
    return words[:_MOST_IN_WORDS] + [f"{more:,} more, which `gaugehouse review` lists"] * (more > 0)


def doubt_counts(doubts: list[Doubt]) -> str:
    return ", ".join(f"{kind} ({count})" for kind, count in Counter(d.kind for d in doubts).items())
