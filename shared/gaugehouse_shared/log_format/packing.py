"""Records in their stored form, log format 2. See docs/formats.md."""

from ..compat import const
from ..errors import require
from ..record import Record
from .bits import BitReader, BitWriter
from .chunk import OVERHEAD_BYTES, RECORDS, open_chunk, seal_chunk
from .forecast import FIELDS, FLAGS, FOLLOWERS_END, NAMES, PRESENT, READINGS, TIME_STEP, Forecast

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

VERSION = const(2)
_MOST_RECORDS = const(96)  # every boot reads the open chunk, and must be short
_STREAM_BITS = const(6)


def _fields_of(record: Record, last: list[int], step: int) -> list[int]:
    fields = last[:FLAGS] + [record.flags, 0, step]
    for field, name in enumerate(NAMES):
        value = getattr(record, name)
        if value is not None:
            fields[field] = value
            fields[PRESENT] |= 1 << field
    return fields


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
            streams = sorted(streams + [bits.take(_STREAM_BITS)])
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


class ChunkWriter:
    """Fills one chunk."""

    def __init__(self, first_number: int, capacity: int) -> None:
        self.next_number = first_number
        self.count = 0
        self.time = 0  # of the last record
        self._capacity = capacity
        self._bits = BitWriter()
        self._forecast = Forecast([0] * FIELDS, [1] * READINGS)
        self._closed = b""

    def resume(self, chunk: bytes) -> None:
        """Go on with a chunk that was left open. One of format 1 takes no more."""
        if chunk[2] != VERSION:
            self._closed = chunk
            for record in unpack_records(chunk):
                self.count, self.next_number = self.count + 1, record.number + 1
                self.time = record.time
            return
        payload = open_chunk(chunk, VERSION)
        reader = ChunkReader(payload)
        while reader.step():
            pass
        self.count, self.next_number, self.time = reader.count, reader.number + 1, reader.time
        self._forecast, used = reader.forecast, reader.bits.position
        self._bits = BitWriter(int.from_bytes(payload[1:], "big") >> -used % 8, used - 8)

    def successor(self) -> "ChunkWriter":
        """Return the next chunk's writer. Each of its grains is the least change in this one."""
        writer, last = ChunkWriter(self.next_number, self._capacity), self._forecast
        grains = [new or old for new, old in zip(last.least, last.grains)]
        writer._forecast = Forecast([0] * TIME_STEP + [last.fields[TIME_STEP]], grains)
        return writer

    def add(self, record: Record) -> bool:
        """Number and add a record, or return False if the chunk is full."""
        if self._closed or self.count == _MOST_RECORDS:
            return False
        if not self.count:
            self._begin(record)
        elif not self._follow(record):
            return False
        self.time = record.time
        record.number = self.next_number
        self.next_number += 1
        self.count += 1
        return True

    def _begin(self, record: Record) -> None:
        bits, last = self._bits, self._forecast
        fields = _fields_of(record, last.fields, last.fields[TIME_STEP])
        for number in (self.next_number, record.time, fields[TIME_STEP], record.flags):
            bits.put_whole(number)
        bits.put(fields[PRESENT], len(NAMES))
        grains = [1] * READINGS
        for field in range(len(NAMES)):
            if fields[PRESENT] >> field & 1:
                bits.put_whole(fields[field])
                if field < READINGS:
                    grains[field] = min(last.grains[field], 1024)
                    bits.put_small(grains[field] - 1, 0)
        self._forecast = Forecast(fields, grains)

    def _follow(self, record: Record) -> bool:
        forecast, bits = self._forecast, BitWriter()
        last = forecast.fields
        fields = _fields_of(record, last, record.time - self.time)
        streams, misses = [], []
        for field in range(FIELDS):
            miss, grain = fields[field] - last[field], forecast.grains[field]
            if field < FOLLOWERS_END and fields[PRESENT] >> field & 1:
                miss -= forecast.change(field, fields[0] - last[0])
            grains = (miss + (grain >> 1)) // grain
            for stream, part in ((2 * field, grains), (2 * field + 1, miss - grains * grain)):
                if part or stream in forecast.awake:
                    if stream not in forecast.awake:
                        bits.put(1 << _STREAM_BITS | stream, 1 + _STREAM_BITS)
                    streams.append(stream)
                    misses.append(part)
        bits.put(0, 1)
        for stream, miss in zip(streams, misses):
            bits.put_small(miss, forecast.orders[stream] >> 2)
        if self._bits.length + bits.length > 8 * (self._capacity - OVERHEAD_BYTES - 1):
            return False
        self._bits.put(bits.bits, bits.length)
        forecast.advance(streams, misses)
        return True

    def pack(self) -> bytes:
        payload = bytes([self.count]) + self._bits.to_bytes()
        return self._closed or seal_chunk(RECORDS, payload, VERSION)


def unpack_records(chunk: bytes) -> "Iterator[Record]":
    """Yield the records of a chunk that `find_chunks` found, in either format."""
    if chunk[2] == 1:
        from .varint_packing import varint_records

        yield from varint_records(open_chunk(chunk))
        return
    reader = ChunkReader(open_chunk(chunk, VERSION))
    yield reader.record()
    while reader.step():
        yield reader.record()
