"""Discharge by an index velocity. It allocates nothing."""

from .. import flags
from ..compat import const
from ..fixed import log2, multiply
from ..quantities import HIGHEST_LEVEL, STEPS_PER_METRE, discharge_code
from . import layout
from .curve import LIMIT, curve_value

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from ..record import Record

VELOCITY_BITS = const(6)  # within a rating, a velocity is in 64ths of a step a second
GAIN_BITS = const(22)  # the fraction bits of what the stage adds to the slope
_MOST_STEPS = const(1 << 21)  # a second: just past the fastest that has a discharge
_MOST_GAIN = const(4 << GAIN_BITS)
_METRE_A_SECOND = log2(STEPS_PER_METRE << VELOCITY_BITS)


def rate_by_velocity(
    words: "array[int]", rating: int, height: int, area: int, record: "Record"
) -> None:
    """`area` is the level of the discharge at one metre a second."""
    if record.velocity is None:
        record.flags |= flags.AUX_MISSING
        return
    index = max(-_MOST_STEPS, min(record.velocity, _MOST_STEPS)) << VELOCITY_BITS
    mean = curve_value(words, words[rating + layout.RATIO], index, record)
    if mean is not None:
        gain = curve_value(words, words[rating + layout.REFERENCE], height, None) or 0
        mean += multiply(max(-_MOST_GAIN, min(gain, _MOST_GAIN)) << 24 - GAIN_BITS, index)
    if mean is None or abs(mean) >= LIMIT:
        record.flags |= flags.OUT_OF_RANGE
        return
    level = log2(abs(mean) or 1) - _METRE_A_SECOND + area
    if level > HIGHEST_LEVEL:
        record.flags |= flags.OUT_OF_RANGE
        return
    record.discharge = mean and (discharge_code(level) if mean > 0 else -discharge_code(level))
    if words[rating + layout.INTERVAL]:
        mean = curve_value(words, words[rating + layout.INTERVAL], index, None)
        if mean is not None and mean + area <= HIGHEST_LEVEL:
            record.margin = discharge_code(mean + area)
