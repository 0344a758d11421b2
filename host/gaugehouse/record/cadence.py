"""The usual step between a record's readings, which may change along it, and the gaps in it."""

import numpy as np

from ..base.arrays import Floats, Ints, Mask

_LEAST_LONG_GAP = 6 * 3600
_MOST_LONG_GAP = 36 * 3600
_GAP_STEPS = 1.5
_SIDE = 9  # steps


def long_gap(time: Ints) -> float:
    """Return the longest step that is bridged: 1.5 usual steps, held within 6 to 36 hours."""
    steps = np.abs(np.diff(time))
    usual = float(np.median(steps)) if len(steps) else 0
    return min(max(_LEAST_LONG_GAP, _GAP_STEPS * usual), _MOST_LONG_GAP)


def nearby(values: Floats, first: Ints, count: int) -> Floats:
    """Return a row of `count` values from each first place on, with NaN beyond the ends."""
    places = first[:, None] + np.arange(count)
    inside = (places >= 0) & (places < len(values))
    return np.where(inside, values[np.clip(places, 0, len(values) - 1)], np.nan)


def row_quantiles(rows: Floats, share: float) -> Floats:
    """Return each row's quantile, leaving out NaN. numpy's own takes the rows one at a time."""
    ordered, place = np.sort(rows), share * np.maximum((~np.isnan(rows)).sum(axis=1) - 1, 0)
    each = np.arange(len(rows))
    return (
        ordered[each, np.floor(place).astype(int)] + ordered[each, np.ceil(place).astype(int)]
    ) / 2


def usual_steps(time: Ints) -> Floats:
    """Return for each step of rising times the greater of the medians before and after it."""
    usual = steps = np.diff(time).astype(float)
    odd = np.flatnonzero(steps > _GAP_STEPS * steps.min(initial=np.inf))
    for rows in np.array_split(odd, 1 + len(odd) // 100_000) if len(odd) else []:
        usual = usual.copy()
        sides = nearby(steps, rows - _SIDE, _SIDE), nearby(steps, rows + 1, _SIDE)
        # One or two steps at an end of the record may be gaps themselves.
        medians = [
            np.where((~np.isnan(side)).sum(axis=1) > 2, row_quantiles(side, 0.5), np.nan)
            for side in sides
        ]
        either = np.fmax(*medians)
        usual[rows] = np.where(np.isnan(either), row_quantiles(np.hstack(sides), 0.5), either)
    return usual


def gaps(time: Ints) -> Mask:
    """Tell which steps of rising times have a reading missing."""
    return np.diff(time) > _GAP_STEPS * usual_steps(time)


def runs(time: Ints, longest_step: float) -> list[tuple[int, int]]:
    """Return the first and the last of each run of times with no longer step in it."""
    time = np.sort(time)
    ends = np.flatnonzero(np.diff(time) > longest_step)
    firsts, lasts = np.append(time[:1], time[ends + 1]), np.append(time[ends], time[-1:])
    return list(zip(firsts.tolist(), lasts.tolist(), strict=True))
