"""A station's signed upload, and its way into the archive that `download` fills too."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from gaugehouse_shared.errors import FormatError
from gaugehouse_shared.log_format.chunk import EVENTS, LONGEST_CHUNK, RECORDS, find_chunks
from gaugehouse_shared.log_format.events import unpack_event
from gaugehouse_shared.log_format.unpacking import unpack_records
from gaugehouse_shared.messages import signing
from gaugehouse_shared.record import Record

from ..record.archive.database import Archive, open_archive
from ..station.link.download import FIRST_NUMBER

_HEAD_FIELDS = 10  # before the two pieces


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
    first_under_id: int = 0  # the number of the first record since its id was changed


class Stored(NamedTuple):
    added: int
    set_aside: int
    records_cursor: int
    events_cursor: int


def open_upload(key: bytes, station: str, message: bytes) -> Upload:
    counter, payload = signing.unsealed(key, signing.UPLOAD, station, message)
    head, _, data = payload.partition(b"\n")
    try:
        fields = json.loads(head)
        records, events, *renamed = fields[_HEAD_FIELDS:]
        rest = (Piece(*records), Piece(*events), data, *renamed)
        return Upload(counter, *fields[:_HEAD_FIELDS], *rest)
    except (ValueError, TypeError):
        raise FormatError("the upload is malformed") from None


def _chunks(data: bytes, mark: bytes) -> list[bytes]:
    return [data[start:end] for start, end in find_chunks(data, mark)]


def _cursor(archive: Archive, log_id: str, name: str, piece: Piece) -> int:
    cursor = archive.cursor(log_id, name)
    return cursor if cursor <= piece.end else 0


def _advance(archive: Archive, log_id: str, name: str, piece: Piece, data: bytes) -> int:
    """Move the cursor only over whole chunks that follow on from it."""
    cursor = _cursor(archive, log_id, name, piece)
    ends = [end for _, end in find_chunks(data, RECORDS if name == "records" else EVENTS)]
    taken = len(data) if piece.is_whole else max([len(data) - LONGEST_CHUNK, *ends])
    if piece.cursor <= cursor:
        cursor = max(cursor, piece.start + taken)
    archive.move_cursor(log_id, name, cursor)
    return cursor


def aside_of(archive: Path) -> Path:
    return archive.with_suffix(".set-aside.sqlite")


def _first_number(archive: Archive, station: str, upload: Upload) -> int:
    """What was logged under another id may be of another site, so only the user lets it in."""
    first, newest = archive.cursor(upload.log, FIRST_NUMBER), archive.newest(upload.log, 1)
    is_let_in = newest and (
        archive.station()[0] != station or newest[0].number + 1 >= upload.first_under_id
    )
    if upload.first_under_id > first and not is_let_in:
        archive.move_cursor(upload.log, FIRST_NUMBER, first := upload.first_under_id)
    return first


def _sort_out(
    archive: Archive, upload: Upload, first: int, records: list[Record]
) -> tuple[list[Record], list[Record]]:
    """Return the station's records, and those that may be of somewhere else."""
    spans = [span for log in set(archive.logs()) - {upload.log} if (span := archive.span(log))]
    own: list[Record] = []
    doubtful: list[Record] = []
    for record in records:
        if record.number >= first:
            is_shared = any(start <= record.time <= end for start, end in spans)
            (doubtful if is_shared else own).append(record)
        elif record.number < upload.first_under_id:
            doubtful.append(record)
    return own, doubtful


def store(archive: Archive, station: str, upload: Upload) -> Stored:
    """All is committed by the time that it returns."""
    split = upload.records.length + upload.events.length
    closed, events = (
        upload.data[: upload.records.length],
        upload.data[upload.records.length : split],
    )
    first = _first_number(archive, station, upload)
    archive.admit(upload.log, station, upload.units, upload.time_zone)
    chunks = _chunks(closed, RECORDS) + _chunks(upload.data[split:], RECORDS)
    records = [record for chunk in chunks for record in unpack_records(chunk)]
    own, doubtful = _sort_out(archive, upload, first, records)
    set_aside = 0
    if doubtful:
        with open_archive(aside_of(archive.path)) as aside:
            aside.admit(upload.log, "", upload.units, upload.time_zone)
            set_aside = aside.add_records(upload.log, doubtful)
            aside.commit()
    added = archive.add_records(upload.log, own)
    # The order of events has meaning, so any that come early wait to be sent again.
    if upload.events.cursor <= _cursor(archive, upload.log, "events", upload.events):
        archive.add_events(upload.log, map(unpack_event, _chunks(events, EVENTS)))
    cursors = (
        _advance(archive, upload.log, "records", upload.records, closed),
        _advance(archive, upload.log, "events", upload.events, events),
    )
    archive.commit()
    return Stored(added, set_aside, *cursors)
