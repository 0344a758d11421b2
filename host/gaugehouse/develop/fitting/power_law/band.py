"""Tabulates a fit's uncertainty by discharge, for the rating file."""

from collections.abc import Callable

import numpy as np

from ....base.arrays import Floats, Mask
from ....base.gaugings import Gaugings
from ....base.statistics import student_t
from ....hydraulics.curves import Points, PowerLaw
from ....rating.model import UNGAUGED_SPREAD, Band

_WITHIN = 11  # rows
_BEYOND = np.array([0.3, 0.7, 1.3, 2.5, 5.0])  # in ln Q, from each end of the gauged range


def stage_of(curve: PowerLaw, along: Floats) -> Floats:
    stage = np.empty_like(along)
    for number, segment in enumerate(curve.segments):
        own = segment.offset + np.exp((along - np.log(segment.q1)) / segment.exponent)
        stage = np.where((own >= segment.start) | (number == 0), own, stage)
    return stage


def _not_counted_twice(error: Floats, at_end: float) -> Floats:
    """Keep as much of the doubt beyond an end as exceeds that of a change of control.

    Both are doubts of the exponent out there, and every rating adds the second for itself.
    """
    return np.sqrt(np.maximum(error**2 - (UNGAUGED_SPREAD * _BEYOND) ** 2, at_end**2))


def band_of(
    curve: PowerLaw,
    flowing: Gaugings,
    used: Mask,
    curve_error: Callable[[Floats, Floats], Floats],
    scatter: Callable[[Floats], Floats],
    freedom: float,
) -> Band:
    """`curve_error` takes stages and the stated ln Q there. `scatter` is a variance, by ln Q."""
    rated = np.log(np.maximum(curve.discharge(flowing.stage), flowing.discharge / 100))
    low, high = rated[used].min(), rated[used].max()
    within = np.linspace(low, high, _WITHIN if high - low > 0.01 else 1)
    along = np.concatenate([low - _BEYOND[::-1], within, high + _BEYOND])
    reached = along[len(_BEYOND) - 1 :]
    below, inside, above = np.split(
        curve_error(stage_of(curve, reached), reached), [1, 1 + len(within)]
    )
    # Downward it is carried on straight: the chance of no flow at all has no size in ln Q.
    below = inside[0] + np.maximum(below - inside[0], 0) * _BEYOND / _BEYOND[0]
    error = np.concatenate(
        [_not_counted_twice(below, inside[0])[::-1], inside, _not_counted_twice(above, inside[-1])]
    )
    # An end gauging that was set aside may yet be right, and the first sign of another control.
    for row in np.flatnonzero(~used & ((rated < low) | (rated > high))):
        end = np.clip(rated[row], low, high)
        reach = max(abs(rated[row] - end), _BEYOND[0])
        share = np.clip((along - end) * np.sign(rated[row] - end) / reach, 0, 1)
        error = np.hypot(error, share * (np.log(flowing.discharge[row]) - rated[row]) / 2)
    return Band(Points(along, error), Points(along, np.sqrt(scatter(along))), student_t(freedom))
