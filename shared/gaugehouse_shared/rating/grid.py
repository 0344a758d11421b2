"""A function of two integers, for flow that depends on both gauges.

A grid is its column count, the flags to the right of each column, its row count, and its rows.
A row is a value of x and then a (y, value) pair for each column. Columns run along the method's
corners, so y varies down a column and no cell has a corner inside it.
"""

from ..fixed import ONE, fraction, multiply
from .curve import find_row

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from ..record import Record


def grid_value(
    words: "array[int]", grid: int, x: int, y: int, record: "Record | None"
) -> int | None:
    """Interpolate at (x, y) and flag the record. There is no value past the last column."""
    columns = words[grid]
    stride = 1 + 2 * columns
    rows = grid + 1 + columns
    row = find_row(words, rows, stride, x)
    if row == rows + 1 + (words[rows] - 1) * stride:
        row -= stride
    weight = _position(x, words[row], words[row + stride])
    # Search with a coarse weight, which needs no long multiplication, and then settle it exactly.
    coarse = weight >> 16
    first = cell = row + 1
    count = columns
    while count > 1:
        half = count >> 1
        count -= half
        half = cell + 2 * half
        below = words[half]
        if below + ((words[half + stride] - below) >> 8) * coarse < y:
            cell = half
    left = _between_rows(words, cell, stride, weight)
    while cell > first and left >= y:
        cell -= 2
        left = _between_rows(words, cell, stride, weight)
    last = row + stride - 2
    while cell < last:
        right = _between_rows(words, cell + 2, stride, weight)
        if right >= y:
            if record:
                record.flags |= words[grid + 1 + ((cell - first) >> 1)]
            value = _between_rows(words, cell + 1, stride, weight)
            rise = _between_rows(words, cell + 3, stride, weight) - value
            return value + multiply(rise, _position(y, left, right))
        cell += 2
        left = right
    if record:
        record.flags |= words[grid + columns]
    return None


def _position(value: int, start: int, end: int) -> int:
    if value <= start:
        return 0
    return fraction(value - start, end - start) if value < end else ONE


def _between_rows(words: "array[int]", address: int, stride: int, weight: int) -> int:
    below = words[address]
    return below + multiply(words[address + stride] - below, weight)
