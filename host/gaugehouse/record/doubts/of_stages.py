"""The checks on the stages."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gaugehouse_shared import flags

from ...base.flag_words import DELETED, MEANINGS, STATIONS_DOUBTS, flag_names
from ...base.times import DAY
from ...base.units import UNLIKELY_DRIFT_M
from ..cadence import runs
from ..mending.screening import Fault, is_deleted, screen
from .evidence import Doubt, Evidence

_STAFF_OUT_OF_LINE_M = 0.05  # beyond the errors found before and after it
_MOST_DRIFT_M = 0.1  # between two staff readings
_GAUGED_STAGE_APART_M = 0.05
_GAUGING_S = 3600  # on each side of its time
_FLAGS = {"spike": flags.SPIKE, "flat": flags.STUCK, "step": flags.STAGE_SUSPECT}
_CURES = {
    "spike": "delete it, or keep it if the river did so",
    "flat": "delete it and fill or estimate it, or keep it if the water stood still",
    "step": "add an offset, or keep its first reading if the river did so",
    "gap": "fill it or estimate it, or keep it as a gap",
}


def _steps_under_deletions(seen: Evidence) -> list[Fault]:
    """To delete the day on which a sensor was knocked does not put it back."""
    readings, is_gone = seen.flows.readings, seen.flows.flags & DELETED != 0
    if readings.raw_stage is None or not is_gone.any():
        return []
    added = np.where(is_gone, np.nan, readings.stage - readings.raw_stage)
    latest = np.maximum.accumulate(np.where(np.isnan(added), 0, np.arange(len(added))))
    stage = np.where(is_gone, readings.raw_stage + np.nan_to_num(added[latest]), readings.stage)
    deleted = seen.time[is_gone]
    return [
        fault
        for fault in screen(replace(readings, stage=stage, velocity=None))
        if fault.kind == "step" and fault.start in deleted
        if not is_gone[(seen.time >= fault.start) & (seen.time <= fault.end)].all()
    ]


def sensor_faults(seen: Evidence) -> Iterator[Doubt]:
    faults = screen(seen.flows.readings)
    steps = [fault for fault in faults if fault.kind == "step"]
    for hidden in _steps_under_deletions(seen):
        if not any(hidden.start <= step.start <= hidden.end for step in steps):
            faults.append(hidden)
    for fault in faults:
        kind = fault.kind.removeprefix("velocity ")
        what, size = (
            ("stage", f" by {seen.length(fault.size)}") if kind == fault.kind else ("velocity", "")
        )
        way = "up" if fault.size > 0 else "down"
        cause = {
            "spike": f"the {what} leaps{size} and comes straight back",
            "flat": f"the {what} stands still, as that of a stuck sensor does",
            "step": f"the stage steps {way}{size}, as when a sensor is moved",
            "gap": "there are no readings",
        }[kind]
        if kind != "gap":
            moment = fault.start if kind == "step" else None
            yield Doubt(
                fault.kind, fault.start, fault.end, cause, _CURES[kind], _FLAGS[kind], moment
            )
        elif not is_deleted(fault, seen.entries, seen.time):
            yield Doubt(kind, *fault.lacking(), cause, _CURES[kind])


def stations_findings(seen: Evidence) -> Iterator[Doubt]:
    """The readings carry these flags already."""
    present = int(np.bitwise_or.reduce(seen.flows.flags)) & STATIONS_DOUBTS
    for bit in (1 << n for n in range(present.bit_length()) if present >> n & 1):
        (name,) = flag_names(bit)
        for start, end in runs(seen.time[seen.flows.flags & bit != 0], DAY):
            cause = f"the stages came flagged {name}: {MEANINGS[name]}"
            yield Doubt(
                "station", start, end, cause, "delete them, or keep them once they are right"
            )


def staff_readings(seen: Evidence) -> Iterator[Doubt]:
    if (staff := seen.staff) is None:
        return
    trims = staff.found - staff.left
    error = staff.found + np.cumsum(trims) - trims  # as if the sensor had never been trimmed
    first, last = min(seen.time.min(), staff.time[0]), max(seen.time.max(), staff.time[-1])

    def doubt(row: int, start: int, end: int, metres: float) -> Doubt:
        cause = f"a staff reading is {seen.length(metres)} out of line with the sensor's drift"
        cure = "strike it if it was mistyped, add an offset if the sensor moved, or keep it"
        when = int(staff.time[row])
        return Doubt("staff", int(start), int(end), cause, cure, flags.STAGE_SUSPECT, when)

    beside = np.array([error[:-2], error[2:]])
    apart = error[1:-1] - np.clip(error[1:-1], beside.min(axis=0), beside.max(axis=0))
    slips = np.flatnonzero(np.abs(apart) > _STAFF_OUT_OF_LINE_M) + 1
    for row in slips.tolist():
        yield doubt(row, staff.time[row - 1] + 1, staff.time[row + 1] - 1, apart[row - 1])
    rows = np.setdiff1d(np.arange(len(error)), slips)
    for before, row in zip(rows[:-1], rows[1:], strict=True):
        if abs(drift := error[row] - error[before]) > _MOST_DRIFT_M:
            # Either may be the slip, and the error of one at an end is held beyond it.
            start = first if before == 0 else staff.time[before] + 1
            yield doubt(row, start, last if row == rows[-1] else staff.time[row], drift)
    if len(error) == 1 and abs(error[0]) > UNLIKELY_DRIFT_M:
        yield doubt(0, first, last if staff.left[0] else staff.time[0], error[0])


def between_sound(seen: Evidence, when: int, sound: np.ndarray) -> tuple[int, int]:
    """Return the period from the sound gauging before a time to the one after it."""
    start = sound[sound < when].max(initial=min(seen.time.min() - 1, when - 1)) + 1
    return int(start), int(sound[sound > when].min(initial=max(seen.time.max() + 1, when + 1)) - 1)


def gauged_stages(seen: Evidence) -> Iterator[Doubt]:
    if (gaugings := seen.gaugings) is None:
        return
    known = ~np.isnan(seen.flows.readings.stage)
    time, stage = seen.time[known], seen.flows.readings.stage[known]
    apart = np.full(len(gaugings), np.nan)
    for row, when in enumerate(gaugings.time):
        # One at about midnight has a date and no time.
        is_undated = (when + seen.days.utc_offset + 3600) % DAY in (0, 3600)
        near = stage[
            (time >= when - _GAUGING_S) & (time <= when + (DAY if is_undated else _GAUGING_S))
        ]
        if len(near) and not seen.days.dates_only:
            apart[row] = gaugings.stage[row] - np.clip(gaugings.stage[row], near.min(), near.max())
    sound = gaugings.time[np.abs(apart) <= _GAUGED_STAGE_APART_M]
    if seen.staff is not None:
        sound = np.append(sound, seen.staff.time)
    for row in np.flatnonzero(np.abs(apart) > _GAUGED_STAGE_APART_M).tolist():
        when = int(gaugings.time[row])
        side = "above" if apart[row] > 0 else "below"
        yield Doubt(
            "gauged stage",
            *between_sound(seen, when, sound),
            f"gauging {gaugings.id[row]} has a stage {seen.length(apart[row])} {side} the record",
            "add an offset if the sensor was wrong, mend the gauging, or keep the gauging's time",
            flags.STAGE_SUSPECT,
            when,
        )
