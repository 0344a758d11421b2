"""Fixed-point arithmetic with 24 fraction bits ("Q24") that stays within ±2^30.

Larger integers go on the heap of a 32-bit MicroPython. Every function here is monotonic.
"""

from array import array

from .compat import const

ONE = const(1 << 24)


def _log_table() -> "array[int]":
    """Return log2(1 + i/512) in Q24, summing ln((n + 1)/n) = 2 atanh(1/(2n + 1))."""
    sums = [0]
    for odd in range(1025, 2048, 2):
        sums.append(sums[-1] + (1 << 49) // odd + (1 << 49) // (3 * odd**3))
    ln2 = sums[-1]
    return array("i", [(total * ONE + ln2 // 2) // ln2 for total in sums])


def _exp_table() -> "array[int]":
    """Return 2^(i/256) in Q24."""
    root = 282238132792268  # 2^(1/256) with 48 fraction bits
    table = array("i")
    power = 1 << 48
    for _ in range(257):
        table.append((power + ONE // 2) >> 24)
        power = power * root >> 48
    return table


_LOG = _log_table()
_EXP = _exp_table()
# MicroPython has no int.bit_length.
_TOP_BIT = b"\0" + b"".join([bytes([bit]) * (1 << bit) for bit in range(8)])


def log2(value: int) -> int:
    """Return log2 of 1 <= value < 2^30, in Q24, to within 1.1e-6."""
    if value >> 16:
        top = 24 + _TOP_BIT[value >> 24] if value >> 24 else 16 + _TOP_BIT[value >> 16]
    else:
        top = 8 + _TOP_BIT[value >> 8] if value >> 8 else _TOP_BIT[value]
    value = value >> (top - 22) if top > 22 else value << (22 - top)
    row = (value >> 13) - 512
    low = _LOG[row]
    return (top << 24) + low + ((_LOG[row + 1] - low) * (value & 0x1FFF) >> 13)


def exp2(level: int) -> int:
    """Return 2^level for a Q24 level below 30, to the nearest integer or 1.1e-6 of it."""
    whole = level >> 24
    if whole < -1:
        return 0
    row = level >> 16 & 0xFF
    low = _EXP[row]
    mantissa = low + ((_EXP[row + 1] - low) * (level >> 4 & 0xFFF) >> 12)
    if whole >= 24:
        return mantissa << (whole - 24)
    return ((mantissa >> (23 - whole)) + 1) >> 1


def multiply(a: int, b: int) -> int:
    """Return floor(a * b / 2^24) exactly, for factors within ±2^29 and a result within ±2^30."""
    a_high = a >> 15
    b_high = b >> 15
    a &= 0x7FFF
    b &= 0x7FFF
    return (a_high * b_high << 6) + ((a_high * b + a * b_high + (a * b >> 15)) >> 9)


def fraction(part: int, whole: int) -> int:
    """Return part / whole in Q24, to within 5e-7, for 0 <= part <= whole."""
    while whole >> 22:
        part >>= 1
        whole >>= 1
    part <<= 8
    high = part // whole
    part = part % whole << 8
    return (high << 16) + (part // whole << 8) + (part % whole << 8) // whole
