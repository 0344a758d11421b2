"""A station's signed upload, and its way into the archive that `download` fills too."""

import json
import logging
from dataclasses import dataclass
from typing import NamedTuple

from gaugehouse_shared import signing
from gaugehouse_shared.chunk import EVENTS, LONGEST_CHUNK, RECORDS, find_chunks
from gaugehouse_shared.errors import FormatError
from gaugehouse_shared.events import unpack_event
from gaugehouse_shared.packing import unpack_records

from ..base.units import counted
from ..record.archive import Archive
from ..station.download import FIRST_NUMBER

log = logging.getLogger(__name__)


class Piece(NamedTuple):
    """Some bytes of one of the station's two logs."""

    cursor: int  # from which they were asked for. If they start later, the rest is gone
    start: int
    length: int
    end: int  # of the log
    is_whole: bool  # no chunk is cut off


@dataclass(frozen=True)
class Upload:
    counter: int
    log: str
    clock: int
    every: int
    units: str
    time_zone: str
    rating: int | None
    rating_counter: int
    refused: tuple[int, str] | None  # a rating's counter, and why
    findings: list[tuple[str, str]]
    alarms: list[str]
    records: Piece
    events: Piece
    data: bytes  # of those two, and then the open chunk


def open_upload(key: bytes, station: str, message: bytes) -> Upload:
    counter, payload = signing.unsealed(key, signing.UPLOAD, station, message)
    head, _, data = payload.partition(b"\n")
    try:
        *fields, records, events = json.loads(head)
        return Upload(counter, *fields, Piece(*records), Piece(*events), data)  # type: ignore[call-arg,arg-type]
    except (ValueError, TypeError):
        raise FormatError("the upload is malformed") from None


def _chunks(data: bytes, mark: bytes) -> list[bytes]:
    return [data[start:end] for start, end in find_chunks(data, mark)]


def _advance(archive: Archive, log_id: str, name: str, piece: Piece, data: bytes) -> int:
    """Move the cursor only over whole chunks that follow on from it."""
    cursor = archive.cursor(log_id, name)
    cursor = cursor if cursor <= piece.end else 0
    ends = [end for _, end in find_chunks(data, RECORDS if name == "records" else EVENTS)]
    taken = len(data) if piece.is_whole else max([len(data) - LONGEST_CHUNK, *ends])
    if piece.cursor <= cursor:
        cursor = max(cursor, piece.start + taken)
    archive.move_cursor(log_id, name, cursor)
    return cursor


def take_over(archive: Archive, former: Archive, log_id: str) -> int | None:
    """Pass over what a logger sent under another id. Return the time of the last of that."""
    theirs, ours = former.newest(log_id, 1), archive.newest(log_id, 1)
    first = max([archive.cursor(log_id, FIRST_NUMBER), *(record.number + 1 for record in ours)])
    if not theirs or theirs[0].number < first:
        return None
    archive.move_cursor(log_id, FIRST_NUMBER, theirs[0].number + 1)
    archive.move_cursor(log_id, "records", former.cursor(log_id, "records"))
    return theirs[0].time


def store(archive: Archive, station: str, upload: Upload) -> tuple[int, int, int]:
    """Return the count of new records, and the two cursors. All is committed by then."""
    split = upload.records.length + upload.events.length
    closed, events = (
        upload.data[: upload.records.length],
        upload.data[upload.records.length : split],
    )
    archive.admit(upload.log, station, upload.units, upload.time_zone)
    first = archive.cursor(upload.log, FIRST_NUMBER)
    chunks = _chunks(closed, RECORDS) + _chunks(upload.data[split:], RECORDS)
    records = [r for chunk in chunks for r in unpack_records(chunk) if r.number >= first]
    for other in set(archive.logs()) - {upload.log}:
        if span := archive.span(other):
            kept = [record for record in records if not span[0] <= record.time <= span[1]]
            if len(kept) < len(records):
                count = counted(len(records) - len(kept), "record")
                log.warning("%s: passed over %s from when another board was there", station, count)
            records = kept
    added = archive.add_records(upload.log, records)
    archive.add_events(upload.log, map(unpack_event, _chunks(events, EVENTS)))
    cursors = (
        _advance(archive, upload.log, "records", upload.records, closed),
        _advance(archive, upload.log, "events", upload.events, events),
    )
    archive.commit()
    return added, *cursors
