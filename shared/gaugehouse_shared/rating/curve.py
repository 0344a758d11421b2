"""A function of one integer, stored in a bundle as a count and then pieces in rising order.

Every rating, shift, ratio and interval is such a curve. A piece holds from its start to the next
one's, and carries the flags for that stretch.
"""

from ..compat import const
from ..fixed import log2, multiply
from ..quantities import FINE_BITS, REACH_STEPS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from ..record import Record


# The words of a piece.
START = const(0)
KIND = const(1)  # the kind in the two low bits, the flags above them
VALUE = const(2)  # at the start
SLOPE = const(3)
OFFSET = const(4)
LOG_START = const(5)  # log2|start - offset|
PIECE_WORDS = const(6)

# The kinds of piece.
EMPTY = const(0)
LEVEL = const(1)
LINEAR = const(2)
LOGARITHMIC = const(3)  # linear in log2|x - offset|: a power law where the value is a logarithm

LIMIT = const(1 << 29)


def find_row(words: "array[int]", table: int, row_words: int, key: int) -> int:
    """Return the address of the last row that starts at or below `key`, or else of the first."""
    count = words[table]
    row = table + 1
    while count > 1:
        half = count >> 1
        count -= half
        half = row + half * row_words
        if words[half] <= key:
            row = half
    return row


def curve_value(words: "array[int]", at: int, x: int, record: "Record | None") -> int | None:
    """Return the value at x of the curve at an address, and flag the record for that stretch."""
    # Most of an evaluation is here, so `find_row` is written out, and `at` moves to the piece.
    count = words[at]
    at += 1
    while count > 1:
        half = count >> 1
        count -= half
        if words[at + half * PIECE_WORDS] <= x:
            at += half * PIECE_WORDS
    kind = words[at + KIND]
    if kind > 3:
        if record:
            record.flags |= kind >> 2
        kind &= 3
    if kind == LOGARITHMIC:
        x -= words[at + OFFSET]
        x = log2(x if x > 0 else -x) - words[at + LOG_START]
    elif kind == LINEAR:
        x -= words[at]
    else:
        return words[at + VALUE] if kind else None
    return multiply(words[at + SLOPE], x) + words[at + VALUE]


def fine(steps: int) -> int:
    """Convert to fine units. Every curve is level well before the limit, so nothing is lost."""
    if -REACH_STEPS <= steps < REACH_STEPS:
        return steps << FINE_BITS
    return LIMIT - 1 if steps > 0 else -LIMIT
