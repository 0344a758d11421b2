"""What a fall or a drowned structure does to a discharge. It allocates nothing."""

from .. import flags
from ..fixed import log2
from ..quantities import STEPS_PER_METRE
from . import layout
from .curve import LIMIT, curve_value, fine
from .spread import fall_spread

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from ..record import Record

LOW_FALL_STEPS = STEPS_PER_METRE // 10


class SecondGauge:
    def __init__(self, words: "array[int]", methods: set[int]) -> None:
        self._words, self._has_spread = words, words[1] > 1
        self._rating = 0
        self.spread = 0  # what it added to the last interval
        if layout.DROWNED_WEIR in methods:
            from .grid import grid_value

            self._grid_value = grid_value
        if layout.SUBMERGED in methods:
            from .submergence import submerged_level

            self._submerged_level = submerged_level

    def level(self, rating: int, height: int, base: int, record: "Record") -> int | None:
        words, stage, self._rating = self._words, record.stage or 0, rating
        method = words[rating + layout.METHOD]
        fall, self.spread = record.fall, 0
        if fall is None and record.aux is not None:
            fall = _difference(stage - record.aux, words[rating + layout.AUX_ZERO])
            if method == layout.AUX_UPSTREAM:
                fall = -fall
        is_weir = method == layout.DROWNED_WEIR
        if fall is None:
            record.flags |= flags.AUX_MISSING
            return base if method >= layout.DROWNED_WEIR else None
        if method == layout.SUBMERGED:
            reduction = self._submerged_level(words, rating, height, fall, record)
            return None if reduction is None else base + reduction
        if not is_weir:
            return self._with_fall(height, fall, base, record)
        aux_head = (
            fine(_difference(stage - words[rating + layout.DATUM], fall))
            - words[rating + layout.CREST]
        )
        onset = curve_value(words, words[rating + layout.REFERENCE], height, None)
        if onset is None or aux_head <= 0 or log2(aux_head) <= onset:
            return base
        reduction = self._grid_value(
            words, words[rating + layout.DROWNING], height, aux_head, record
        )
        if reduction is None:
            return None
        if self._has_spread and words[rating + layout.FALL_ERROR]:
            aux_head -= min(words[rating + layout.FALL_ERROR], aux_head)
            eased = None
            if aux_head and log2(aux_head) > onset:
                eased = self._grid_value(
                    words, words[rating + layout.DROWNING], height, aux_head, None
                )
            self.spread = abs(((eased or 0) >> 1) - (reduction >> 1)) << 1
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
            self.spread = fall_spread(words, rating, height, fall, record)
        return base + ratio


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
