"""The figures of each month and year, from the days and the readings."""

import itertools
import re
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from gaugehouse_shared import flags

from ...base.arrays import Floats, selected
from ...base.errors import GaugehouseError
from ...base.flag_words import BRIDGED, ESTIMATES, PARTIAL
from ...base.series import Flows
from ...base.times import DAY
from .daily import Daily, day_clock

_ESTIMATES_UNCERTAINTY = 0.3  # an assumption, for a day that the rating does not give


@dataclass(frozen=True)
class Period:
    """A month or a year, in SI. The figures are those of the part that has a discharge."""

    start: date
    end: date  # its last day
    days: Daily  # those of them that the record spans
    mean: float
    volume: float
    runoff: float  # in metres; NaN without an area
    peak: float  # the greatest reading
    peak_time: int | None
    peak_flags: int
    minimum: float
    minimum_time: int | None
    minimum_flags: int
    coverage: float  # the share of its time, without what was bridged
    flags: int  # all that its days have, and `partial` if any time is lacking
    months: tuple["Period", ...] = ()
    uncertainty: float = np.nan  # of the mean, at 95 %, as a share of it

    @property
    def complete(self) -> bool:
        return not self.flags & PARTIAL


def _first_days(year_start: str, days: Daily) -> list[np.datetime64]:
    found = re.fullmatch(r"(\d\d?)-(\d\d?)", year_start.strip(), re.ASCII)
    first, last = (day.year for day in days.date[[0, -1]].tolist())
    try:
        month, day = map(int, found.groups()) if found else (0, 0)
        return [np.datetime64(date(year, month, day)) for year in range(first - 1, last + 2)]
    except ValueError:
        raise GaugehouseError(
            f"a year cannot start on {year_start!r}. Write the month and day, as in 10-01."
        ) from None


def _extreme(flows: Flows, values: Floats) -> tuple[float, int | None, int]:
    assert flows.readings.time is not None
    if np.isnan(values).all():
        return np.nan, None, 0
    tied = np.flatnonzero(values == np.nanmax(values))
    row = tied[flows.readings.time[tied].argmin()]
    return float(flows.discharge[row]), int(flows.readings.time[row]), int(flows.flags[row])


def peak_of(flows: Flows) -> tuple[float, int | None, int]:
    """Return the greatest discharge, its first time and its flags."""
    peak, time, found = _extreme(flows, flows.discharge)
    rated, stage = ~np.isnan(flows.discharge), flows.readings.stage
    if np.any(stage[~rated] > np.fmax.reduce(stage[rated], initial=-np.inf)):
        found |= flags.AT_LEAST  # the water went higher than the rating does
    return peak, time, found


def _uncertainty(days: Daily) -> float:
    """The days share their rating, so their errors add up and do not average away."""
    size = np.abs(np.nan_to_num(days.volume))
    is_estimate = np.isnan(days.uncertainty) & (days.flags & (ESTIMATES | BRIDGED) != 0)
    shares = np.where(is_estimate, _ESTIMATES_UNCERTAINTY, days.uncertainty)
    total = abs(float(np.nansum(days.volume)))
    return float(np.sum((shares * size)[size > 0])) / total if total else np.nan


def _period(
    start: np.datetime64,
    end: np.datetime64,
    days: Daily,
    flows: Flows,
    dates: np.ndarray,
    area: float,
) -> Period:
    own, rows = (
        selected(days, (days.date >= start) & (days.date < end)),
        slice(*np.searchsorted(dates, [start, end])),
    )
    flows = flows.select(np.arange(rows.start, rows.stop))
    count, seconds = int((end - start).astype(int)), DAY * float(np.sum(own.coverage + own.bridged))
    volume = float(np.nansum(own.volume)) if seconds else np.nan
    found = int(np.bitwise_or.reduce(own.flags, initial=PARTIAL * (len(own.date) < count)))
    return Period(
        date.fromisoformat(str(start)),
        date.fromisoformat(str(end - 1)),
        own,
        volume / max(seconds, 1),
        volume,
        volume / area,
        *peak_of(flows),
        *_extreme(flows, -flows.discharge),
        float(own.coverage.sum()) / count,
        found,
        uncertainty=_uncertainty(own),
    )


def years_of(
    flows: Flows, days: Daily, year_start: str, utc_offset: int, day_start: int, area: float | None
) -> list[Period]:
    if area is not None and not area > 0:
        raise GaugehouseError("the catchment's area must be above zero")
    local = day_clock(flows.readings, utc_offset, day_start)
    if flows.readings.dates_only:  # summer time would put its midnight on the day before
        midnights = local // DAY * DAY - utc_offset
        flows = replace(flows, readings=replace(flows.readings, time=midnights))
    order = np.argsort(local, kind="stable")
    dates = (local[order] // DAY).astype("M8[D]")
    if local.max() % DAY == 0 and dates[-1] == days.date[-1] + 1:  # it closes the last day
        dates = np.minimum(dates, days.date[-1])
    inside = (dates >= days.date[0]) & (dates <= days.date[-1])
    parts = days, flows.select(order[inside]), dates[inside], area or np.nan
    years = []
    for start, end in itertools.pairwise(_first_days(year_start, days)):
        if start <= days.date[-1] and end > days.date[0]:
            firsts = (start.astype("M8[M]") + np.arange(1, 13)).astype("M8[D]")
            cuts = [start, *firsts[firsts < end], end]
            months = tuple(_period(a, b, *parts) for a, b in itertools.pairwise(cuts))
            years.append(replace(_period(start, end, *parts), months=months))
    return years
