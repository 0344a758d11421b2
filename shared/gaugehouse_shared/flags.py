"""The flags that go with every value. Bits are stored in logs, so they never change meaning."""

from .compat import const

NO_STAGE = const(1 << 0)
NO_RATING = const(1 << 1)
SHIFTED = const(1 << 2)
EXTRAPOLATED = const(1 << 3)
FAR_EXTRAPOLATED = const(1 << 4)
OUTSIDE_TABLE = const(1 << 5)
NO_FLOW = const(1 << 6)
OUT_OF_RANGE = const(1 << 7)
DROWNED = const(1 << 8)
BEYOND_LIMITS = const(1 << 9)
LOW_FALL = const(1 << 10)
NO_FALL = const(1 << 11)
AUX_MISSING = const(1 << 12)
NO_HYSTERESIS = const(1 << 13)
ESTIMATED = const(1 << 14)
TIME_UNSET = const(1 << 15)
TIME_RESTORED = const(1 << 16)
NO_REPLY = const(1 << 17)
BAD_REPLY = const(1 << 18)
SENSOR_FAULT = const(1 << 19)
SENSOR_RANGE = const(1 << 20)
AT_LEAST = const(1 << 21)
SPIKE = const(1 << 22)
STUCK = const(1 << 23)
LOW_BATTERY = const(1 << 24)
DRIFT_CORRECTED = const(1 << 25)
RATING_SUSPECT = const(1 << 26)
STAGE_SUSPECT = const(1 << 27)
CHANNEL_FAULT = const(1 << 28)
# Bit 29 is the last that a logger can hold. Those that only the host sets come after.
TIME_SUSPECT = 1 << 30

# Those that are worked out afresh when stages are rated again.
FROM_RATING = const((1 << 15) - 1 | RATING_SUSPECT)

# One text, which takes a board less memory. A bit with no meaning yet is named for its number.
_NAMES = (
    "no_stage no_rating shifted extrapolated far_extrapolated outside_table no_flow "
    "out_of_range drowned beyond_limits low_fall no_fall aux_missing no_hysteresis estimated "
    "time_unset time_restored no_reply bad_reply sensor_fault sensor_range at_least spike "
    "stuck low_battery drift_corrected rating_suspect stage_suspect channel_fault flag_29 "
    "time_suspect "
)
NAMES = tuple(_NAMES.split())


def flag_names(flags: int) -> list[str]:
    return [name for bit, name in enumerate(_NAMES.split()) if flags >> bit & 1]
