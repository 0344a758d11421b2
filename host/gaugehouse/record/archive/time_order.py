"""The archive's records in time order, with the times and the doubts that its events give them."""

import contextlib
import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from gaugehouse_shared import flags
from gaugehouse_shared.log_format.events import Event
from gaugehouse_shared.quantities import STAFF_TOLERANCE, STEPS_PER_METRE
from gaugehouse_shared.record import CHANNELS, Record

from ...base.errors import GaugehouseError
from ...base.flag_words import TIME_IN_DOUBT
from ...base.measures import channel
from ...base.progress import progress
from ...base.series import Flows
from ...base.times import WRONG_CLOCK_S
from ...base.units import Units
from ...bundle.logger_engine import to_flows
from ..csv_output import level_cells, number_cells
from .database import Archive
from .event_details import SAME_VISIT_S, ClockStep, StaffCheck, clock_step, staff_check


@dataclass
class _Setting:
    """It ends a run of records, which start where the clock was last known to be right."""

    first: int
    step: ClockStep
    was_wrong: bool = False


class _ClockSettings:
    """What the settings of a logger's clock say of the times in one log."""

    def __init__(self, events: Iterable[Event]) -> None:
        self._settings: list[_Setting] = []
        first = 0
        for event in events:
            if step := clock_step(event):
                self._settings.append(_Setting(first, step))
                first = step.count
            elif event.kind == "download" and (
                seen := re.search(r"right after (\d+)", event.detail)
            ):
                first = int(seen[1])
        undone = 0
        for setting in reversed(self._settings):
            step = setting.step
            # A step that the next one takes back was itself the mistake.
            was_set = step.unset_from == step.count
            setting.was_wrong = (
                was_set and min(abs(step.seconds), abs(step.seconds + undone)) > WRONG_CLOCK_S
            )
            undone = step.seconds if setting.was_wrong else 0

    def mend(self, record: Record) -> None:
        """Date a record that was taken with no clock, or flag one whose clock proved wrong."""
        for setting in self._settings:
            step = setting.step
            if record.flags & flags.TIME_UNSET:
                if step.unset_from <= record.number < step.count:
                    record.time += step.seconds
                    record.flags ^= flags.TIME_UNSET | flags.TIME_RESTORED
                    return
            elif setting.first <= record.number < step.count and setting.was_wrong:
                record.flags |= flags.TIME_SUSPECT
            elif (
                record.number < step.count
                and 0 < record.time - step.after <= -step.seconds <= WRONG_CLOCK_S
            ):
                # A small step back. The records after it cover this time again.
                record.flags |= flags.TIME_SUSPECT


class _StaffSlips:
    """The times in one log for which a gauge was set to a staff reading that was then put right."""

    def __init__(self, events: Iterable[Event]) -> None:
        self._slips: list[tuple[int, int, StaffCheck]] = []
        set_at: dict[str, int] = {}
        for event in events:
            with contextlib.suppress(GaugehouseError):  # it must not keep the record from anyone
                if (check := staff_check(event)) and check.after != check.before:
                    start, set_at[check.gauge] = set_at.get(check.gauge), event.time
                    is_large = abs(check.after - check.before) > STAFF_TOLERANCE
                    if is_large and start is not None and event.time - start <= SAME_VISIT_S:
                        self._slips.append((start, event.time, check))

    def flag(self, record: Record) -> None:
        for start, end, check in self._slips:
            if start <= record.time <= end and (
                check.gauge != "stage" or record.offset in (None, check.before)
            ):
                record.flags |= flags.STAGE_SUSPECT


def _in_time_order(archive: Archive) -> list[Record]:
    every = archive.events()
    events = {log: [event for own, event in every if own == log] for log in archive.logs()}
    clocks = {log: _ClockSettings(own) for log, own in events.items()}
    slips = {log: _StaffSlips(own) for log, own in events.items()}
    records = []
    for log, record in archive.records():
        slips[log].flag(record)
        clocks[log].mend(record)
        records.append(record)
    records.sort(key=lambda record: record.time)
    # Of the records that share a time, the last taken that is in no other doubt stands for it.
    for earlier, later in itertools.pairwise(r for r in records if not r.flags & TIME_IN_DOUBT):
        if earlier.time == later.time:
            earlier.flags |= flags.TIME_SUSPECT
    return records


@progress("Reading the archive")
def archived_flows(archive: Archive, units: Units) -> Flows:
    records = _in_time_order(archive)

    def column(name: str) -> np.ndarray:
        return np.array([getattr(record, name) for record in records], dtype=float)

    extra = {
        "battery_v": number_cells(column("battery") / 100),
        f"offset_{units.length}": level_cells(column("offset") / STEPS_PER_METRE, units, True),
        # The letter keeps a spreadsheet from reading an id such as 12e45678 as a number.
        "rating": ["" if record.rating is None else f"r{record.rating:08x}" for record in records],
    }
    for name in CHANNELS:
        if not np.isnan(values := column(name)).all():
            shown = channel(name, units)
            extra[shown.column] = (
                level_cells(values / STEPS_PER_METRE, units, True)
                if name == "velocity"
                else number_cells(values / shown.steps, 11)
            )
    return replace(to_flows(records), extra=extra)
