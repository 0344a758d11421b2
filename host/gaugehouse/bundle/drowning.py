"""Solves a drowned weir ahead of time, as a grid over its two heads."""

import math

import numpy as np

from gaugehouse_shared import flags
from gaugehouse_shared.fixed import ONE
from gaugehouse_shared.rating.layout import MAX_BYTES

from ..base.arrays import Floats
from ..hydraulics.weir import Weir
from .curve_builder import FINE, RatingCurves, level
from .pieces import TooManyPieces

_BOUND = 1e-3
# Shares of the bound: for interpolating along a row, and for that and between rows together.
_ALONG_ROW = 4.5e-4
_IN_ALL = 8.5e-4
_LEVEL_PER_LN = ONE / math.log(2)


class _Grid:
    """Columns lie at set positions: whole numbers are the reduction curve's corners."""

    def __init__(self, curves: RatingCurves, weir: Weir) -> None:
        assert weir.drowning
        self._curves = curves
        self._weir = weir
        self.reduction = weir.drowning.reduction
        self.first_drowned = self.reduction.corners.index(self.reduction.drowned_above)
        self._fine_per_unit = curves.steps_per_unit * FINE

    def heads(self, heights: Floats) -> Floats:
        stage = self._curves.stage(heights)
        return self._weir.head(stage)

    def aux_heads(self, heights: Floats, columns: Floats) -> Floats:
        """Return the second gauge's fine head at each row and column."""
        head = self.heads(heights)
        corners = np.array(self.reduction.corners)
        bounds = [self._weir.modular_limit(head)]
        for corner, factor in zip(corners[1:], self.reduction.factor(corners[1:]), strict=True):
            bounds.append(np.maximum(self._weir.aux_head_at(head, corner, factor), bounds[-1]))
        band = np.minimum(columns.astype(int), len(corners) - 2)
        low, high = np.array(bounds)[band].T, np.array(bounds)[band + 1].T
        return np.asarray((low + (high - low) * (columns - band)) * self._fine_per_unit)

    def levels(self, heights: Floats, aux_heads: Floats) -> Floats:
        """Return the level of the drowned discharge's share of the modular one."""
        head = np.broadcast_to(self.heads(heights)[:, None], aux_heads.shape)
        submergence = self._weir.submergence(head, aux_heads / self._fine_per_unit)
        drowned = self._weir.solve(head, self.reduction.factor(submergence))[0]
        return level(drowned / self._weir.solve(head)[0])

    def misfit(self, heights: Floats, aux_heads: Floats, levels: Floats, share: float) -> Floats:
        """Return errors as multiples of `share`, or of what a like part of a step makes if more."""
        exact = self.levels(heights, aux_heads)
        nudged = self.levels(heights, aux_heads - FINE * 0.7 * share / _BOUND)
        return np.abs(levels - exact) / np.maximum(share * _LEVEL_PER_LN, np.abs(nudged - exact))


def _halfway(values: Floats) -> Floats:
    """Return the means of neighbours along the last axis."""
    return (values[..., 1:] + values[..., :-1]) / 2


def _with_halfway(values: Floats) -> Floats:
    return np.concatenate([values, _halfway(values)], axis=-1)


def _spread(points: Floats, misfit: Floats) -> Floats:
    """Respace points so that each interval has a misfit just under 1. Misfit goes as length²."""
    need = np.concatenate([[0], np.cumsum(np.sqrt(np.maximum(misfit, 0.05) / 0.85))])
    return np.interp(np.linspace(0, need[-1], math.ceil(need[-1]) + 1), need, points)


def _column_misfit(grid: _Grid, heights: Floats, columns: Floats) -> Floats:
    aux_heads = grid.aux_heads(heights, columns)
    between = _halfway(grid.levels(heights, aux_heads))
    return grid.misfit(heights, _halfway(aux_heads), between, _ALONG_ROW).max(axis=0)


def _columns(grid: _Grid, heights: Floats) -> Floats:
    bands = []
    for band in range(len(grid.reduction.corners) - 1):
        columns = np.linspace(band, band + 1, 65)
        for _ in range(2):
            columns = _spread(columns, _column_misfit(grid, heights, columns))
        while (misfit := _column_misfit(grid, heights, columns)).max() > 1.2 and len(columns) < 200:
            columns = np.union1d(columns, _halfway(columns)[misfit > 1.2])
        bands.append(columns)
    return np.unique(np.concatenate(bands))


def _row_misfit(grid: _Grid, rows: Floats, columns: Floats) -> Floats:
    aux_heads = grid.aux_heads(rows, columns)
    levels = grid.levels(rows, aux_heads)
    worst = np.zeros(len(rows) - 1)
    for weight in (0.1, 0.3, 0.5, 0.7, 0.9):
        heights, across, values = (
            (1 - weight) * part[:-1] + weight * part[1:] for part in (rows, aux_heads, levels)
        )
        # Drowning starts where the logger's own curve says, which may be beside the first column.
        onset = grid.aux_heads(heights, columns[:1]) + 1
        at_onset = [np.interp(*row) for row in zip(onset, across, values, strict=True)]
        tried = np.hstack([onset, _with_halfway(across)])
        misfit = grid.misfit(heights, tried, np.hstack([at_onset, _with_halfway(values)]), _IN_ALL)
        # These columns decide the flag, and whether there is a value at all.
        deciding = np.isin(columns, [grid.first_drowned or columns[-1], columns[-1]])
        drift = np.abs(across[:, deciding] - grid.aux_heads(heights, columns[deciding]))
        allowed = np.maximum(FINE / 2, 1e-4 * across[:, -1:])
        worst = np.maximum.reduce([worst, misfit.max(axis=1), (drift / allowed).max(axis=1)])
    return worst


def _halved_until_close(grid: _Grid, rows: Floats, columns: Floats) -> tuple[Floats, Floats]:
    while (misfit := _row_misfit(grid, rows, columns)).max() > 1:
        finer = np.union1d(rows, np.round(_halfway(rows)[misfit > 1]))
        if len(finer) == len(rows):
            break
        rows = finer
        if len(rows) * len(columns) * 8 > 2 * MAX_BYTES:
            raise TooManyPieces
    return rows, misfit


def drowning_grid(curves: RatingCurves, weir: Weir) -> list[int]:
    grid = _Grid(curves, weir)
    ends = weir.knots[0], weir.crest_level + weir.last_drowned_head
    lowest, highest = (round(curves.height(stage)) for stage in ends)
    crest = curves.height(weir.crest_level)
    rows = np.unique(np.round(crest + np.geomspace(lowest - crest, highest - crest, 9)))
    columns = _columns(grid, np.linspace(rows[4], highest, 25))
    rows, misfit = _halved_until_close(grid, rows, columns)
    # Halving overshoots, so a second go from evenly loaded rows often needs fewer.
    respaced = np.unique(np.round(_spread(rows, misfit * 1.1)))
    rows = min(rows, _halved_until_close(grid, respaced, columns)[0], key=len)
    aux_heads = grid.aux_heads(rows, columns)
    cells = np.stack([aux_heads, grid.levels(rows, aux_heads)], axis=-1).reshape(len(rows), -1)
    found = np.where(columns >= grid.first_drowned, flags.DROWNED, 0)
    found[-1] |= flags.BEYOND_LIMITS
    table = np.round(np.column_stack([rows, cells])).astype(int)
    closing = [highest + 1, *[0] * 2 * len(columns)]  # every head is past its last column
    return [len(columns), *found.tolist(), len(rows) + 1, *table.ravel().tolist(), *closing]
