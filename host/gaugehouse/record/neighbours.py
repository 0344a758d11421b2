"""Relates a station's discharges to a neighbour's, by MOVE.1 in logarithms (Hirsch, 1982)."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..base.arrays import Floats, Ints, Mask
from ..base.errors import GaugehouseError
from ..base.flag_words import ESTIMATES, ICE, IN_DOUBT, PARTIAL
from ..base.series import Flows
from ..base.times import DAY
from ..formats.read_options import ReadOptions
from ..formats.readers.discharge_files import read_discharges
from .cadence import long_gap
from .day_rule import DayRule

FEWEST_DAYS = 10
LEAST_CORRELATION = 0.7  # under it, the neighbour explains less than half of the variance
_UNSOUND = IN_DOUBT | ESTIMATES | ICE | PARTIAL


@dataclass(frozen=True)
class Logarithms:
    """ln Q of a station's sound readings, in order of time."""

    time: Ints  # for a daily mean, the middle of its day
    values: Floats
    is_daily: bool

    @classmethod
    def of(cls, flows: Flows, rule: DayRule, among: Mask | bool = True) -> "Logarithms":
        readings = flows.readings
        if readings.time is None:
            raise GaugehouseError("a neighbour's discharges need times")
        rows = np.flatnonzero((flows.discharge > 0) & (flows.flags & _UNSOUND == 0) & among)
        time, first = np.unique(readings.time[rows], return_index=True)
        if readings.dates_only and not rule.dates_only:
            dates = (time + readings.utc_offset + DAY // 2) // DAY * DAY
            time = dates + rule.opening(0) + DAY // 2
        return cls(time, np.log(flows.discharge[rows[first]]), readings.dates_only)

    def by_day(self, rule: DayRule) -> tuple[Ints, Floats]:
        """Return the first second of each day, and ln of the mean of its readings."""
        days, index = np.unique((self.time - rule.opening(0)) // DAY, return_inverse=True)
        means = np.bincount(index, np.exp(self.values)) / np.bincount(index)
        return days * DAY + rule.opening(0), np.log(means)

    def at(self, time: Ints) -> Floats:
        """Return a line between the values, and NaN in a long gap and beyond the ends."""
        reach = DAY // 2 * self.is_daily
        after = np.searchsorted(self.time, time)
        sides = self.time[np.clip([after - 1, after], 0, len(self.time) - 1)]
        is_near = np.abs(sides - time).min(axis=0) <= reach
        is_near |= (sides[0] < sides[1]) & (sides[1] - sides[0] <= long_gap(self.time))
        return np.where(is_near, np.interp(time, self.time, self.values), np.nan)


def read_neighbours_file(path: Path, options: ReadOptions, rule: DayRule) -> Logarithms:
    return Logarithms.of(read_discharges(path, options), rule)


@dataclass(frozen=True)
class Relation:
    days: Ints  # the first second of each day that both have
    residuals: Floats  # of the station's ln Q on those days
    slope: float
    intercept: float
    correlation: float

    @property
    def is_useful(self) -> bool:
        return len(self.days) >= FEWEST_DAYS and self.correlation >= LEAST_CORRELATION

    def __str__(self) -> str:
        if len(self.days) < FEWEST_DAYS:
            return f"the two have {len(self.days)} sound days in common, and need {FEWEST_DAYS}"
        return (
            f"on {len(self.days):,} days the two have a correlation of {self.correlation:.2f}, "
            f"and a day's estimate is within {np.expm1(2 * self.residuals.std()):.0%} at 95 %"
        )


def relate(own: Logarithms, theirs: Logarithms, rule: DayRule) -> Relation:
    (our_days, ours), (their_days, others) = own.by_day(rule), theirs.by_day(rule)
    days, here, there = np.intersect1d(our_days, their_days, return_indices=True)
    y, x = ours[here], others[there]
    if len(days) < FEWEST_DAYS or min(x.std(), y.std()) < 1e-9:
        return Relation(days, np.zeros(len(days)), 0, 0, 0)
    slope = float(y.std() / x.std())  # least squares would shrink the floods and the droughts
    intercept = float(y.mean() - slope * x.mean())
    return Relation(days, y - intercept - slope * x, slope, intercept, np.corrcoef(x, y)[0, 1])


def estimated(own: Logarithms, theirs: Logarithms, relation: Relation, time: Ints) -> Floats:
    """Return the discharge at those times, joined to the station's own on each side of them."""

    def predicted(when: Ints) -> Floats:
        return relation.intercept + relation.slope * theirs.at(when)

    after = np.searchsorted(own.time, time.min())
    ends = np.arange(max(after - 1, 0), min(after + 1, len(own.time)))
    misses = own.values[ends] - predicted(own.time[ends])
    known = ~np.isnan(misses)
    joining = np.interp(time, own.time[ends][known], misses[known]) if known.any() else 0
    return np.exp(predicted(time) + joining)
