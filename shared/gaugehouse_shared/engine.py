"""The logger engine: from a record's readings to its discharge, without allocating.

Discharge is carried as a level (a logarithm), so each correction is a sum.
"""

from . import bundle as layout
from . import flags
from .compat import const
from .curve import KIND, PIECE_WORDS, curve_value, find_row, piece_value
from .fixed import ONE, exp2, fraction, log2, multiply
from .grid import grid_value
from .history import History
from .quantities import FINE_BITS, HIGHEST_LEVEL, REACH_STEPS, STEPS_PER_METRE, discharge_code

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from .record import Record

LOW_FALL_STEPS = STEPS_PER_METRE // 10
# The hysteresis bracket is used between 1/100 and 32. Beyond, the equation has no meaning.
LEAST_BRACKET = const((1 << 24) // 100)
MOST_BRACKET = const(32 << 24)

_HALF_RANGE = const(1 << 29)
_WIDEST_INTERVAL = const(24 << 24)


class Engine:
    """Rates records in the order taken. `bundle` may be replaced at any time."""

    def __init__(self, bundle: layout.Bundle | None = None) -> None:
        self.bundle = bundle
        self.history = History()

    def rate(self, record: "Record", logged: bool = True) -> None:
        """Fill in the discharge, interval and shift, and add to the flags.

        A record that is not logged leaves no mark on later ones.
        """
        self._rate(record)
        if not logged and record.stage is not None:
            self.history.drop_newest()

    def _rate(self, record: "Record") -> None:
        record.discharge = record.below = record.above = record.shift = record.rating = None
        stage = record.stage
        if stage is None:
            record.flags |= flags.NO_STAGE
        else:
            self.history.add(record.time, stage)
        if self.bundle is None:
            record.flags |= flags.NO_RATING
            return
        record.rating = self.bundle.id
        words = self.bundle.words
        span = find_row(words, words[layout.SPANS], layout.SPAN_WORDS, record.time)
        rating = words[span + layout.RATING]
        if not rating:
            record.flags |= flags.NO_RATING
        elif stage is not None:
            height = _fine(stage - words[rating + layout.DATUM])
            height += _shift(words, span, height, record)
            level = _steady_level(words, rating, stage, height, record)
            if level is not None:
                if words[rating + layout.HYSTERESIS]:
                    level += _hysteresis(words, rating, height, self.history, record)
                _set_discharge(words, rating, height, level, record)


def _fine(steps: int) -> int:
    """Convert to fine units. Every curve is level well before the limit, so nothing is lost."""
    if steps >= REACH_STEPS:
        steps = REACH_STEPS - 1
    elif steps < -REACH_STEPS:
        steps = -REACH_STEPS
    return steps << FINE_BITS


def _flagged_value(words: "array[int]", curve: int, x: int, record: "Record") -> int | None:
    piece = find_row(words, curve, PIECE_WORDS, x)
    record.flags |= words[piece + KIND] >> 2
    return piece_value(words, piece, x)


def _shift(words: "array[int]", span: int, height: int, record: "Record") -> int:
    shift = 0
    if words[span + layout.SHIFT]:
        shift = curve_value(words, words[span + layout.SHIFT], height) or 0
    if words[span + layout.NEXT_SHIFT]:
        target = curve_value(words, words[span + layout.NEXT_SHIFT], height) or 0
        start = words[span]
        elapsed = fraction(record.time - start, words[span + layout.SPAN_WORDS] - start)
        shift += multiply(target - shift, elapsed)
    record.shift = ((shift >> (FINE_BITS - 1)) + 1) >> 1
    if record.shift:
        record.flags |= flags.SHIFTED
    return shift


def _steady_level(
    words: "array[int]", rating: int, stage: int, height: int, record: "Record"
) -> int | None:
    level = _flagged_value(words, words[rating + layout.BASE], height, record)
    method = words[rating + layout.METHOD]
    if level is None or method == layout.ONE_GAUGE:
        return level
    fall = record.fall
    if fall is None and record.aux is not None:
        fall = _difference(stage - record.aux, words[rating + layout.AUX_ZERO])
        if method == layout.AUX_UPSTREAM:
            fall = -fall
    if fall is None:
        record.flags |= flags.AUX_MISSING
        return level if method == layout.DROWNED_WEIR else None
    if method == layout.DROWNED_WEIR:
        aux_height = _fine(_difference(stage - words[rating + layout.DATUM], fall))
        return _drowned_level(words, rating, height, aux_height, level, record)
    return _fall_level(words, rating, height, fall, level, record)


def _difference(a: int, b: int) -> int:
    """Return a - b, held within ±2^29: far past any fall or head that has a discharge."""
    half = (a >> 1) - (b >> 1)
    if abs(half) < _HALF_RANGE >> 1:
        return a - b
    return _HALF_RANGE if half > 0 else -_HALF_RANGE


def _drowned_level(
    words: "array[int]", rating: int, height: int, aux_height: int, modular: int, record: "Record"
) -> int | None:
    aux_head = aux_height - words[rating + layout.CREST]
    onset = curve_value(words, words[rating + layout.REFERENCE], height)
    if onset is None or aux_head <= 0 or log2(aux_head) <= onset:
        return modular
    reduction = grid_value(words, words[rating + layout.DROWNING], height, aux_head, record)
    return None if reduction is None else modular + reduction


def _fall_level(
    words: "array[int]", rating: int, height: int, fall: int, base: int, record: "Record"
) -> int | None:
    if fall <= 0:
        record.flags |= flags.NO_FALL
        return None
    if fall < LOW_FALL_STEPS:
        record.flags |= flags.LOW_FALL
    reference = _flagged_value(words, words[rating + layout.REFERENCE], height, record)
    if reference is None:
        return None
    ratio = _flagged_value(words, words[rating + layout.RATIO], log2(fall) - reference, record)
    if ratio is None:
        return None
    if not words[rating + layout.FREE_FLOW]:
        return base + ratio
    free = _flagged_value(words, words[rating + layout.FREE_FLOW], height, record)
    return None if free is None else min(free, base + ratio)


def _hysteresis(
    words: "array[int]", rating: int, height: int, history: History, record: "Record"
) -> int:
    """Return the level of (1 + coefficient × rate of rise)^0.5, or 0 with a flag."""
    term = curve_value(words, words[rating + layout.HYSTERESIS], height)
    if term is not None and history.measure(
        words[rating + layout.RATE_WINDOW], words[rating + layout.RATE_GAP]
    ):
        if not history.rise:
            return 0
        term += log2(abs(history.rise)) - log2(history.seconds)
        if term < 5 * ONE:
            size = exp2(term + 24 * ONE)
            bracket = ONE + size if history.rise > 0 else ONE - size
            if LEAST_BRACKET < bracket < MOST_BRACKET:
                return (log2(bracket) - 24 * ONE) >> 1
    record.flags |= flags.NO_HYSTERESIS
    return 0


def _set_discharge(
    words: "array[int]", rating: int, height: int, level: int, record: "Record"
) -> None:
    if level > HIGHEST_LEVEL:
        record.flags |= flags.OUT_OF_RANGE
        return
    record.discharge = discharge_code(level)
    if record.discharge and words[rating + layout.BELOW] and words[rating + layout.ABOVE]:
        below = curve_value(words, words[rating + layout.BELOW], height)
        above = curve_value(words, words[rating + layout.ABOVE], height)
        if below is not None and above is not None and max(below, above) < _WIDEST_INTERVAL:
            record.below = exp2(below)
            record.above = exp2(above)
