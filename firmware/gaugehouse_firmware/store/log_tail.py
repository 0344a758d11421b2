"""Reads the newest records back from the log. Only a boot needs this."""

from gaugehouse_shared.compat import const
from gaugehouse_shared.errors import FormatError
from gaugehouse_shared.log_format.chunk import LONGEST_CHUNK, RECORDS, find_chunks
from gaugehouse_shared.log_format.unpacking import unpack_records

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from gaugehouse_shared.log_format.packing import ChunkWriter
    from gaugehouse_shared.record import Record

    from .segments import Segments

_TAIL_BYTES = const(4096)
_TAIL_RECORDS = const(1024)  # a steady stage takes a few bits a record, and a boot must be short


class LogTail:
    def __init__(
        self,
        segments: "Segments",
        end: int,
        open_chunk: "ChunkWriter",
        feed_watchdog: "Callable[[], None]",
    ) -> None:
        self._segments, self._end, self._open = segments, end, open_chunk
        self._feed_watchdog = feed_watchdog

    def recent(self, is_enough: "Callable[[Record], bool]") -> "Iterator[Record]":
        """Yield the newest records, oldest first, from a chunk whose first is early enough."""
        chunks = []
        for chunk in self._newest_chunks():
            try:
                first = next(unpack_records(chunk))
            except (FormatError, StopIteration):
                continue  # a download names it
            self._feed_watchdog()
            chunks.append(chunk)
            if is_enough(first) or first.number <= self._open.next_number - _TAIL_RECORDS:
                break
        for chunk in reversed(chunks):
            try:
                for record in unpack_records(chunk):
                    self._feed_watchdog()
                    yield record
            except FormatError:
                pass

    def _newest_chunks(self) -> "Iterator[bytes]":
        if self._open.count:
            yield self._open.pack()
        end = self._end
        chunks = self._chunks(end - _TAIL_BYTES, end)
        while not (chunks or self._open.count) and end > self._segments.start():  # it is damaged
            end -= _TAIL_BYTES - LONGEST_CHUNK
            chunks = self._chunks(end - _TAIL_BYTES, end)
        yield from reversed(chunks)

    def _chunks(self, address: int, end: int) -> list[bytes]:
        self._feed_watchdog()
        chunks = []
        while address < end:
            address, data = self._segments.read(max(address, 0), min(end - address, _TAIL_BYTES))
            if not data:
                break
            address += len(data)
            chunks += [data[start:stop] for start, stop in find_chunks(data, RECORDS)]
        return chunks
