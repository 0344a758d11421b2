"""What an upload has to tell a duty officer. Each alarm's notices go on, off, on, in turn."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from gaugehouse_shared.log_format.chunk import EVENTS, find_chunks
from gaugehouse_shared.log_format.events import Event, unpack_event

from ..record.archive.events import read_alarm
from ..record.wording import Wording
from .intake import Upload
from .roll import Heard

Notice = dict[str, Any]


def notice(station: str, alarm: str, is_on: bool, time: str, text: str) -> Notice:
    state = "on" if is_on else "off"
    return {
        "station": station,
        "alarm": alarm,
        "state": state,
        "time": time,
        "text": f"{station}: {text}",
    }


def _later_events(upload: Upload, after: int) -> Iterator[tuple[int, Event]]:
    """Yield each with the address of its end."""
    data = upload.data[upload.records.length :][: upload.events.length]
    for start, end in find_chunks(data, EVENTS):
        if upload.events.start + start >= after:
            yield upload.events.start + end, unpack_event(data[start:end])


def alarm_notices(
    station: str, heard: Heard, upload: Upload, has_all_events: bool, words: Wording
) -> tuple[Heard, list[Notice]]:
    told, until, notices = list(heard.alarms), heard.events_told, []

    def tell(name: str, is_on: bool, when: int, how: str, about: str = "") -> None:
        if is_on != (name in told):
            (told.append if is_on else told.remove)(name)
            text = f"alarm {name} {how} {words.time(when)}" + f": {about}" * bool(about)
            notices.append(notice(station, name, is_on, words.time(when), text))

    for end, event in _later_events(upload, heard.events_told):
        until = end
        if event.kind == "alarm":
            name, is_on, about = read_alarm(event, words)
            tell(name, is_on, event.time, "began at" if is_on else "ended at", about)
    # Its events may have gone to a download or another receiver, or with a wiped flash.
    if has_all_events or until == upload.events.end:
        until = upload.events.end
        active = upload.alarms + ["no_rating"] * (upload.rating is None and heard.has_had_rating)
        for name in dict.fromkeys(told + active):
            tell(name, name in active, upload.clock, "is on at" if name in active else "is off at")
    return replace(heard, alarms=told, events_told=until), notices


def fate_of_queued(heard: Heard, upload: Upload, key_mark: str) -> str | None:
    """Return why a queued rating is not in force, or "" if it is, or None while it waits."""
    counter, rating, signed_with = heard.queued
    if signed_with != key_mark:
        return "the station has a new key"
    if upload.refused and upload.refused[0] == counter:
        return upload.refused[1]
    if upload.rating_counter < counter:
        return None
    return "" if upload.rating == rating else "another was pushed after it"
