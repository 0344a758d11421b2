"""What the second gauge and the rate of rise add to a discharge's flags and interval.

A spread is the reach of the 95 % interval as a level: log2 of its factor, in Q24.
"""

from .. import flags
from ..compat import const
from ..fixed import ONE, exp2, fraction, log2, multiply
from ..quantities import INTERVAL_PARTS
from . import layout
from .curve import curve_value

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from ..record import Record
    from .recent_stages import RecentStages

_VAST = const(16 << 24)  # a spread past any interval
_WIDEST_ABOVE = 99 * INTERVAL_PARTS
_PARTS_LEVEL = log2(INTERVAL_PARTS)
_PARTS_PER_LEVEL = (INTERVAL_PARTS * 6931 + 5000) // 10000  # ln 2


def _hypot(a: int, b: int) -> int:
    if not (a and b):
        return a or b
    share = fraction(min(a, b), max(a, b))
    return exp2(log2(max(a, b)) + ((log2(ONE + multiply(share, share)) - 24 * ONE) >> 1))


def fall_spread(words: "array[int]", rating: int, height: int, fall: int, record: "Record") -> int:
    """Flag a fall unlike those gauged. Return the spread of that, and of the gauges' error."""
    fall = log2(fall) >> 1  # halved, so that any difference of levels is a small integer
    beyond = 0
    for part in range(layout.LEAST_FALL, layout.MOST_FALL + 1):
        if words[rating + part]:
            past = fall - ((curve_value(words, words[rating + part], height, None) or 0) >> 1)
            beyond = max(beyond, past if part == layout.MOST_FALL else -past)
    if beyond:
        record.flags |= flags.EXTRAPOLATED
        beyond = multiply(words[rating + layout.UNGAUGED_SPREAD], min(beyond, 12 * ONE) << 1)
    error = words[rating + layout.FALL_ERROR]
    return _hypot(min(beyond, _VAST), error and exp2(min(error - 2 * fall, 28 * ONE)))


def check_rate(
    words: "array[int]", rating: int, height: int, recent_stages: "RecentStages", record: "Record"
) -> None:
    """Flag a rise or a drop faster than those gauged."""
    if recent_stages.measure(words[rating + layout.RATE_WINDOW], words[rating + layout.RATE_GAP]):
        curve = words[
            rating + (layout.FASTEST_RISE if recent_stages.rise > 0 else layout.FASTEST_DROP)
        ]
        if curve and recent_stages.rise:
            rate = log2(abs(recent_stages.rise)) - log2(recent_stages.seconds)
            if rate > (curve_value(words, curve, height, None) or 0):
                record.flags |= flags.EXTRAPOLATED


def widened(above: int, spread: int, plus_or_minus: int) -> int | None:
    """Add a spread, in quadrature, to the parts that an interval reaches above the discharge."""
    if plus_or_minus:
        above = _hypot(above, multiply(min(spread, _VAST), _PARTS_PER_LEVEL))
    else:
        spread = _hypot(log2(INTERVAL_PARTS + above) - _PARTS_LEVEL, spread)
        above = exp2(_PARTS_LEVEL + min(spread, 7 * ONE)) - INTERVAL_PARTS
    return above if above <= _WIDEST_ABOVE else None
