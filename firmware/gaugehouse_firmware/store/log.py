"""The log of records: each is on flash before `append` returns.

Appending to a large littlefs file erases a block each time. So the open chunk is kept in a journal,
small enough to live in its directory, and is folded into the segments only when it is full.
"""

import os
from binascii import hexlify

from gaugehouse_shared.compat import const
from gaugehouse_shared.log_format.packing import ChunkWriter

from .files import (
    free_bytes,
    make_folder,
    read_checked,
    read_json,
    size_of,
    write_checked,
    write_json,
)
from .segments import Segments

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from gaugehouse_shared.record import Record

    from ..hardware import Board

# Kept free for the largest ratings and littlefs's own copying. Most upgrades fit in it too.
RESERVE_BYTES = const(144 * 1024)
SEGMENT_BLOCKS = 8  # smaller files would be more to list at each boot; larger, more to drop
_ADDRESS_BYTES = const(5)

_ID = "/log-id"
_DOWNLOADED = "/downloaded"
# Alone in its folder: it is rewritten at every sample, and should drag nothing else along.
_JOURNAL = "/journal/records"


class Log:
    def __init__(self, board: "Board", report: "Callable[[str, str], None]") -> None:
        self._board = board
        self._files = files = board.files
        self._chunk_bytes = board.chunk_bytes
        self._report = report
        make_folder(files, "/journal")
        self._segments = Segments(files, "/records", SEGMENT_BLOCKS)
        self.id = self._identity()
        self.downloaded: int = read_json(files, _DOWNLOADED, 0)
        self.open_address = self._segments.end()
        self._chunk = ChunkWriter(0, self._chunk_bytes)
        self.lost_journal = False
        self.newest_time: int | None = None  # as found at boot
        self._recover()

    def _identity(self) -> str:
        """Return a name that tells this log from the one before a wipe."""
        stored = read_checked(self._files, _ID)
        if stored is None:
            stored = hexlify(os.urandom(8))
            write_checked(self._files, _ID, stored)
        return stored.decode()

    def _recover(self) -> None:
        journal = read_checked(self._files, _JOURNAL) or b""
        address = int.from_bytes(journal[:_ADDRESS_BYTES], "little")
        # A journal behind the end was folded just before the power went.
        if journal and address >= self.open_address:
            self.open_address = address
            self._chunk.resume(journal[_ADDRESS_BYTES:])
            self.newest_time = self._chunk.time
        else:
            self.lost_journal = not journal and size_of(self._files, _JOURNAL) > 0
            for record in self.recent(lambda _: True):
                self._chunk.next_number, self.newest_time = record.number + 1, record.time

    @property
    def count(self) -> int:
        """The number of records ever taken."""
        return self._chunk.next_number

    def first_address(self) -> int:
        return self._segments.start()

    def append(self, record: "Record") -> bool:
        """Store a record. Return True if it opened a new chunk."""
        if not self._chunk.add(record):
            try:
                self._fold()
            except OSError:
                self.mend()
                self._fold()
            self._chunk.add(record)
        address = self.open_address.to_bytes(_ADDRESS_BYTES, "little")
        write_checked(self._files, _JOURNAL, address + self._chunk.pack())
        return self._chunk.count == 1

    def _fold(self) -> None:
        packed = self._chunk.pack()
        if self._segments.needs_new_file(self.open_address, len(packed)):
            self.make_room(self._segments.capacity + RESERVE_BYTES)
        self._segments.append(self.open_address, packed)
        self.open_address += len(packed)
        self._chunk = self._chunk.successor()

    def mend(self) -> None:
        """Make the flash writable again, after a write has failed."""
        from .repair import rewrite_damaged

        losses = [
            f"a block of {path} is damaged; the rest was saved"
            for path in rewrite_damaged(self._board)
        ]
        # A bad link that no read follows does not show its file. Those downloaded can be spared.
        while len(self._segments) and self._segments.first_end() <= self.downloaded:
            try:
                self._board.feed_watchdog()
                free_bytes(self._files)
                break
            except OSError:
                losses.append(
                    f"dropped the log below byte {self._segments.first_end()}, downloaded"
                )
                self._segments.drop(self.first_address())
        for loss in losses:
            self._report("damage", loss)

    def _free_bytes(self) -> int:
        self._board.feed_watchdog()
        try:
            return free_bytes(self._files)
        except OSError:
            self.mend()
            return free_bytes(self._files)

    def make_room(self, size: int) -> None:
        """Drop the oldest records until `size` bytes are free."""
        while self._free_bytes() < size and len(self._segments) > 1:
            self._segments.drop(self.first_address())
            fate = "downloaded" if self.first_address() <= self.downloaded else "never downloaded"
            self._report("full", f"dropped the log below byte {self.first_address()}, {fate}")

    def room_left(self) -> int:
        """Return the bytes that can be logged before any that were not downloaded are dropped."""
        spare = self._free_bytes() - RESERVE_BYTES - self._segments.capacity
        return max(0, spare + max(0, self.downloaded - self.first_address()))

    def mark_downloaded(self, address: int) -> None:
        self.downloaded = address
        write_json(self._files, _DOWNLOADED, self.downloaded)

    def read(self, address: int, most: int) -> tuple[int, bytes, bool]:
        """Return an address, the bytes there, and whether they are the open chunk and so last."""
        address, data = self._segments.read(address, most)
        if data:
            return address, data, False
        return self.open_address, self._chunk.pack() if self._chunk.count else b"", True

    def recent(self, is_enough: "Callable[[Record], bool]") -> "Iterator[Record]":
        from .log_tail import LogTail

        tail = LogTail(self._segments, self.open_address, self._chunk, self._board.feed_watchdog)
        return tail.recent(is_enough)
