"""Averages every plausible compound rating by its evidence, and states that in a few segments.

A few dozen gaugings seldom settle where a control changes. The single best fit follows their noise;
an average over offsets, breaks and numbers of segments does not, and its spread is their doubt.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from ....base.arrays import Floats
from .segments import (
    EXPONENTS,
    Compound,
    Fixed,
    Sample,
    break_candidates,
    design,
    least_squares,
    well_spaced,
)

# Before the gaugings are seen, an exponent is taken to be about 2, as between weirs and V-notches.
USUAL_EXPONENT, EXPONENT_SPREAD = 2.0, 0.8
_BREAK_CANDIDATES = (0, 24, 12)  # for one, two and three segments
_DEPTH_KEPT = (1.0, 0.5, 0.25)  # a higher control has the same offset, or one nearer its start
_DRAWS = 400


@dataclass(frozen=True)
class _Family:
    """Every trial with one number of segments, reduced to its normal equations."""

    offsets: Floats
    breaks: Floats
    normal: Floats  # this and the next have the trials along their last axis
    moments: Floats


def _family(sample: Sample, count: int, fixed: Fixed) -> _Family | None:
    candidates = break_candidates(sample.stage, _BREAK_CANDIDATES[count - 1])
    choices = np.array(list(itertools.combinations(candidates, count - 1)), dtype=float)
    if not len(choices) or not len(choices := choices[well_spaced(sample.stage, choices)]):
        return None
    first = np.maximum(
        sample.stage[0] - np.geomspace(2e-3, 2, 24) * sample.span, fixed.lowest_offset
    )
    if fixed.zero_flow:
        level, error = fixed.zero_flow
        highest = min(level + 3 * error, sample.stage[0] - 1e-4 * sample.span)
        first = np.maximum(
            np.linspace(min(level, highest) - 3 * error, highest, 24), fixed.lowest_offset
        )
    kept = list(itertools.product((1.0,) if fixed.offsets else _DEPTH_KEPT, repeat=count - 1))
    firsts = np.array(fixed.offsets[:1]) if fixed.offsets else np.unique(first)
    a, b, c = np.indices((len(firsts), len(choices), len(kept))).reshape(3, -1)
    breaks, shares, columns = choices[b], np.array(kept)[c], [firsts[a]]
    for joint in range(count - 1):
        columns.append(breaks[:, joint] - (breaks[:, joint] - columns[-1]) * shares[:, joint])
    offsets = np.column_stack(columns)
    root = np.sqrt(sample.weight)
    normal, moments = [], []
    for part in np.array_split(np.arange(len(a)), 1 + len(a) * len(root) // 100_000):
        weighted = design(sample.stage, offsets[part], breaks[part]) * root[:, None]
        normal.append(weighted.mT @ weighted)
        moments.append(weighted.mT @ (sample.log_discharge * root))
    return _Family(offsets, breaks, *(np.concatenate(each).T.copy() for each in (normal, moments)))


def _solve_each(system: Floats, target: Floats) -> tuple[Floats, Floats]:
    """Return the solutions and ln of the determinants. The trials lie along the last axis.

    For thousands of small positive definite systems, plain elimination is faster than LAPACK.
    """
    rows = np.concatenate([system, target[:, None]], axis=1)
    log_determinant = np.zeros(target.shape[1])
    for column in range(len(target)):
        pivot = np.maximum(rows[column, column], 1e-12)
        log_determinant += np.log(pivot)
        scaled = rows[column, column:] / pivot
        rows[:, column:] -= rows[:, column, None] * scaled
        rows[column, column:] = scaled
    return rows[:, -1], log_determinant


class Average:
    """The mean curve over all trials, with one, two and three segments equally likely at first."""

    def __init__(self, sample: Sample, fixed: Fixed, most_segments: int = 3) -> None:
        self._sample, self._zero_flow = sample, fixed.zero_flow
        self._exponent, self._spread = (
            (fixed.exponents[0], 1e-4) if fixed.exponents else (USUAL_EXPONENT, EXPONENT_SPREAD)
        )
        families = (_family(sample, count, fixed) for count in range(1, most_segments + 1))
        self._families = [family for family in families if family]
        self.variance = 1e-3
        for _ in range(3):  # the weight of the prior depends on the scatter
            self._weigh()

    def _pull(self, family: _Family) -> Floats:
        return np.append(0.0, np.full(family.offsets.shape[1], self.variance / self._spread**2))

    def _posterior(self, family: _Family) -> tuple[Floats, Floats, Floats]:
        """Return each trial's coefficients, sum of squares and log evidence."""
        sample = self._sample
        count = family.offsets.shape[1]
        pull = self._pull(family)
        system = family.normal + np.diag(pull + 1e-12)[..., None]
        target = family.moments + pull[:, None] * self._exponent
        coefficients, log_determinant = _solve_each(system, target)
        explained = 2 * family.moments - np.sum(family.normal * coefficients, axis=1)
        total = np.sum(sample.weight * sample.log_discharge**2)
        squares = np.maximum(total - np.sum(coefficients * explained, axis=0), 1e-10)
        strain = pull @ (coefficients - self._exponent) ** 2
        evidence = -(len(sample.stage) - 1) / 2 * np.log(squares + strain)
        evidence += (count * np.log(pull[1]) - log_determinant) / 2 - np.log(len(squares))
        if self._zero_flow:
            evidence -= ((family.offsets[:, 0] - self._zero_flow[0]) / self._zero_flow[1]) ** 2 / 2
        exponents = coefficients[1:]
        evidence -= 30 * np.any(np.clip(exponents, *EXPONENTS) != exponents, axis=0)
        return coefficients.T, squares, evidence

    def _weigh(self) -> None:
        self._coefficients, squares, evidence = zip(
            *map(self._posterior, self._families), strict=True
        )
        best = max(values.max() for values in evidence)
        weights = [np.exp(values - best) for values in evidence]
        total = sum(values.sum() for values in weights)
        self._weights = [values / total for values in weights]
        # Each segment takes an exponent, and part of an offset and of a break.
        self.variance = sum(
            float(weight @ square) / max(len(self._sample.stage) - 1.5 * (count + 1) - 1, 1)
            for count, (weight, square) in enumerate(zip(self._weights, squares, strict=True), 1)
        )

    @property
    def offset(self) -> float:
        """The mean level of zero flow."""
        pairs = zip(self._families, self._weights, strict=True)
        return sum(float(weights @ family.offsets[:, 0]) for family, weights in pairs)

    def log_discharge(self, stage: Floats) -> Floats:
        total, weight = np.zeros_like(stage), 0.0
        for family, weights, coefficients in zip(
            self._families, self._weights, self._coefficients, strict=True
        ):
            likely = weights > 1e-5
            columns = design(stage, family.offsets[likely], family.breaks[likely])
            total += weights[likely] @ (columns @ coefficients[likely][..., None])[..., 0]
            weight += weights[likely].sum()
        return total / weight

    def draws(self, stage: Floats) -> tuple[Floats, Floats]:
        """Return equally likely curves at these stages, a row each, and the variance about each."""
        marks = (np.arange(_DRAWS) + 0.5) / _DRAWS
        drawn = np.searchsorted(np.cumsum(np.concatenate(self._weights)), marks)
        curves, variances = [], []
        for family, coefficients in zip(self._families, self._coefficients, strict=True):
            rows = drawn[(drawn >= 0) & (drawn < len(coefficients))]
            drawn = drawn - len(coefficients)
            columns = design(stage, family.offsets[rows], family.breaks[rows])
            inverse = np.linalg.inv(
                family.normal[..., rows].T + np.diag(self._pull(family) + 1e-12)
            )
            curves.append((columns @ coefficients[rows][..., None])[..., 0])
            variances.append(self.variance * np.sum(columns @ inverse * columns, axis=2))
        return np.concatenate(curves), np.concatenate(variances)


MOST_SEGMENTS = 4
_GAUGINGS_A_SEGMENT = 6  # about the fewest, on average
_CLOSE_ENOUGH = 0.2  # of the scatter, between the average and the segments that state it


def automatic(sample: Sample, average: Average, fixed: Fixed) -> Compound:
    scatter = np.sqrt(average.variance)
    smooth = Sample(sample.stage, average.log_discharge(sample.stage), sample.weight)
    # Residuals that are smooth, not noisy, mean that the points lie closer to a curve than this.
    noise = np.median(np.abs(np.diff(sample.log_discharge - smooth.log_discharge)))
    if (
        noise < scatter / 2
        and not fixed.zero_flow
        and (exact := _exact_fit(sample, fixed, scatter))
    ):
        return exact
    best, best_departure = None, np.inf
    most = min(max((len(sample.stage) + 1) // _GAUGINGS_A_SEGMENT, 1), MOST_SEGMENTS)
    for count in range(1, most + 1):
        held = (average.offset, *[np.nan] * (count - 1)) if fixed.zero_flow else fixed.offsets
        compound = least_squares(smooth, count, replace(fixed, offsets=held))
        if compound is None:
            break
        departure = np.sqrt(compound.squares / len(sample.stage))
        if departure < 0.8 * best_departure:
            best, best_departure = compound, departure
        if departure <= _CLOSE_ENOUGH * scatter:
            break
    assert best
    return best


def _exact_fit(sample: Sample, fixed: Fixed, scatter: float) -> Compound | None:
    """Find the equation behind points that have less scatter than the trials are apart."""
    for count in range(1, 4):
        freedom = len(sample.stage) - 3 * count
        compound = least_squares(sample, count, fixed) if freedom > 2 else None
        if compound and np.sqrt(compound.squares / freedom) < max(scatter / 2, 1e-4):
            return compound
    return None
