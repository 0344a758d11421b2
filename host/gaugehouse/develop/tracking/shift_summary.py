"""What following a control has done to a rating, in words."""

from datetime import datetime

import numpy as np

from ...base.series import Readings
from ...base.times import format_time
from ...base.units import counted, figures
from ...rating.due import gauging_due
from ...rating.exact import compute_exact
from ...rating.model import Rating, RatingFile
from ...rating.shifting import Shift
from .update import Update

_MOST_LISTED = 12


def _day(file: RatingFile, time: int) -> str:
    return format_time(time, file.zone)[:10]


def _shift_words(file: RatingFile, rating: Rating, shift: Shift) -> str:
    assert rating.ageing
    stage = np.array([rating.ageing.gaugings[-1][1]])
    size = f"{shift.points.held(stage)[0]:+z.3f} ± {2 * shift.own_uncertainty:.3f}"
    words = f"  {_day(file, shift.start)}: {'steps' if shift.step else 'drifts'} to {size} "
    remarks = ["provisional"] * shift.provisional + [shift.note] * bool(shift.note)
    if shift.window and not shift.note:
        remarks.append("some time from {} to {}".format(*(_day(file, t) for t in shift.window)))
    return words + ", ".join([file.units.length, *remarks])


def _listed(file: RatingFile, rating: Rating, shifts: list[Shift]) -> list[str]:
    more = len(shifts) - _MOST_LISTED
    lines = [_shift_words(file, rating, shift) for shift in shifts[-_MOST_LISTED:]]
    return [f"  {more} earlier, which `gaugehouse shift list` gives"] * (more > 0) + lines


def due_words(file: RatingFile, rating: Rating) -> list[str]:
    if not (due := gauging_due(rating)):
        return []
    flood = f"after a flood above {due.flood_stage:.2f} {file.units.length}"
    if due.time is None:
        return [f"The next gauging is due {flood}."]
    if due.time <= due.last_gauged:
        return [f"A gauging is due now, best at {due.stages}: {due.cause}."]
    return [
        f"The next gauging is due from {_day(file, due.time)} ({due.cause}), or {flood}. "
        + "That date has passed. " * (due.time < datetime.now().timestamp())
        + f"It is best made at {due.stages}."
    ]


def fit_in_words(file: RatingFile) -> list[str]:
    rating = file.ratings[-1]
    if not rating.shifts:
        return ["The gaugings show no shift.", *due_words(file, rating)]
    steps = [shift for shift in rating.shifts if shift.step]
    head = f"{counted(len(rating.shifts), 'shift')}, with {counted(len(steps), 'step')}"
    return [head + ":" * bool(steps), *_listed(file, rating, steps), *due_words(file, rating)]


def _flow_words(file: RatingFile, stage: float, fall: float, time: int) -> tuple[str, float]:
    flows = compute_exact(
        file, Readings(np.array([stage]), np.array([time]), fall=np.array([fall]))
    )
    flow, lower, upper = (
        float(part[0]) / file.units.cubic_metres
        for part in (flows.discharge, flows.lower, flows.upper)
    )
    if np.isnan(flow):
        return "none", flow
    reach = "" if np.isnan(upper) else f" ({figures(lower, 3)} to {figures(upper, 3)})"
    return figures(flow, 3) + reach, flow


def _changed_from(old: Rating, new: Rating) -> int | None:
    """Return the last time up to which the discharges are the same, if they differ."""
    times = np.unique([s.start + step for r in (old, new) for s in r.schedule for step in (-1, 0)])
    stages = np.unique([x for r in (old, new) for s in r.shifts for x in s.points.x])
    grid = [part.ravel() for part in np.meshgrid(stages, times.astype(np.int64))]
    differs = np.abs(old.shift(*grid) - new.shift(*grid)) * new.units.metres > 2e-4
    if not differs.any():
        return None
    return int(times[max(np.searchsorted(times, grid[1][differs].min()) - 1, 0)]) + 1


def changes_in_words(old: RatingFile, new: RatingFile, found: Update) -> list[str]:
    before, after, units = old.ratings[found.number], new.ratings[found.number], new.units
    lines = [f"{counted(len(found.new), 'new gauging')}."]
    if (start := _changed_from(before, after)) is not None:
        lines.append(f"Discharges change from {_day(new, start)}. At the latest gauging's stage:")
        shifts = [s for s in found.shifts if s.start > found.cut and s.note != "foreseen"]
        lines += _listed(new, after, shifts)
        kept = {shift.start for shift in after.shifts}
        lines += [
            f"  {_day(new, shift.start)}: that step is taken out"
            for shift in before.shifts
            if shift.step and shift.start not in kept
        ]
    elif found.warnings:
        lines.append("No discharge changes.")
    else:
        lines.append("The rating holds as it is: no discharge changes.")
    if len(latest := found.new):
        where = latest.stage[-1], latest.fall[-1], int(latest.time[-1])
        (was, _), (now, _) = (_flow_words(file, *where) for file in (old, new))
        lines.append(
            f"Gauging {latest.id[-1]} of {_day(new, where[2])} is "
            f"{figures(latest.discharge[-1] / units.cubic_metres, 3)} {units.discharge_symbol} at "
            f"{where[0] / units.metres:.3f} {units.length}. "
            f"The rating gave {was}, and now gives {now}."
        )
    return lines + due_words(new, after)
