"""Reads the events whose detail is JSON: staff readings, and settings of the clock.

Levels and times are in the logger's units.
"""

import json
from typing import Any, NamedTuple

from gaugehouse_shared.log_format.events import Event

from ...base.errors import GaugehouseError

SAME_VISIT_S = 3600  # a staff reading gives way to another that follows so soon


class StaffCheck(NamedTuple):
    gauge: str
    staff: int
    sensed: int  # with the offset that it had before
    before: int  # the gauge's offset
    after: int

    @property
    def found(self) -> int:
        """By how much the staff stood above the sensor's reading."""
        return self.staff - self.sensed

    @property
    def left(self) -> int:
        """The same, once the offset was changed."""
        return self.found - (self.after - self.before)


class ClockStep(NamedTuple):
    before: int
    after: int
    unset_from: int  # the first record that was taken with no clock, or else `count`
    count: int  # type: ignore[assignment]  # of the records taken until then

    @property
    def seconds(self) -> int:
        return self.after - self.before


def _fields(event: Event, types: dict[str, type]) -> list[Any]:
    try:
        detail = json.loads(event.detail)
        if all(isinstance(detail[name], kind) for name, kind in types.items()):
            return [detail[name] for name in types]
    except (ValueError, KeyError, TypeError):
        pass
    raise GaugehouseError(
        f"the {event.kind} event numbered {event.number} cannot be read. It is damaged, or of a "
        "newer release."
    )


def staff_check(event: Event, gauge: str | None = None) -> StaffCheck | None:
    """Return None for another kind of event, or for a check of another gauge than that."""
    if event.kind != "staff":
        return None
    check = StaffCheck(*_fields(event, StaffCheck.__annotations__))
    return check if gauge in (None, check.gauge) else None


def clock_step(event: Event) -> ClockStep | None:
    """Return None for another kind of event."""
    return ClockStep(*_fields(event, ClockStep.__annotations__)) if event.kind == "clock" else None
