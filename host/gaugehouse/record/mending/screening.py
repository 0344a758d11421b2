"""Finds the faults of a sensor in a series of stages. A river's own changes have neighbours that
change too, so each test weighs a jump or a stillness against the steps around it."""

from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Floats, Ints, Mask
from ...base.errors import GaugehouseError
from ...base.flag_words import FILLED
from ...base.series import Readings
from ...base.times import DAY
from ..cadence import gaps, long_gap, nearby, row_quantiles, usual_steps
from .corrections_file import Correction

_LEAST_SPIKE_M = 0.03
_LEAST_STEP_M = 0.05
_JUMP_RATIO = 8  # to the steps around it
_AROUND = 6  # steps on each side
_FEWEST_AROUND = 3  # with fewer steps in all, nothing shows what is usual
_MOST_SPIKE_READINGS = 8
_LONGEST_SPIKE_S = 3 * 3600  # between sparser readings, a whole flood may come and go
_LEAST_FLAT_S, _LEAST_FLAT_READINGS = 3 * 3600, 8
_SURELY_FLAT_S = 7 * DAY
_MISSED_CHANGES = 25  # that the readings on each side would have made in the time


@dataclass(frozen=True)
class Fault:
    kind: str  # spike, flat, step or gap; or velocity spike or velocity flat
    start: int
    end: int
    size: float = np.nan  # in metres
    cure: str = ""  # delete, offset or fill
    usual_step: float = 0

    def lacking(self) -> tuple[int, int]:
        """Return the times of the first and the last reading that a gap lacks."""
        step = min(int(self.usual_step), (self.end - self.start) // 2)
        return self.start + step, self.end - step


def is_deleted(gap: Fault, entries: list[Correction], time: Ints) -> bool:
    deletions = [entry for entry in entries if entry.action == "delete"]
    within = time[(time > gap.start) & (time < gap.end)] if deletions else time[:0]
    return bool(len(within)) and any(
        entry.start <= within.min() and within.max() <= entry.end for entry in deletions
    )


def _usual_change(change: Floats, first: Ints, last: Ints, share: float) -> Floats:
    """Return a quantile of the sizes of the steps before one step and after another."""
    around = np.hstack(
        [nearby(change, first - _AROUND, _AROUND), nearby(change, last + 1, _AROUND)]
    )
    return np.nan_to_num(row_quantiles(np.abs(around), share))


def _spikes(time: Ints, stage: Floats) -> list[tuple[int, int, float]]:
    """Return the first and last row and the size of each short leap that comes straight back."""
    change, found = np.diff(stage), []
    leap = np.sign(change) * (np.abs(change) > _LEAST_SPIKE_M)
    taken = np.zeros(len(stage), bool)
    for count in range(1, _MOST_SPIKE_READINGS + 1):
        out = np.flatnonzero(leap[:-count] * leap[count:] < 0)
        back = out + count
        before, after, run = stage[out], stage[back + 1], nearby(stage, out + 1, count)
        above = run.min(axis=1) - np.maximum(before, after)
        size = np.maximum(above, np.minimum(before, after) - run.max(axis=1))
        usual = _JUMP_RATIO * _usual_change(change, out, back, 0.75)
        own = 4 * np.maximum(np.abs(after - before), np.ptp(run, axis=1))
        beside = np.abs(np.hstack([nearby(change, out - 1, 1), nearby(change, back + 1, 1)]))
        is_between_two = (beside > size[:, None] / 2).all(axis=1)
        is_short = time[back + 1] - time[out + 1] <= _LONGEST_SPIKE_S
        is_short &= time[out + 1] - time[out] <= _LONGEST_SPIKE_S
        alone = (size > np.maximum(np.maximum(usual, own), _LEAST_SPIKE_M)) & ~is_between_two
        for n in np.flatnonzero(alone & is_short):
            if not taken[out[n] : back[n] + 2].any():
                taken[out[n] + 1 : back[n] + 1] = True
                found.append((out[n] + 1, back[n], size[n] if above[n] > 0 else -size[n]))
    return found


def _steps(time: Ints, stage: Floats) -> Mask:
    change = np.diff(stage)
    rows = np.flatnonzero((np.abs(change) > _LEAST_STEP_M) & (np.diff(time) <= _LONGEST_SPIKE_S))
    # Across a gap, the river had that much longer to move.
    longer = np.maximum(
        np.diff(time)[rows] / _usual_change(np.diff(time) * 1.0, rows, rows, 0.5).clip(1), 1
    )
    usual = np.maximum(
        _usual_change(change, rows, rows, 0.75) * _JUMP_RATIO,
        4 * _usual_change(change, rows, rows, 1),
    )
    found = np.zeros(len(change), bool)
    found[rows] = (np.abs(change[rows]) > usual * longer) & (len(change) > _FEWEST_AROUND)
    return found


def _flats(time: Ints, stage: Floats, steps: Mask) -> list[tuple[int, int]]:
    """Return the first and last row of each stillness that its surroundings make unlikely."""
    moves = np.diff(stage) != 0
    ends = np.append(np.flatnonzero(moves), len(stage) - 1)
    starts = np.append(0, ends[:-1] + 1)
    long = (time[ends] - time[starts] >= _LEAST_FLAT_S) & (ends - starts >= _LEAST_FLAT_READINGS)
    found = []
    for first, last in zip(starts[long], ends[long], strict=True):
        count = last - first
        before, after = moves[max(first - count, 0) : first], moves[last : last + count]
        # At the record's end only one side speaks, so it must speak louder.
        missed = min(before.sum(), after.sum() if len(after) else before.sum() / 2)
        has_leapt = first > 0 and last < len(steps) and steps[first - 1] and steps[last]
        if missed >= _MISSED_CHANGES or has_leapt or time[last] - time[first] >= _SURELY_FLAT_S:
            found.append((first, last))
    return found


def _step_faults(time: Ints, stage: Floats, steps: Ints) -> list[Fault]:
    """A step lasts until one that takes it back, or else to the record's end."""
    sizes, faults, used = np.diff(stage)[steps], [], set()
    for n, (row, size) in enumerate(zip(steps, sizes, strict=True)):
        if n not in used:
            returns = n + 1 < len(steps) and abs(sizes[n + 1] + size) < 0.25 * abs(size)
            used.add(n + returns)
            end = time[steps[n + 1]] if returns else time[-1]
            faults.append(Fault("step", int(time[row + 1]), int(end), size, "offset"))
    return faults


def screen(readings: Readings) -> list[Fault]:
    if readings.time is None:
        raise GaugehouseError("screening needs a time for each stage")
    faults = _stage_faults(readings)
    if readings.velocity is not None:
        # Only a deletion acts on a velocity.
        faults += [
            replace(fault, kind=f"velocity {fault.kind}")
            for fault in _stage_faults(replace(readings, stage=readings.velocity, raw_stage=None))
            if fault.cure == "delete"
        ]
    return sorted(faults, key=lambda fault: fault.start)


def _stage_faults(readings: Readings) -> list[Fault]:
    assert readings.time is not None
    rows = np.flatnonzero(~np.isnan(readings.stage))
    rows = rows[np.unique(readings.time[rows], return_index=True)[1]]
    # A prorated correction would hide that the sensor stood still.
    as_read = (readings.stage if readings.raw_stage is None else readings.raw_stage)[rows]
    if readings.flags is not None:
        as_read[readings.flags[rows] & FILLED != 0] = np.nan
    time, stage = readings.time[rows], readings.stage[rows]
    if len(rows) < 2:
        return []
    longest, faults, holes = long_gap(time), [], np.flatnonzero(gaps(time))
    for row, usual in zip(holes, usual_steps(time)[holes] if len(holes) else [], strict=True):
        cure = "fill" * bool(time[row + 1] - time[row] <= longest)
        faults.append(
            Fault(
                "gap",
                int(time[row]),
                int(time[row + 1]),
                np.diff(stage[row : row + 2])[0],
                cure,
                usual,
            )
        )
    kept = np.ones(len(time), bool)
    for first, last, size in _spikes(time, stage):
        faults.append(Fault("spike", int(time[first]), int(time[last]), size, "delete"))
        kept[first : last + 1] = False
    time, stage = time[kept], stage[kept]
    steps = _steps(time, stage)
    for first, last in _flats(time, as_read[kept], steps):
        is_false = first > 0 and steps[first - 1]  # else the first reading was a true one
        faults.append(
            Fault("flat", int(time[first + (not is_false)]), int(time[last]), cure="delete")
        )
        steps[max(first - 1, 0) : last + 1] = False
    return faults + _step_faults(time, stage, np.flatnonzero(steps))
