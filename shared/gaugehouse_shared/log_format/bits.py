"""Numbers as strings of bits, the first bit highest in its byte."""

from ..compat import const
from ..errors import FormatError

_LENGTH_BITS = const(6)
_LONGEST_CODE = const(80)
_NIBBLES = [f"{nibble:04b}".encode() for nibble in range(16)]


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
        self.put(length, _LENGTH_BITS)
        if length:
            self.put(number ^ 1 << length - 1, length - 1)

    def put_small(self, number: int, order: int) -> None:
        """Write a number near 2^order in few bits, as an exponential Golomb code."""
        number = _unsigned(number) + (1 << order)
        self.put(number, 2 * _length(number) - 1 - order)

    def to_bytes(self) -> bytes:
        return (self.bits << -self.length % 8).to_bytes((self.length + 7) // 8, "big")


class BitReader:
    """It spells the bits out, because MicroPython searches text far faster than it loops."""

    def __init__(self, data: bytes) -> None:
        text = bytearray()
        for byte in data:
            text += _NIBBLES[byte >> 4]
            text += _NIBBLES[byte & 15]
        self._text = bytes(text)
        self.position = 0

    def take(self, length: int) -> int:
        start = self.position
        self.position = start + length
        if self.position > len(self._text):
            raise FormatError("a chunk of the log ends within a record")
        return int(self._text[start : start + length], 2) if length else 0

    def take_whole(self) -> int:
        length = self.take(_LENGTH_BITS)
        number = length and self.take(length - 1) | 1 << length - 1
        return ~(number >> 1) if number & 1 else number >> 1

    def take_small(self, order: int) -> int:
        text = self._text
        start = text.find(b"1", self.position)
        end = 2 * start - self.position + order + 1
        if start < 0 or end > len(text) or end - start > _LONGEST_CODE:
            raise FormatError("a number in the log is too long")
        self.position = end
        number = int(text[start:end], 2) - (1 << order)
        return ~(number >> 1) if number & 1 else number >> 1
