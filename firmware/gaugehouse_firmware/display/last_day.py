"""The stages of the last day, read back from the log a chunk at a time."""

from gaugehouse_shared.compat import const
from gaugehouse_shared.flags import TIME_UNSET
from gaugehouse_shared.log_format.chunk import LONGEST_CHUNK, RECORDS, find_chunks
from gaugehouse_shared.log_format.unpacking import unpack_records

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gaugehouse_shared.record import Record

    from ..hardware import Task
    from ..store.log import Log

COLUMNS = const(96)
_COLUMN_SECONDS = const(900)
_WINDOW_BYTES = const(1024)
_MOST_CHUNKS = const(150)  # over a day at the shortest interval
_TREND_SECONDS = const(3600)


def _newest_first(log: "Log") -> "Iterator[bytes]":
    end = log.open_address
    if chunk := log.read(end, 0)[1]:
        yield chunk
    while end > log.first_address():
        start = address = max(end - _WINDOW_BYTES, 0)
        chunks, next_end = [], start + LONGEST_CHUNK if start else 0
        while address < end:
            address, data, is_last = log.read(address, end - address)
            if is_last or address >= end:
                break
            for first, last in find_chunks(data, RECORDS):
                next_end = min(next_end, address + first)
                chunks.append(data[first:last])
            address += len(data)
        yield from reversed(chunks)
        end = next_end


class LastDay:
    def __init__(self, log: "Log", reading: "Record", interval: int) -> None:
        self._reading, self._interval = reading, interval
        self.columns: list[tuple[int, int] | None] = [None] * COLUMNS  # the least and the most
        self.joined_columns = max(interval // _COLUMN_SECONDS, 1)  # further apart is a gap
        self.rise: int | None = None  # in an hour
        self.has_trend = False  # or it is known that there is none
        self._trend_age = 0
        self.gathering = self._gather(log)

    def _gather(self, log: "Log") -> "Task[None]":
        self._take(self._reading)
        for count, chunk in enumerate(_newest_first(log)):
            oldest = 0
            for record in unpack_records(chunk):
                oldest = max(oldest, self._take(record))
                yield 0
            self.has_trend = self.has_trend or oldest >= _TREND_SECONDS
            if oldest >= COLUMNS * _COLUMN_SECONDS or count == _MOST_CHUNKS:
                break
        self.has_trend = True

    def _take(self, record: "Record") -> int:
        """Return its age."""
        now, stage = self._reading, record.stage
        age = now.time - record.time
        if stage is None or age < 0 or (record.flags ^ now.flags) & TIME_UNSET:
            return age
        # As it would read with today's offset: setting the stage is no rise of the river.
        stage += (now.offset or 0) - (record.offset or 0)
        if (column := COLUMNS - 1 - age // _COLUMN_SECONDS) >= 0:
            least, most = self.columns[column] or (stage, stage)
            self.columns[column] = min(least, stage), max(most, stage)
        is_nearer = abs(age - _TREND_SECONDS) < abs(self._trend_age - _TREND_SECONDS)
        is_usable = 600 <= age <= _TREND_SECONDS + 2 * self._interval
        if now.stage is not None and is_usable and (is_nearer or not self._trend_age):
            self._trend_age, self.rise = age, (now.stage - stage) * 3600 // age
        return age
