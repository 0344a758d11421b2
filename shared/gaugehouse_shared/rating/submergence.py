"""A drowned plate or flume. It allocates nothing."""

from ..fixed import log2
from . import layout
from .curve import LIMIT, curve_value

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from ..record import Record


def submerged_level(
    words: "array[int]", rating: int, height: int, fall: int, record: "Record"
) -> int | None:
    """Return the level of the share of the free flow that passes."""
    head = curve_value(words, words[rating + layout.REFERENCE], height, None)
    if head is None:
        return 0
    share = log2(fall) - head if fall > 0 else -LIMIT
    return curve_value(words, words[rating + layout.RATIO], share, record)
