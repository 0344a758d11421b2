"""The correction for a rising or a falling stage. It allocates nothing."""

from .. import flags
from ..compat import const
from ..fixed import ONE, exp2, log2
from . import layout
from .curve import curve_value

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from ..record import Record
    from .recent_stages import RecentStages

# The hysteresis bracket is used between 1/100 and 32. Beyond, the equation has no meaning.
LEAST_BRACKET = const((1 << 24) // 100)
MOST_BRACKET = const(32 << 24)


def hysteresis_level(
    words: "array[int]", rating: int, height: int, recent_stages: "RecentStages", record: "Record"
) -> int:
    """Return the level of (1 + coefficient × rate of rise)^0.5, or 0 with a flag."""
    term = curve_value(words, words[rating + layout.HYSTERESIS], height, None)
    window, gap = words[rating + layout.RATE_WINDOW], words[rating + layout.RATE_GAP]
    if term is not None and recent_stages.measure(window, gap):
        if not recent_stages.rise:
            return 0
        term += log2(abs(recent_stages.rise)) - log2(recent_stages.seconds)
        if term < 5 * ONE:
            size = exp2(term + 24 * ONE)
            bracket = ONE + size if recent_stages.rise > 0 else ONE - size
            if LEAST_BRACKET < bracket < MOST_BRACKET:
                return (log2(bracket) - 24 * ONE) >> 1
    record.flags |= flags.NO_HYSTERESIS
    return 0
