"""Daily mean, extremes and volume, with the uncertainty of ISO 1100-2, 7.5."""

from dataclasses import dataclass

import numpy as np

from gaugehouse_shared import flags

from ...base.arrays import Floats, Ints, Mask, flag_where
from ...base.errors import GaugehouseError
from ...base.flag_words import BRIDGED, DISCHARGE_ESTIMATED, FILLED, PARTIAL, TIME_IN_DOUBT
from ...base.series import Flows, Readings
from ...base.times import DAY, format_time
from ..cadence import gaps, long_gap

# With these, the water was at a level that has no discharge, so the neighbours say nothing of it.
_UNRATED = (
    flags.NO_RATING | flags.OUTSIDE_TABLE | flags.OUT_OF_RANGE | flags.BEYOND_LIMITS | flags.NO_FALL
)
_INSTANT = 1e-4  # seconds
_MOST_DAYS = 200 * 366
_MOST_UNSEEN = 1 / 24  # of a day. With more, the rating's uncertainty is not that of the mean


@dataclass(frozen=True)
class Daily:
    """One value for each day, in SI. The figures are those of the part covered or bridged."""

    date: np.ndarray  # of the day's start, as datetime64[D]
    mean: Floats
    minimum: Floats
    maximum: Floats
    volume: Floats
    uncertainty: Floats  # of the mean, at 95 %, as a share of it
    coverage: Floats  # the share of the day
    flags: Ints  # all that any of its readings had, and its own
    bridged: Floats  # the share of the day that lies in gaps which were crossed
    margin: Floats | None = None  # the interval's reach, where flow may reverse


def spread_of(flows: Flows) -> Floats:
    """Return U × Q, the term of Eq. 14. It is NaN where there is flow but no interval."""
    if flows.signed:
        return np.where(
            np.isnan(flows.upper) & (flows.discharge == 0), 0, flows.upper - flows.discharge
        )
    with np.errstate(divide="ignore", invalid="ignore"):
        logarithmic = flows.discharge * np.log(flows.upper / flows.discharge)
    symmetric = np.isclose(
        flows.upper - flows.discharge, flows.discharge - flows.lower, rtol=1e-9, atol=0
    )
    spread = np.where(symmetric, flows.upper - flows.discharge, logarithmic)
    return np.where(flows.discharge == 0, 0, spread)


def one_stage_to_a_time(flows: Flows) -> Mask:
    """Return the rows that count. One whose time is in doubt gives way to one whose time is not."""
    readings, known = flows.readings, ~np.isnan(flows.discharge)
    assert readings.time is not None
    sure = known & (flows.flags & TIME_IN_DOUBT == 0)
    rows = np.flatnonzero(sure & (flows.flags & DISCHARGE_ESTIMATED == 0))
    rows = rows[np.argsort(readings.time[rows], kind="stable")]
    clash = (np.diff(readings.time[rows]) == 0) & (np.abs(np.diff(readings.stage[rows])) > 1e-9)
    for n in np.flatnonzero(clash)[:1]:
        lines = (
            ""
            if readings.lines is None
            else ", on lines {} and {}".format(*readings.lines[rows[n : n + 2]])
        )
        more = f" So do {clash.sum() - 1:,} more times." * bool(clash.sum() > 1)
        raise GaugehouseError(
            f"{format_time(readings.time[rows[n]])} has two different stages{lines}.{more} Pick "
            "one series with --where, or delete that time with `gaugehouse correct add`."
        )
    if len(doubted := np.flatnonzero(known & ~sure)):
        known[doubted] = ~np.isin(readings.time[doubted], readings.time[sure])
    return known


def _distinct(time: Ints, values: Floats) -> tuple[Ints, Floats]:
    """Sort by time, and average the readings that share one."""
    distinct, index, counts = np.unique(time, return_inverse=True, return_counts=True)
    return distinct, np.array([np.bincount(index, row, len(distinct)) / counts for row in values])


def _trapezoids(time: Floats, values: Floats, joined: Mask, marks: Floats, days: int) -> Floats:
    """Return each day's seconds, its integrals, and the seconds of its steps that have each mark.

    Time counts from the first midnight. The marks are the last two rows of the result.
    """
    cuts = np.union1d(time, np.arange(days + 1) * DAY)
    cuts = cuts[(cuts >= time[0]) & (cuts <= time[-1])]
    step = np.searchsorted(time, cuts[:-1], side="right") - 1
    kept = joined[step]
    seconds, day = np.diff(cuts)[kept], (cuts[:-1][kept] // DAY).astype(int)
    sums = [np.bincount(day, seconds, days)]
    for row in values:
        at_cuts = np.interp(cuts, time, row)
        sums.append(np.bincount(day, seconds * (at_cuts[1:] + at_cuts[:-1])[kept] / 2, days))
    sums += [np.bincount(day, seconds * row[step[kept]], days) for row in marks]
    sums[0] = np.round(sums[0])
    return np.array(sums, dtype=float)


def _complete_sets(time: Ints, values: Floats, sums: Floats, longest: float) -> None:
    """Use the standard's rectangular rule for a day that has a full set of evenly spaced readings.

    Trapezoids leave such a day short only because no reading lies beyond one of its midnights.
    """
    for day in np.flatnonzero((sums[0] > 0) & (sums[0] < DAY)):
        rows = slice(
            np.searchsorted(time, day * DAY), np.searchsorted(time, (day + 1) * DAY, "right")
        )
        steps = np.diff(time[rows])
        if (
            len(steps)
            and np.all(steps == steps[0])
            and steps[0] * (len(steps) + 1) == DAY >= longest >= steps[0]
        ):
            sums[:3, day] = DAY * np.append(1, values[:, rows].mean(axis=1))


def _with_edges(
    time: Ints, values: Floats, estimates: list[tuple[int, int, float, float]]
) -> tuple[Floats, Floats]:
    """Return the readings with a knot on each side of each end of an estimate.

    A line into or out of an estimate would mix in the discharge that it replaces.
    """
    spans = []
    for start, last, *amounts in estimates:
        # It holds on to the next reading, but never into another day.
        following = time[np.searchsorted(time, last, "right") :][:1]
        spans.append((start, min([last // DAY * DAY + DAY, *following]), (start, last), amounts))
    knots, levels = time.astype(float).tolist(), values.T.tolist()
    for edge in sorted({edge for span in spans for edge in span[:2] if time[0] < edge <= time[-1]}):
        after = np.searchsorted(time, edge)
        for knot, row in ((edge - _INSTANT, after - 1), (edge, after)):
            own = [np.interp(knot, *span[2:]) for span in spans if span[0] <= knot < span[1]]
            knots.append(knot)
            levels.append([own[-1], np.nan] if own else values[:, row])
    distinct, first = np.unique(knots, return_index=True)
    return distinct, np.array(levels)[first].T


def _integrals(
    flows: Flows, local: Ints, known: Mask, days: int, longest: float
) -> tuple[Floats, Floats]:
    """Return each day's seconds, volume, spread, and seconds bridged and filled; and the discharge
    at its start and its end, where there are readings on both sides."""
    sums, at_ends = np.zeros((5, days)), np.full((2, days), np.nan)
    if not known.any():
        return sums, at_ends
    columns = [flows.discharge, spread_of(flows), flows.flags & FILLED]
    time, merged = _distinct(local[known], np.array([column[known] for column in columns]))
    values, filled = merged[:2], merged[2] > 0
    if flows.readings.dates_only:
        sums[:3, time // DAY] = DAY * np.vstack([np.ones(len(time)), values])
        sums[4, time // DAY] = DAY * filled
        return sums, at_ends
    unrated = np.sort(local[np.isnan(flows.discharge) & (flows.flags & _UNRATED != 0)])
    joined = (np.diff(time) <= longest) & (np.diff(np.searchsorted(unrated, time)) == 0)
    marks = np.array([gaps(time), filled[1:] | filled[:-1]])
    knots, levels = time.astype(float), values
    if flows.estimates:
        knots, levels = _with_edges(time, values, _local_estimates(flows, local))
    steps = np.searchsorted(time, knots[:-1], "right") - 1
    sums = _trapezoids(knots, levels, joined[steps], marks[:, steps], days)
    _complete_sets(time, values, sums, min(longest, DAY))
    ends = np.arange(days + 1) * DAY
    spanned = np.concatenate([[False], joined, [False]])[np.searchsorted(time, ends)]
    closing = np.where(np.isin(ends - _INSTANT, knots), ends - _INSTANT, ends)
    opens, closes = (
        np.where(spanned, np.interp(t, knots, levels[0]), np.nan) for t in (ends, closing)
    )
    return sums, np.array([opens[:-1], closes[1:]])


def _local_estimates(flows: Flows, local: Ints) -> list[tuple[int, int, float, float]]:
    assert flows.readings.time is not None
    ahead = int(local[0] - flows.readings.time[0])
    return [(start + ahead, last + ahead, *amounts) for start, last, *amounts in flows.estimates]  # type: ignore[misc]


def _flag_across_midnights(of_days: Ints, time: Ints, found: Ints, longest: float) -> None:
    """A reading counts in each day that a line from it reaches."""
    order = np.argsort(time, kind="stable")
    time, found = time[order], found[order]
    for row in np.flatnonzero((np.diff(time // DAY) > 0) & (np.diff(time) <= longest)):
        if not (both := found[row] | found[row + 1]) & DISCHARGE_ESTIMATED:
            of_days[time[row] // DAY : (time[row + 1] - 1) // DAY + 1] |= both


def day_clock(readings: Readings, utc_offset: int, day_start: int) -> Ints:
    """Return the times on a clock whose midnights are the days' ends."""
    assert readings.time is not None
    if readings.dates_only:  # each goes to the middle of the day that it names
        return (readings.time + utc_offset + DAY // 2) // DAY * DAY + DAY // 2
    return readings.time + utc_offset - day_start


def daily(
    flows: Flows, utc_offset: int = 0, day_start: int = 0, longest_gap: float | None = None
) -> Daily:
    """Summarise by days that start `day_start` seconds after midnight, `utc_offset` from UTC.

    Discharge is linear between readings that are no more than `longest_gap` seconds apart.
    """
    if flows.readings.time is None or not len(flows.readings.time):
        raise GaugehouseError("daily figures need a time for each stage")
    known = one_stage_to_a_time(flows)
    local = day_clock(flows.readings, utc_offset, day_start)
    first_day = int(local.min() // DAY)
    local = local - first_day * DAY
    # A last reading at midnight closes a day, and does not open another.
    days = max(int((local.max() - 1) // DAY) + 1, 1)
    if days > _MOST_DAYS:
        raise GaugehouseError("the times span more than 200 years")
    day = np.minimum(local // DAY, days - 1)
    minimum, maximum = np.full((2, days), np.nan)
    found = np.zeros(days, np.int64)
    np.fmin.at(minimum, day[known], flows.discharge[known])
    np.fmax.at(maximum, day[known], flows.discharge[known])
    np.bitwise_or.at(found, day, flows.flags)
    for start, last, *_ in () if flows.readings.dates_only else _local_estimates(flows, local):
        found[max(start // DAY, 0) : max(last // DAY + 1, 0)] |= (
            DISCHARGE_ESTIMATED | flags.ESTIMATED
        )
    longest = longest_gap or long_gap(np.sort(local))
    if not flows.readings.dates_only:
        _flag_across_midnights(found, local[known], flows.flags[known], longest)
    sums, at_ends = _integrals(flows, local, known, days, longest)
    seconds, volume, spread = sums[0], *np.where(sums[0] > 0, sums[1:3], np.nan)
    bridged, filled = np.round(sums[3:])
    found |= flag_where(bridged > 0, BRIDGED) | flag_where(seconds < DAY, PARTIAL)
    is_seen = bridged + filled <= _MOST_UNSEEN * DAY
    mean = volume / np.maximum(seconds, 1)
    # Where the readings do not enclose the mean, the extreme lies at one of the day's ends.
    slack = 1e-12 * np.abs(mean)
    too_high, too_low = ~(minimum <= mean + slack), ~(maximum >= mean - slack)
    minimum[too_high] = np.fmin(minimum, np.fmin(at_ends[0], at_ends[1]))[too_high]
    maximum[too_low] = np.fmax(maximum, np.fmax(at_ends[0], at_ends[1]))[too_low]
    return Daily(
        (first_day + np.arange(days)).astype("M8[D]"),
        mean,
        minimum,
        maximum,
        volume,
        spread / np.where((volume != 0) & is_seen, np.abs(volume), np.nan),
        (seconds - bridged) / DAY,
        found,
        bridged / DAY,
        spread / np.where(is_seen, np.maximum(seconds, 1), np.nan) if flows.signed else None,
    )
