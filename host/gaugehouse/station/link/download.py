"""Brings what is new on a logger into the archive. It can be cut off and run again at any point."""

import bisect
import logging
import statistics
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

from gaugehouse_shared.errors import FormatError
from gaugehouse_shared.log_format.chunk import EVENTS, LONGEST_CHUNK, RECORDS, find_chunks
from gaugehouse_shared.log_format.events import Event, unpack_event
from gaugehouse_shared.log_format.unpacking import unpack_records

from ...base.errors import GaugehouseError
from ...base.progress import progress
from ...base.times import WRONG_CLOCK_S
from ...record.archive.database import Archive, Hole
from ...record.wording import Wording
from .client import Logger
from .status import Status

log = logging.getLogger(__name__)

_COMMIT_BYTES = 16384
FIRST_NUMBER = "first"  # among the cursors: the first record that belongs to the station


@dataclass(frozen=True)
class Fetched:
    records: int
    events: int
    damaged_bytes: int
    holes: list[Hole]  # those that this download found


class _Stream:
    """One of a logger's two logs. The cursor only ever passes whole chunks."""

    def __init__(self, logger: Logger, name: str, cursor: int) -> None:
        self._logger, self._name = logger, name
        self.cursor = cursor
        self.damaged_bytes = 0
        self.went_back = False  # the log is shorter than it was, so addresses have been used again

    def batches(self) -> Iterator[list[bytes]]:
        """Yield the chunks that each reply completes. The cursor is then past them."""
        pending, last = b"", False
        while not last:
            wanted = self.cursor + len(pending)
            address, data, last = self._logger.read(self._name, wanted)
            self.went_back |= address < wanted
            # The open chunk is still growing, and is sent whole.
            if address != wanted or last:
                self.damaged_bytes += len(pending)
                self.cursor, pending = address, b""
            pending += data
            spans = list(find_chunks(pending, RECORDS if self._name == "records" else EVENTS))
            taken = max([end for _, end in spans[-1:]] + [len(pending) - LONGEST_CHUNK, 0])
            self.damaged_bytes += taken - sum(end - start for start, end in spans)
            self.cursor += 0 if last else taken
            yield [pending[start:end] for start, end in spans]
            pending = pending[taken:]


def _newer(error: FormatError) -> GaugehouseError:
    return GaugehouseError(f"{error}. Upgrade Gaugehouse on this computer.")


def read_events(logger: Logger, cursor: int) -> tuple[list[Event], int, int]:
    """Return the events from a cursor on, the next cursor, and the bytes that were damaged."""
    stream = _Stream(logger, "events", cursor)
    try:
        events = [unpack_event(chunk) for batch in stream.batches() for chunk in batch]
    except FormatError as error:
        raise _newer(error) from None
    # Damage to their folder takes events back, and newer ones then lie before the cursor.
    if cursor and (stream.went_back or stream.damaged_bytes):
        return read_events(logger, 0)
    return events, stream.cursor, stream.damaged_bytes


def _overlap(new: list[int], other: list[int]) -> list[int]:
    """Return the new times that fall where another log has no gap."""
    if not (new and other):
        return []
    longest = 1.5 * statistics.median([b - a for a, b in pairwise(other)] or [0])
    found = []
    for time in new:
        after = bisect.bisect_left(other, time)
        if after < len(other) and (
            other[after] == time or (after and other[after] - other[after - 1] <= longest)
        ):
            found.append(time)
    return found


def _refuse_overlap(archive: Archive, status: Status, after_row: int) -> None:
    new = archive.times(status.log.id, after_row)
    for other in set(archive.logs()) - {status.log.id}:
        if shared := _overlap(new, archive.times(other)):
            archive.rollback()
            words = Wording(status.units, status.zone)
            raise GaugehouseError(
                f"{archive.path}: has another log's records from {words.time(shared[0])} to "
                f"{words.time(shared[-1])}, which this logger's overlap. If it is another "
                "station's, download to another file. If it ran elsewhere before it came here, "
                "run `download` with --since and the time at which it was put in."
            )


def _fetch_records(
    logger: Logger,
    status: Status,
    archive: Archive,
    since: int | None,
    advance: Callable[[int], None],
) -> tuple[int, int]:
    """Return the count of new records, and of damaged bytes."""
    stream = _Stream(logger, "records", _first_address(status, archive))
    # Beside another log, nothing is kept until the whole is known not to overlap.
    alone = archive.logs() == [status.log.id]
    added, committed = 0, stream.cursor
    passed, first = stream.cursor, archive.cursor(status.log.id, FIRST_NUMBER)
    try:
        for batch in stream.batches():
            records = [record for chunk in batch for record in unpack_records(chunk)]
            if since is not None:
                # Kept by number, as the open chunk comes again and the clock may yet go back.
                first = max([first] + [r.number + 1 for r in records if r.time < since])
                archive.move_cursor(status.log.id, FIRST_NUMBER, first)
            added += archive.add_records(status.log.id, [r for r in records if r.number >= first])
            archive.move_cursor(status.log.id, "records", stream.cursor)
            advance(stream.cursor - passed)
            passed = stream.cursor
            if alone and passed - committed > _COMMIT_BYTES:
                archive.commit()
                committed = passed
    except FormatError as error:
        raise _newer(error) from None
    finally:
        if alone:
            archive.commit()
    return added, stream.damaged_bytes


def _first_address(status: Status, archive: Archive) -> int:
    cursor = archive.cursor(status.log.id, "records")
    return max(cursor if cursor <= status.log.open else 0, status.log.first)


def download(logger: Logger, status: Status, archive: Archive, since: int | None = None) -> Fetched:
    """Records from before `since`, by the logger's epoch, are passed over for good."""
    log_id, last_row = status.log.id, archive.last_row()
    archive.admit(log_id, status.station, status.units.name, status.time_zone)
    known_holes = archive.holes(log_id, 0)
    earlier = {stream: archive.cursor(log_id, stream) for stream in ("records", "events")}
    with progress(
        "Downloading", max(status.log.open - _first_address(status, archive), 1)
    ) as advance:
        added, damaged = _fetch_records(logger, status, archive, since, advance)
        if len(archive.logs()) > 1:
            _refuse_overlap(archive, status, last_row)
        archive.commit()
    for bundle_id in set(status.ratings) - set(archive.rating_sources()):
        if stored := logger.stored_rating(bundle_id):
            archive.add_rating(bundle_id, stored[0].to_bytes(), stored[1])
        else:
            log.warning("The logger's copy of rating %08x is damaged.", bundle_id)
    is_right = status.clock_set and abs(status.clock_error) <= WRONG_CLOCK_S
    logger.note_download(added, is_right and not status.is_first_firmware)
    events, cursor, damaged_events = read_events(logger, archive.cursor(log_id, "events"))
    new_events = archive.add_events(log_id, events)
    archive.move_cursor(log_id, "events", cursor)
    for stream, address in {} if logger.is_whole else earlier.items():
        archive.move_cursor(log_id, stream, address)  # so that the next download fills the holes
    archive.commit()
    holes = [hole for hole in archive.holes(log_id, status.log.taken) if hole not in known_holes]
    if first := archive.cursor(log_id, FIRST_NUMBER):
        holes = [hole for hole in holes if hole.after is not None or hole.count > first]
    return Fetched(added, new_events, damaged + damaged_events, holes)
