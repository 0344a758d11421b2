"""A function of one integer, stored in a bundle as a count and then pieces in rising order.

Every rating, shift, ratio and interval is such a curve. A piece holds from its start to the next
one's, and carries the flags for that stretch.
"""

from ..compat import const
from ..errors import require
from ..fixed import log2, multiply

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable

    from ..record import Record

    Tick = Callable[[], None] | None  # feeds a watchdog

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
LENGTH = const(2)  # the word of a bundle that counts its words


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


def checked_rows(words: "array[int]", table: int, row_words: int) -> range:
    """Return the addresses of a table's rows, which must fit in the bundle and be in order."""
    require(0 < table < words[LENGTH] - 1, "a table lies outside the bundle")
    end = table + 1 + words[table] * row_words
    require(table + 1 < end < words[LENGTH], "a table runs past the end of the bundle")
    for row in range(table + 1 + row_words, end, row_words):
        require(words[row - row_words] < words[row], "a table is out of order")
    return range(table + 1, end, row_words)


def check_curve(words: "array[int]", curve: int, rising: bool, tick: "Tick") -> None:
    """Refuse a curve that cannot be evaluated, or that falls where it must not."""
    pieces = checked_rows(words, curve, PIECE_WORDS)
    reached = -2 * LIMIT
    for piece in pieces:
        if tick:
            tick()
        kind = words[piece + KIND] & 3
        require(0 <= words[piece + KIND] < LIMIT, "a piece has unknown flags")
        first = last = words[piece + VALUE]
        if kind >= LINEAR:
            require(pieces[0] < piece < pieces[-1], "a curve has a sloping end")
            start = words[piece]
            end = words[piece + PIECE_WORDS]
            require(start >= -LIMIT and end <= LIMIT, "a piece is out of range")
            if kind == LOGARITHMIC:
                offset = words[piece + OFFSET]
                require(abs(offset) <= LIMIT, "a piece is out of range")
                require(not start <= offset < end, "a piece has its offset inside it")
                require(
                    words[piece + LOG_START] == log2(abs(start - offset)), "a piece is malformed"
                )
            last = curve_value(words, curve, end - 1, None) or 0
        require(max(abs(first), abs(last)) < 2 * LIMIT, "a piece is out of range")
        if rising and kind:
            require(reached <= first <= last, "discharge falls as stage rises")
            reached = last
