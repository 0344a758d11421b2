"""Packs records into chunks of log format 2. See docs/formats.md."""

from ..compat import const
from ..record import Record
from .bits import BitWriter
from .chunk import OVERHEAD_BYTES, RECORDS, RECORDS_VERSION, open_chunk, seal_chunk
from .forecast import (
    FIELDS,
    FLAGS,
    FOLLOWERS_END,
    NAMES,
    PRESENT,
    READINGS,
    STREAM_BITS,
    TIME_STEP,
    Forecast,
)

_MOST_RECORDS = const(96)  # every boot reads the open chunk, and must be short


def _fields_of(record: Record, last: list[int], step: int) -> list[int]:
    fields = last[:FLAGS] + [record.flags, 0, step]
    for field, name in enumerate(NAMES):
        value = getattr(record, name)
        if value is not None:
            fields[field] = value
            fields[PRESENT] |= 1 << field
    return fields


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
        from .unpacking import ChunkReader, unpack_records

        if chunk[2] != RECORDS_VERSION:
            self._closed = chunk
            for record in unpack_records(chunk):
                self.count, self.next_number = self.count + 1, record.number + 1
                self.time = record.time
            return
        payload = open_chunk(chunk, RECORDS_VERSION)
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
                        bits.put(1 << STREAM_BITS | stream, 1 + STREAM_BITS)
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
        return self._closed or seal_chunk(RECORDS, payload, RECORDS_VERSION)
