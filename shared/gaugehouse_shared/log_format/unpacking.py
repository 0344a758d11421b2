"""Reads records back from their chunks. See docs/formats.md."""

from ..compat import const
from ..errors import FormatError, require
from ..record import Record
from .bits import LENGTH_BITS
from .chunk import RECORDS_VERSION, open_chunk
from .forecast import FIELDS, FLAGS, NAMES, PRESENT, READINGS, STREAM_BITS, TIME_STEP, Forecast

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_LONGEST_CODE = const(80)
_NIBBLES = [f"{nibble:04b}".encode() for nibble in range(16)]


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
        length = self.take(LENGTH_BITS)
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


class ChunkReader:
    """Steps through a chunk of format 2."""

    def __init__(self, payload: bytes) -> None:
        self.bits = bits = BitReader(payload)
        self.count = bits.take(8)
        self.first = bits.take_whole()
        self.time = bits.take_whole()
        fields, grains = [0] * FIELDS, [1] * READINGS
        fields[TIME_STEP], fields[FLAGS] = bits.take_whole(), bits.take_whole()
        fields[PRESENT] = bits.take(len(NAMES))
        for field in range(len(NAMES)):
            if fields[PRESENT] >> field & 1:
                fields[field] = bits.take_whole()
                if field < READINGS:
                    grains[field] = bits.take_small(0) + 1
        require(self.count > 0 and 0 <= self.first < 1 << 40, "a chunk of the log is malformed")
        require(min(grains) > 0, "a chunk of the log is malformed")
        self.forecast = Forecast(fields, grains)
        self.number = self.first

    def step(self) -> bool:
        """Move to the next record. Return False if there is none."""
        if self.number + 1 == self.first + self.count:
            return False
        bits, forecast = self.bits, self.forecast
        streams, orders = forecast.awake, forecast.orders
        while bits.take(1):
            streams = sorted(streams + [bits.take(STREAM_BITS)])
            require(streams[-1] < 2 * FIELDS, "the log has fields that this release does not know")
        forecast.advance(streams, [bits.take_small(orders[stream] >> 2) for stream in streams])
        self.time += forecast.fields[TIME_STEP]
        self.number += 1
        return True

    def record(self) -> Record:
        fields = self.forecast.fields
        record = Record(self.time)
        record.number, record.flags = self.number, fields[FLAGS]
        present = fields[PRESENT]
        for field, name in enumerate(NAMES):
            if present >> field & 1:
                setattr(record, name, fields[field])
        require(
            -2 <= self.time >> 31 < 2
            and not max(-min(fields), max(fields)) >> 34
            and not (abs(record.discharge or 0) >> 22 or (record.margin or 0) >> 22)
            and record.flags >= 0,
            "a record is out of range",
        )
        return record


def unpack_records(chunk: bytes) -> "Iterator[Record]":
    """Yield the records of a chunk that `find_chunks` found, in either format."""
    if chunk[2] == 1:
        from .varint_packing import varint_records

        yield from varint_records(open_chunk(chunk))
        return
    reader = ChunkReader(open_chunk(chunk, RECORDS_VERSION))
    yield reader.record()
    while reader.step():
        yield reader.record()
