"""The logger engine: from a record's readings to its discharge, without allocating.

Discharge is carried as a level (a logarithm), so each correction is a sum. The functions that every
sample runs keep few locals: MicroPython puts a frame of over 11 words on the heap, which is slow.
"""

from array import array

from .. import flags
from ..compat import const
from ..fixed import ONE, exp2, fraction, log2, multiply
from ..quantities import (
    FINE_BITS,
    HIGHEST_LEVEL,
    INTERVAL_PARTS,
    REACH_STEPS,
    STEPS_PER_METRE,
    discharge_code,
)
from . import bundle as layout
from .curve import LIMIT, curve_value, find_row
from .grid import grid_value
from .recent_stages import RecentStages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..record import Record

LOW_FALL_STEPS = STEPS_PER_METRE // 10
# The hysteresis bracket is used between 1/100 and 32. Beyond, the equation has no meaning.
LEAST_BRACKET = const((1 << 24) // 100)
MOST_BRACKET = const(32 << 24)

_WIDEST_INTERVAL = const(24 << 24)
_PARTS_SQUARED = INTERVAL_PARTS * INTERVAL_PARTS
_EXPLAINED = flags.OUT_OF_RANGE | flags.BEYOND_LIMITS | flags.NO_FALL | flags.AUX_MISSING
_FAR = const((1 << 30) - 1)


class Engine:
    """Rates records. For hysteresis, the caller first adds each record to `recent_stages`."""

    def __init__(self, bundle: layout.Bundle | None = None) -> None:
        self.recent_stages = RecentStages()
        self.use(bundle)

    def use(self, bundle: layout.Bundle | None) -> None:
        self.bundle = bundle
        self._id = bundle.id if bundle else None
        self._words = bundle.words if bundle else array("i")
        self._has_spread = bool(bundle and bundle.version > 1)
        # What only some bundles need is loaded only for them, to spare a board's heap.
        if self._has_spread:
            from . import spread

            self._spreads = spread
        if bundle and bundle.version > 2:
            from . import index_velocity, submergence

            self._index_velocity, self._submergence = index_velocity, submergence
        self._spread = 0  # what the second gauge adds to the interval
        self._enter_span(0)

    def _enter_span(self, time: int) -> None:
        """Look up once what holds for a whole span of time."""
        words = self._words
        self._start, self._end = -_FAR, _FAR
        self._rating = self._shift = self._next_shift = 0
        if self.bundle:
            spans = words[layout.SPANS]
            span = find_row(words, spans, layout.SPAN_WORDS, time)
            if span > spans + 1:
                self._start = words[span]
            if span + layout.SPAN_WORDS <= spans + words[spans] * layout.SPAN_WORDS:
                self._end = words[span + layout.SPAN_WORDS]
            self._rating = words[span + layout.RATING]
            self._shift = words[span + layout.SHIFT]
            self._next_shift = words[span + layout.NEXT_SHIFT]
        rating = self._rating
        if rating:
            self._method = words[rating + layout.METHOD]
            self._datum = words[rating + layout.DATUM]
            self._base = words[rating + layout.BASE]
            self._hysteresis = words[rating + layout.HYSTERESIS]
            self._interval = words[rating + layout.INTERVAL]
            self._plus_or_minus = words[rating + layout.PLUS_OR_MINUS]
            self._gauged_rates = self._has_spread and words[rating + layout.FASTEST_RISE]
        else:
            self._method = self._datum = self._base = self._hysteresis = 0
            self._interval = self._plus_or_minus = self._gauged_rates = 0

    def seconds_needed(self, time: int) -> int:
        """Return how far back the rating in force then looks for the rate of rise."""
        self._enter_span(time)
        return self._rating and self._words[self._rating + layout.RATE_WINDOW]

    def rate(self, record: "Record") -> None:
        """Fill in a new record's discharge, interval and shift, and add to its flags."""
        if not self._start <= record.time < self._end:
            self._enter_span(record.time)
        record.rating = self._id
        height = record.stage
        if height is None or not self._base:
            record.flags |= flags.NO_STAGE if height is None else 0
            record.flags |= 0 if self._base else flags.NO_RATING
            return
        height -= self._datum
        height = height << FINE_BITS if -REACH_STEPS <= height < REACH_STEPS else _fine(height)
        record.shift = 0
        if self._shift or self._next_shift:
            shift = self._shift and curve_value(self._words, self._shift, height, None) or 0
            if self._next_shift:
                shift = self._prorated(shift, height, record.time)
            height += shift
            record.shift = shift = ((shift >> (FINE_BITS - 1)) + 1) >> 1
            if shift:
                record.flags |= flags.SHIFTED
        level = curve_value(self._words, self._base, height, record)
        if self._method and level is not None:
            if self._method == layout.INDEX_VELOCITY:
                self._index_velocity.rate_by_velocity(
                    self._words, self._rating, height, level, record
                )
                return
            level = self._with_second_gauge(height, level, record)
        if level is None:
            if not record.flags & _EXPLAINED:  # whatever the bundle says, a gap has a flag
                record.flags |= flags.OUTSIDE_TABLE
            return
        if self._hysteresis:
            level += self._hysteresis_level(height, record)
        if self._gauged_rates:
            self._spreads.check_rate(self._words, self._rating, height, self.recent_stages, record)
        if level > HIGHEST_LEVEL:
            record.flags |= flags.OUT_OF_RANGE
            return
        record.discharge = discharge_code(level)
        if self._interval and record.discharge:
            self._add_interval(height, record)

    def _prorated(self, shift: int, height: int, time: int) -> int:
        target = curve_value(self._words, self._next_shift, height, None) or 0
        return (
            multiply(fraction(time - self._start, self._end - self._start), target - shift) + shift
        )

    def _with_second_gauge(self, height: int, base: int, record: "Record") -> int | None:
        words, rating, stage = self._words, self._rating, record.stage or 0
        fall, self._spread = record.fall, 0
        if fall is None and record.aux is not None:
            fall = _difference(stage - record.aux, words[rating + layout.AUX_ZERO])
            if self._method == layout.AUX_UPSTREAM:
                fall = -fall
        is_weir = self._method == layout.DROWNED_WEIR
        if fall is None:
            record.flags |= flags.AUX_MISSING
            return base if self._method >= layout.DROWNED_WEIR else None
        if self._method == layout.SUBMERGED:
            reduction = self._submergence.submerged_level(words, rating, height, fall, record)
            return None if reduction is None else base + reduction
        if not is_weir:
            return self._with_fall(height, fall, base, record)
        aux_head = _fine(_difference(stage - self._datum, fall)) - words[rating + layout.CREST]
        onset = curve_value(words, words[rating + layout.REFERENCE], height, None)
        if onset is None or aux_head <= 0 or log2(aux_head) <= onset:
            return base
        reduction = grid_value(words, words[rating + layout.DROWNING], height, aux_head, record)
        if reduction is None:
            return None
        if self._has_spread and words[rating + layout.FALL_ERROR]:
            aux_head -= min(words[rating + layout.FALL_ERROR], aux_head)
            eased = None
            if aux_head and log2(aux_head) > onset:
                eased = grid_value(words, words[rating + layout.DROWNING], height, aux_head, None)
            self._spread = abs(((eased or 0) >> 1) - (reduction >> 1)) << 1
        return base + reduction

    def _with_fall(self, height: int, fall: int, base: int, record: "Record") -> int | None:
        words, rating = self._words, self._rating
        ratio = _fall_ratio(words, rating, height, fall, record)
        if ratio is None:
            return None
        if words[rating + layout.FREE_FLOW]:
            free = curve_value(words, words[rating + layout.FREE_FLOW], height, record)
            if free is None or free <= base + ratio:
                return free
        if self._has_spread:
            self._spread = self._spreads.fall_spread(words, rating, height, fall, record)
        return base + ratio

    def _hysteresis_level(self, height: int, record: "Record") -> int:
        """Return the level of (1 + coefficient × rate of rise)^0.5, or 0 with a flag."""
        words, rating, recent_stages = self._words, self._rating, self.recent_stages
        term = curve_value(words, self._hysteresis, height, None)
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

    def _add_interval(self, height: int, record: "Record") -> None:
        if self._method == layout.SUBMERGED and record.flags & flags.DROWNED:
            return
        level = curve_value(self._words, self._interval, height, None)
        if level is not None and level < _WIDEST_INTERVAL:
            above: int | None = exp2(level)
            if self._method and self._spread:
                above = self._spreads.widened(above or 0, self._spread, self._plus_or_minus)
            if above is None:
                return
            record.above = above
            if self._plus_or_minus:
                record.below = min(above, INTERVAL_PARTS)
            else:
                factor = INTERVAL_PARTS + above
                record.below = INTERVAL_PARTS - (_PARTS_SQUARED + (factor >> 1)) // factor


def _fine(steps: int) -> int:
    """Convert to fine units. Every curve is level well before the limit, so nothing is lost."""
    if -REACH_STEPS <= steps < REACH_STEPS:
        return steps << FINE_BITS
    return LIMIT - 1 if steps > 0 else -LIMIT


def _difference(a: int, b: int) -> int:
    """Return a - b, held within ±2^29: far past any fall or head that has a discharge."""
    half = (a >> 1) - (b >> 1)
    if abs(half) < LIMIT >> 1:
        return a - b
    return LIMIT if half > 0 else -LIMIT


def _fall_ratio(
    words: "array[int]", rating: int, height: int, fall: int, record: "Record"
) -> int | None:
    if fall <= 0:
        record.flags |= flags.NO_FALL
        return None
    if fall < LOW_FALL_STEPS:
        record.flags |= flags.LOW_FALL
    reference = curve_value(words, words[rating + layout.REFERENCE], height, record)
    if reference is None:
        return None
    return curve_value(words, words[rating + layout.RATIO], log2(fall) - reference, record)
