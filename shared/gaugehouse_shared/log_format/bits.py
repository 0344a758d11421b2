"""Writes numbers as strings of bits, the first bit highest in its byte."""

from ..compat import const

LENGTH_BITS = const(6)


def _length(number: int) -> int:
    return len(bin(number)) - 2 if number else 0  # MicroPython has no int.bit_length


def _unsigned(number: int) -> int:
    return 2 * number if number >= 0 else -2 * number - 1


class BitWriter:
    def __init__(self, bits: int = 0, length: int = 0) -> None:
        self.bits = bits
        self.length = length

    def put(self, bits: int, length: int) -> None:
        self.bits = self.bits << length | bits
        self.length += length

    def put_whole(self, number: int) -> None:
        """Write a number of any size: its length, and all but its first bit."""
        number = _unsigned(number)
        length = _length(number)
        self.put(length, LENGTH_BITS)
        if length:
            self.put(number ^ 1 << length - 1, length - 1)

    def put_small(self, number: int, order: int) -> None:
        """Write a number near 2^order in few bits, as an exponential Golomb code."""
        number = _unsigned(number) + (1 << order)
        self.put(number, 2 * _length(number) - 1 - order)

    def to_bytes(self) -> bytes:
        return (self.bits << -self.length % 8).to_bytes((self.length + 7) // 8, "big")
