"""Brings a rating up to date with new gaugings. What came before them stays as it was."""

from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Mask
from ...base.errors import GaugehouseError
from ...base.gaugings import Gaugings
from ...base.progress import progress
from ...base.times import DAY, format_time
from ...hydraulics.curves import Points
from ...rating.ageing import Ageing
from ...rating.model import Rating, RatingFile
from ...rating.shifting import Shift, prorated_towards
from ..deviations import Deviations, against
from .course import Course
from .floods import Floods
from .following import Followed, follow, implied_by
from .history import history
from .implied import YEAR
from .sifting import left_aside, require_dates, usable
from .stating import bad_gaugings, course_for, gauge_again, gauging_rows, shifts_along
from .widening import ageing_of

_SAID_TO_JUMP = 0.5  # the least chance of a jump where a person entered a step
_FAR, _HUGE = np.log(1.3), np.log(2)  # in ln Q
_ENOUGH_TO_JUDGE = 3  # gaugings, which can do without the curve's own word


@dataclass(frozen=True)
class Update:
    number: int  # of the rating in its file
    cut: int  # fitted shifts after this give way to the new
    shifts: list[Shift]
    ageing: Ageing
    new: Gaugings
    warnings: list[str]


def _cut(rating: Rating, gaugings: Gaugings, changed_at: float) -> int:
    """Return the last time that is settled: that of a gauging, or of what a person entered."""
    unsettled = min([changed_at, *(s.start for s in rating.shifts if s.provisional)])
    settled = gaugings.time[gaugings.time < unsettled]
    entered = [s.start if s.until is None else s.until for s in rating.shifts if not s.fitted]
    starts = [] if rating.start is None else [rating.start - 1]
    return int(max([*settled[-1:], *entered, *starts], default=-(2**40)))


def _habits(rating: Rating, found: Deviations, floods: Floods | None) -> Followed:
    """They are learnt from the whole shift, whoever entered it."""
    whole = replace(found, applied_shift=0 * found.applied_shift)
    is_short = len(found.gaugings) < _ENOUGH_TO_JUDGE
    seen = implied_by(rating, whole, floods, found.gaugings.time[0] - YEAR if is_short else None)
    steps = [shift.start for shift in rating.schedule if shift.step and not shift.fitted]
    rows = np.searchsorted(found.gaugings.time, steps)
    seen.jump_bounds[rows[(rows > 0) & (rows < len(seen))], 0] = _SAID_TO_JUMP
    seen.jump_bounds[0, 0] = _SAID_TO_JUMP * is_short
    return follow(seen, floods)


def _on_top_of(entered: Points, shift: Shift) -> Shift:
    """Add a person's shift back to one that was found on the curve that it had shifted."""
    along = np.union1d(entered.x, entered.x[0] + np.array([-1e4, 1e4]))
    stage = np.round(np.interp(shift.points.x, along + entered.held(along), along), 4)
    beyond = Points(stage, shift.points.y)
    stage = np.union1d(entered.x, stage) if len(stage) > 1 else entered.x
    if len(stage) == 1:
        stage = beyond.x
    return replace(
        shift, points=Points(stage, np.round(entered.held(stage) + beyond.held(stage), 4))
    )


def _held_at(rating: Rating, time: int) -> Shift:
    """Return the shift of a moment, so that nothing before it changes with what comes after."""
    schedule = rating.schedule
    number = sum(shift.start <= time for shift in schedule) - 1
    leads_on = number >= 0 and prorated_towards(schedule, number)
    around = schedule[max(number, 0) : number + 1 + bool(leads_on)] or schedule[:1]
    stage = np.unique([x for s in around for x in s.points.x] or [rating.measured_range[0]])
    sizes = np.round(rating.shift(stage, np.full(len(stage), time)), 5) + 0.0
    doubts = [shift.own_uncertainty for shift in around] if number >= 0 else [0.0]
    return Shift(time, Points(stage, sizes), not leads_on, uncertainty=doubts[0], fitted=True)


def _changes(course: Course, held: Shift, shifts: list[Shift], metres: float) -> bool:
    """Tell whether the new shifts say anything that the one in force does not."""
    base, slack = course.stage / metres, course.slack.min(axis=0) / metres
    stage = base - held.points.held(base)
    return any(
        shift.provisional
        or shift.own_uncertainty > held.own_uncertainty + 2 * slack[-1]
        or np.any(np.abs(shift.points.held(stage) - held.points.held(stage)) > slack[:-1])
        for shift in shifts
    )


def _joined_on(rating: Rating, cut: int, shifts: list[Shift]) -> list[Shift]:
    """Return the shifts to write after the cut, led by one that keeps the past as it was."""
    if cut < -(2**39) or (rating.start is not None and cut < rating.start):
        while shifts and not shifts[0].points.y.any() and not shifts[0].provisional:
            zero = shifts.pop(0)
            if shifts and not shifts[0].step and shifts[0].points.y.any():
                return [replace(zero, step=True), *shifts]
        return [replace(shifts[0], step=True), *shifts[1:]] if shifts else []
    held = _held_at(rating, cut)
    is_needed = not held.step or (shifts and not shifts[0].step)
    is_there = any(shift.start == cut and shift.until is None for shift in rating.shifts)
    return [held] * bool(is_needed and not is_there) + shifts


@progress("Following the shift")
def update(
    rating_file: RatingFile, given: Gaugings, floods: Floods | None, due_at: float | None = None
) -> Update:
    if not len(given):
        raise GaugehouseError(f"{given.source}: has no gauging to update the rating with")
    require_dates(given)
    given = given.select(np.argsort(given.time, kind="stable"))
    numbers = rating_file.in_force(given.time.astype(np.int64))
    if (number := int(numbers[-1])) < 0:
        raise GaugehouseError(
            f"{rating_file.source}: no rating is in force at the date of gauging {given.id[-1]}"
        )
    rating, units = rating_file.ratings[number], rating_file.units
    if rating.velocity:
        raise GaugehouseError(
            f"{rating_file.source}: is by index velocity, so survey it or fit it again instead"
        )
    first_known = rating.ageing.gaugings[0][0] - DAY if rating.ageing else np.inf
    given = given.select((numbers == number) | (given.time > first_known))
    past = history(rating, given)
    gaugings, warnings = past.gaugings, past.warnings
    cut = _cut(rating, gaugings, past.changed_at)
    entered = replace(rating, shifts=tuple(shift for shift in rating.shifts if not shift.fitted))
    found = against(entered, gaugings)
    new, as_it_was = gaugings.select(past.is_new), against(rating, gaugings)
    warnings += left_aside(replace(found, rated=as_it_was.rated), past.is_new)
    counts = usable(found)
    found = found.select(counts)
    if not len(found.gaugings):
        raise GaugehouseError(f"{given.source}: {warnings[-1] if warnings else 'none has flow'}")
    whole = followed = _habits(rating, found, floods)
    since = entered.schedule[-1].start if entered.shifts else None
    moves = any(shift.fitted and not shift.provisional for shift in rating.shifts) or whole.moves
    _, steps = course_for(whole, moves, is_fitted=True)
    shifts: list[Shift] = []
    if since is not None:
        # A gauging that the rating misses, and cannot be shifted to, must not narrow its interval.
        missed = past.is_new & (gaugings.time < since) & _lies_off(as_it_was)
        if missed.any():
            warnings.append(
                f"these gaugings lie off the rating: {gaugings.names(missed)}. A person entered a "
                f"shift from {format_time(since, rating_file.zone)[:10]}, and an update adds "
                "only after that. Mend them with `shift remove` and `shift add`, or gauge again"
            )
        counts &= ~missed
        found = found.select(found.gaugings.time >= since)
        if len(found.gaugings):
            followed = whole.on(implied_by(rating, found, floods, since))
    if len(found.gaugings):
        course = course_for(followed, moves, is_fitted=False)[0].since(cut)
        shifts = shifts_along(course, followed, units)
        if entered.shifts:
            shifts = [_on_top_of(entered.schedule[-1].points, shift) for shift in shifts]
        first_step = next((n for n, shift in enumerate(shifts) if shift.step), len(shifts))
        held = _held_at(rating, cut)
        if not _changes(course, held, shifts[:first_step], units.metres):
            shifts = shifts[first_step:]
        warnings += bad_gaugings(followed, found.gaugings, cut)
        warnings += [gauge_again(followed, found.gaugings)] * followed.latest_is_far_off
    shifts = _joined_on(rating, cut, shifts)
    if not followed.latest_is_far_off and (counts & past.is_new).any():
        kept = [s for s in rating.shifts if not s.fitted or s.start <= cut]
        updated = replace(rating, shifts=tuple(sorted([*kept, *shifts], key=lambda s: s.start)))
        warnings += _to_look_into(as_it_was.select(counts & past.is_new), updated)
    gaugings = gaugings.select(counts | (gaugings.discharge == 0))
    ageing = ageing_of(whole, steps, gauging_rows(gaugings, units), units.metres)
    if old := rating.ageing:
        by_time = {f.time: f for f in (*old.floods, *ageing.floods)}
        ageing = replace(
            ageing,
            floods=tuple(by_time[time] for time in sorted(by_time)),
            flood_stage=ageing.flood_stage if old.flood_stage is None else old.flood_stage,
            limit_percent=old.limit_percent,
        )
    if due_at:
        ageing = replace(ageing, limit_percent=due_at)
    if np.isnan(rating.expanded_uncertainty(found.gaugings.stage / units.metres)).all() and len(
        found.gaugings
    ):
        warnings.append("the rating has no interval to widen. Give it a `standard_error`")
    return Update(number, cut, shifts, ageing, new, warnings)


def _lies_off(found: Deviations) -> Mask:
    return np.abs(found.log_ratio) > np.maximum(3 * found.expected_error, 0.05)


def _to_look_into(new: Deviations, updated: Rating) -> list[str]:
    """Gaugings in other units agree with each other, so the tracker takes them for a move."""
    warnings, latest = [], against(updated, new.gaugings.select(np.array([-1])))
    if abs(ratio := float(np.median(new.log_ratio[-3:]))) > _HUGE:
        warnings.append(
            f"the new gaugings have {np.exp(ratio):.2g} times the discharge that the rating gave. "
            "Check their units, their station and the gauge's zero before you push"
        )
    if _lies_off(latest)[0] and abs(latest.log_ratio[0]) > _FAR:
        warnings.append(
            f"gauging {latest.gaugings.id[0]} still lies far from the rating. Check it, and gauge "
            "again or fit the curve anew"
        )
    return warnings
