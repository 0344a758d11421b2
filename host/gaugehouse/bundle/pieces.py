"""Approximates any function by the logger's pieces, each as long as the tolerance allows."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from gaugehouse_shared.fixed import ONE, log2
from gaugehouse_shared.quantities import ZERO_LEVEL
from gaugehouse_shared.rating.curve import EMPTY, LEVEL, LIMIT, LINEAR, LOGARITHMIC, PIECE_WORDS
from gaugehouse_shared.rating.layout import MAX_BYTES

from ..base.arrays import Floats, Ints

# The logger's log2 is good to 1e-6, and a piece multiplies that by its exponent.
_STEEPEST = 16
_MOST_PIECES = MAX_BYTES // (4 * PIECE_WORDS)
_NEAR_AN_END = np.geomspace(1e-7, 0.03, 20)
_TRIAL_POSITIONS = np.concatenate([np.linspace(0, 1, 33), _NEAR_AN_END, 1 - _NEAR_AN_END[::3]])

Piece = tuple[int, int, int, int, int, int]


class TooManyPieces(Exception):
    """The function needs more pieces than a bundle holds."""


@dataclass(frozen=True)
class Target:
    """A function of integers from `low` to `high`, which stays as it is at each end beyond them."""

    # Gives the values as stored (NaN for none, -inf for zero discharge) and the flags.
    function: Callable[[Floats], tuple[Floats, Ints]]
    # Gives the error allowed, from x, the values, and their change for one unit of x.
    tolerance: Callable[[Floats, Floats, Floats], Floats | float]
    knots: list[float]
    low: int
    high: int
    kind: int = LOGARITHMIC


def approximate(target: Target) -> list[Piece]:
    knots = np.array(target.knots, dtype=float)
    stops = np.unique(np.concatenate([np.floor(knots), np.ceil(knots)]))
    pieces: list[Piece] = []
    for start, end in _regions(target, stops):
        (value,), (found,) = target.function(np.array([start], dtype=float))
        if np.isfinite(value):
            fitter = _Fitter(target, stops[(stops > start) & (stops < end)], int(found))
            pieces += fitter.cover(start, end, _MOST_PIECES - len(pieces))
        else:
            kind = EMPTY if np.isnan(value) else LEVEL
            pieces.append((start, kind | int(found) << 2, ZERO_LEVEL * kind, 0, 0, 0))
    return _without_repeats(pieces)


def _without_repeats(pieces: list[Piece]) -> list[Piece]:
    return [
        piece
        for before, piece in zip([None, *pieces], pieces, strict=False)
        if before is None or piece[1] & 3 > LEVEL or piece[1:] != before[1:]
    ]


def _regions(target: Target, stops: Floats) -> Iterator[tuple[int, int]]:
    """Yield the first and last x of each stretch that has one set of flags and one state."""

    def state(x: Floats) -> Ints:
        values, found = target.function(x)
        return found * 4 + np.isnan(values) * 2 + np.isinf(values)

    low, high = target.low, target.high
    around_stops = (stops[:, None] + np.array([-12, 0, 12])).ravel()
    everywhere = np.concatenate([low + np.geomspace(1, high - low, 3000), [low], around_stops])
    x = np.unique(np.clip(np.round(everywhere), low, high))
    while True:
        changes = np.flatnonzero(np.diff(state(x)))
        wide = changes[x[changes + 1] - x[changes] > 1]
        if not len(wide):
            break
        x = np.union1d(x, np.round(np.linspace(x[wide], x[wide + 1], 17)))
    # The two ends stand alone, so that each is a level piece.
    starts = sorted({low, low + 1, high, *x[changes + 1].astype(int).tolist()})
    yield from zip(starts, [start - 1 for start in starts[1:]] + [high], strict=True)


class _Fitter:
    def __init__(self, target: Target, stops: Floats, flags: int) -> None:
        self._target = target
        self._stops = stops
        self._flags = flags

    def cover(self, start: int, end: int, room: int) -> list[Piece]:
        pieces: list[Piece] = []
        while start < end:
            piece, start = self._longest(start, end)
            pieces.append(piece)
            if len(pieces) > room:
                raise TooManyPieces
        # A sloping piece reaches its end; a level one that stands for a jump does not.
        if not pieces or pieces[-1][1] & 3 == LEVEL:
            pieces.append(self._level(end))
        return pieces

    def _level(self, x: int) -> Piece:
        (value,), _ = self._target.function(np.array([x], dtype=float))
        return (x, LEVEL | self._flags << 2, round(value), 0, 0, 0)

    def _longest(self, start: int, end: int) -> tuple[Piece, int]:
        """Return a piece from `start`, and its end: the farthest knot that it can reach."""
        ends = [*self._stops[self._stops > start].astype(int).tolist(), end]
        best = None
        reached, missed, stride = -1, len(ends), 1
        while missed - reached > 1:
            galloping = missed == len(ends)
            index = min(reached + stride, missed - 1) if galloping else (reached + missed) // 2
            if piece := self._fit(start, ends[index]):
                best, reached, stride = (piece, ends[index]), index, stride * 2
            else:
                missed = index
        return best or self._short_of(start, ends[0])

    def _short_of(self, start: int, missed: int) -> tuple[Piece, int]:
        best = self._level(start), start + 1
        shortest, longest = 1, missed - start
        while longest - shortest > max(1, shortest // 16):
            length = max(shortest + 1, math.isqrt(shortest * longest))
            if piece := self._fit(start, start + length):
                best, shortest = (piece, start + length), length
            else:
                longest = length
        return best

    def _fit(self, start: int, end: int) -> Piece | None:
        """Return the piece through both ends, if it stays within the tolerance between them."""
        if end - start >= LIMIT:
            return None
        stops = self._stops[(self._stops > start) & (self._stops < end)]
        between = (stops[1:] + stops[:-1]) / 2
        x = np.concatenate([start + (end - start) * _TRIAL_POSITIONS, stops, between])
        x = np.round(x)
        values, _ = self._target.function(x)
        first, rise = round(values[0]), round(values[32]) - round(values[0])
        if self._target.kind == LINEAR:
            offset = log_start = 0
            run, along, pace = end - start, x - start, np.ones_like(x)
        else:
            share = (values[16] - first) / rise if rise else 0.5
            offset = _offset(start, end, (x[16] - start) / (end - start), share, abs(rise))
            log_start = log2(abs(start - offset))
            run = log2(abs(end - offset)) - log_start
            along = np.log2((x - offset) / (start - offset)) * ONE
            pace = ONE / math.log(2) / np.abs(x - offset)
        if rise and not abs(rise) < abs(run) * (LIMIT // ONE):
            return None
        # Rounding towards zero keeps a rising piece below the start of the next.
        slope = int(math.copysign(abs(rise) * ONE // abs(run), rise * run)) if rise else 0
        if self._target.kind == LOGARITHMIC and abs(slope) > (_STEEPEST + 1) * ONE:
            return None
        error = np.abs(first + along * slope / ONE - values)
        if not np.all(error <= self._target.tolerance(x, values, pace * abs(slope) / ONE)):
            return None
        return (start, self._target.kind | self._flags << 2, first, slope, offset, log_start)


def _offset(start: int, end: int, position: float, share: float, rise: int) -> int:
    """Return the offset for which a piece has made `share` of its rise at `position` along it."""
    if share >= position:
        return start - _distance(end - start, position, share, rise, start + LIMIT)
    # A function that bends the other way is a power of the distance to an offset above it.
    return end + _distance(end - start, 1 - position, 1 - share, rise, LIMIT - end)


def _distance(length: int, position: float, share: float, rise: int, farthest: float) -> int:
    if rise:
        farthest = min(farthest, length / math.expm1(rise / ONE * math.log(2) / _STEEPEST))
    low, high = 1.0, max(farthest, 1.0)
    for _ in range(32):
        distance = math.sqrt(low * high)
        if math.log1p(position * length / distance) > share * math.log1p(length / distance):
            low = distance
        else:
            high = distance
    return round(low)
