"""The log of events, and its writer. It has its own small space, so it cannot crowd out records."""

from gaugehouse_shared.compat import const
from gaugehouse_shared.errors import in_words
from gaugehouse_shared.log_format.chunk import EVENTS, LONGEST_CHUNK, find_chunks
from gaugehouse_shared.log_format.events import Event, pack_event, printable, unpack_event

from .files import read_json, write_json
from .segments import Segments

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..hardware import Filesystem

_MOST_FILES = const(6)  # of one block each
_REPEATS = "/repeats"
_FREE_REPEATS = const(8)
_MOST_REPEATING = const(8)
_FORGET_SECONDS = const(7 * 86400)


class EventLog:
    def __init__(self, files: "Filesystem") -> None:
        self._files = files
        self._segments = Segments(files, "/events", 1)
        self._next_number = 0
        address = max(0, self._segments.end() - LONGEST_CHUNK)
        last = False
        while not last:
            address, tail, last = self.read(address, LONGEST_CHUNK)
            address += len(tail)
            for start, end in find_chunks(tail, EVENTS):
                self._next_number = unpack_event(tail[start:end]).number + 1

    def add(self, time: int, kind: str, detail: str) -> None:
        self._segments.append(
            self._segments.end(), pack_event(Event(self._next_number, time, kind, detail))
        )
        self._next_number += 1
        if len(self._segments) > _MOST_FILES:
            self._segments.drop(self._segments.start())

    def add_repeating(self, time: int, kind: str, detail: str) -> None:
        """Add an event that a fault may cause without end. Past a few, only doublings are kept."""
        detail = printable(detail, 160)
        key = kind + " " + detail[:40]
        seen = read_json(self._files, _REPEATS, [])
        count = 1
        for other_key, other_count, other_time in seen:
            if other_key == key and abs(time - other_time) < _FORGET_SECONDS:
                count = other_count + 1
        others = [entry for entry in seen if entry[0] != key][-_MOST_REPEATING:]
        write_json(self._files, _REPEATS, others + [[key, count, time]])
        if count <= _FREE_REPEATS:
            self.add(time, kind, detail)
        elif count & (count - 1) == 0:
            self.add(time, kind, f"{detail} ({count} times so far)")

    def end(self) -> int:
        return self._segments.end()

    def read(self, address: int, most: int) -> tuple[int, bytes, bool]:
        address, data = self._segments.read(address, most)
        return (address, data, False) if data else (self._segments.end(), b"", True)


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gaugehouse_shared.findings import Found

    from .ledger import Ledger


class EventWriter:
    """It also keeps what is wrong with the flash, which an event may fail to record."""

    def __init__(
        self,
        events: EventLog,
        ledger: "Ledger",
        now: "Callable[[], int]",
        mend: "Callable[[], None]",
    ) -> None:
        self._events = events
        self._ledger = ledger
        self._now = now
        self._mend = mend
        self.write_error: OSError | None = None  # until a record is stored again

    def report(self, kind: str, detail: str, repeating: bool = False) -> None:
        add = self._events.add_repeating if repeating else self._events.add
        if kind == "damage":
            self._ledger.note("damage", True)
        try:
            try:
                add(self._now(), kind, detail)
            except OSError:
                self._mend()
                add(self._now(), kind, detail)
        except OSError as error:
            self.write_error = error

    def findings(self) -> "Found":
        found = []
        if self.write_error:
            found.append(("flash", "writing to flash failed: " + in_words(self.write_error)))
        if self._ledger.noted("damage"):
            found.append(("damage", "the flash was damaged, and records may be lost"))
        return found
