"""The archive's events, in words."""

import json
from datetime import tzinfo
from pathlib import Path
from typing import Any

from gaugehouse_shared.events import Event
from gaugehouse_shared.quantities import EPOCH_UNIX

from ..base.files import is_archive
from ..base.units import Units
from .archive import Archive, archive_of, open_archive
from .wording import Wording


def details(archive: Archive, kind: str) -> list[tuple[str, Event, dict[str, Any]]]:
    """Return the events of a kind whose detail is JSON, each with its log."""
    return [(log, e, json.loads(e.detail)) for log, e in archive.events() if e.kind == kind]


def read_alarm(event: Event, words: Wording) -> tuple[str, bool, str]:
    """Return an alarm's name, whether it began, and its value or cause in words."""
    name, state, about = [*event.detail.split(" ", 2), "", ""][:3]
    if about.removeprefix("-").isdecimal():
        value = int(about)
        about = {
            "discharge": f"the discharge is {words.flow(value)} {words.units.discharge_symbol}",
            "rise": f"the stage changes by {words.length(value)} an hour",
            "battery": f"the battery is at {value / 100:.2f} V",
        }.get(name.split("_")[0], f"the stage is {words.length(value)}")
    return name, state == "on", about


def _in_words(event: Event, words: Wording) -> str:
    if event.kind == "alarm":
        name, is_on, about = read_alarm(event, words)
        return f"{name} {'began' if is_on else 'ended'}" + f": {about}" * bool(about)
    if event.kind == "clock":
        change = json.loads(event.detail)
        return f"from {words.time(change['before'])} to {words.time(change['after'])}"
    if event.kind == "staff":
        check = json.loads(event.detail)
        staff, sensed, before, after = (
            words.length(check[key]) for key in ("staff", "sensed", "before", "after")
        )
        return f"{check['gauge']}: staff {staff}, sensor {sensed}; offset from {before} to {after}"
    return event.detail


def worded_events(archive: Archive, units: Units, zone: tzinfo) -> list[tuple[int, str, str]]:
    """Return each event's time in seconds from 1970, its kind, and its detail in words."""
    words = Wording(units, zone)
    return [(e.time + EPOCH_UNIX, e.kind, _in_words(e, words)) for _, e in archive.events()]


def events_beside(record: Path, units: Units, zone: tzinfo) -> list[tuple[int, str, str]]:
    """Return the events of an archive, or of the one beside a downloaded CSV, if there is one."""
    if not is_archive(path := archive_of(record)):
        return []
    with open_archive(path, create=False) as archive:
        return worded_events(archive, units, zone)
