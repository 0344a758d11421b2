"""Which gaugings a shift may rest on."""

import numpy as np

from ...base.arrays import Mask
from ...base.errors import GaugehouseError
from ...base.gaugings import Gaugings
from ..deviations import Deviations

_LARGEST_LONE_MOVE = 1.0  # in metres, or the range of stage gauged if that is more
_FEWEST_TO_COMPARE = 3


def require_dates(gaugings: Gaugings) -> None:
    undated = np.flatnonzero(np.isnan(gaugings.time))
    if len(undated):
        which = (
            "No gauging has one"
            if len(undated) == len(gaugings)
            else (f"These have none: {gaugings.names(undated[:8])}. Date them, or give --exclude")
        )
        raise GaugehouseError(
            f"{gaugings.source}: shifts are dated, so every gauging needs a date. {which}."
        )


def _implies_a_shift(found: Deviations) -> Mask:
    return found.comparable & ~np.isnan(found.implied_shift) & (found.sensitivity > 0)


def _repeats(gaugings: Gaugings) -> Mask:
    """A row that is there twice must not bear itself out."""
    rows = np.column_stack([gaugings.time, gaugings.stage, gaugings.discharge])
    return ~np.isin(np.arange(len(rows)), np.unique(rows, axis=0, return_index=True)[1])


def _slips(found: Deviations) -> Mask:
    """No bed moves by most of the river's range for one gauging, so that is a slip of the pen."""
    slips = np.zeros(len(found.gaugings), bool)
    rows = np.flatnonzero(_implies_a_shift(found) & ~_repeats(found.gaugings))
    if len(rows) < _FEWEST_TO_COMPARE:  # so the rating stands for the others
        move = (found.implied_shift - found.applied_shift)[rows]
        is_borne_out = len(rows) > 1 and np.ptp(move) <= _LARGEST_LONE_MOVE / 2
        most = np.maximum(_LARGEST_LONE_MOVE, 1 / found.sensitivity[rows])  # most of its depth
        slips[rows] = (np.abs(move) > most) & (not is_borne_out)
        return slips
    rows = rows[np.argsort(found.gaugings.time[rows], kind="stable")]
    shift, stage = found.implied_shift[rows], found.gaugings.stage[rows]
    span = min(np.ptp(stage), np.ptp(stage + shift))  # a slip stretches only one of these
    around = np.concatenate([shift[2:3], shift, shift[-3:-2]])
    before, after = around[:-2], around[2:]
    apart = np.minimum(np.abs(shift - before), np.abs(shift - after))
    most = np.full(len(rows), max(span / 2, _LARGEST_LONE_MOVE / 2))
    most[[0, -1]] *= 2  # with none on the other side, it may be the first of a real move
    slips[rows] = (apart > most) & (apart > 2 * np.abs(before - after))
    return slips


def usable(found: Deviations) -> Mask:
    return _implies_a_shift(found) & ~_repeats(found.gaugings) & ~_slips(found)


def left_aside(found: Deviations, rows: Mask) -> list[str]:
    """Say which of these rows are not `usable`, and why."""
    gaugings, is_dry = found.gaugings, found.gaugings.discharge == 0
    reasons = {
        "the rating has flow where these gaugings found none: {}. That gives no size for a shift. "
        "Gauge again when there is flow, or use `shift add`": is_dry & (found.rated > 0),
        "no shift brings the rating to these gaugings: {}. They lie beyond it, or lack a fall. "
        "Check them, and extend or refit the rating": ~is_dry & ~_implies_a_shift(found),
        "these gaugings repeat another, and count once: {}": _repeats(gaugings),
        "these gaugings lie too far off for any shift, and were not used: {}. Look for "
        "a slip in the stage or the discharge. If there is none, gauge again": _slips(found),
    }
    return [
        words.format(gaugings.names(rows & which))
        for words, which in reasons.items()
        if (rows & which).any()
    ]
