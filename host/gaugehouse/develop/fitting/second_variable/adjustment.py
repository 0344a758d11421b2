"""What the fits of a second variable share: the fall (ISO 9123), and the rate of rise.

Each method turns the gaugings into those of its base rating, by a few numbers of its own. Those
numbers are chosen to make the base rating fit best.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ....base.arrays import Floats, Mask
from ....base.gaugings import Gaugings
from ....base.tomltext import Document
from ..power_law.controls import Control
from ..power_law.outliers import FEWEST_GAUGINGS
from ..power_law.power_fit import PowerFit, fit_power_law, with_flow
from ..power_law.priors import ANY_CONTROL, CONFLICT, conflict, fit_with_priors
from ..power_law.segments import USUAL_EXPONENTS, Fixed, design

_ROUNDS = 5


@dataclass(frozen=True)
class Fit:
    """Fits a base rating as the user asked."""

    count: int | None
    fixed: Fixed
    controls: tuple[Control, ...] = ()

    def __call__(self, gaugings: Gaugings) -> PowerFit:
        known = self.fixed.zero_flow
        if self.controls or (known and np.sum(gaugings.discharge > 0) < FEWEST_GAUGINGS):
            return fit_with_priors(gaugings, self.controls or (ANY_CONTROL,), self.fixed)
        fit = fit_power_law(gaugings, self.count, self.fixed)
        if known:
            # The lowest segment can reach any level, but only by an exponent like no control's.
            lowest = fit.curve.segments[0]
            odd = lowest.exponent - np.clip(lowest.exponent, *USUAL_EXPONENTS)
            apart = (lowest.offset - known[0]) / known[1]
            if odd or abs(apart) > CONFLICT:
                return replace(fit, warnings=(conflict("the level of zero flow", odd or apart),))
        return fit


@dataclass(frozen=True)
class Adjusted:
    base: PowerFit
    tables: Document = field(default_factory=dict)  # for the rating, in its units
    warnings: list[str] = field(default_factory=list)
    gauged: Document = field(default_factory=dict)  # more for [rating.gauged]
    free_flow: PowerFit | None = None


@dataclass(frozen=True)
class Refined:
    base: PowerFit
    numbers: Floats
    error: float  # the standard error of the first number
    freedom: int


def divided(gaugings: Gaugings, ratio: Floats) -> Gaugings:
    return replace(gaugings, discharge=gaugings.discharge / ratio)


def _weights(base: PowerFit, adjusted: Gaugings) -> Floats:
    """Return the fit's weights in the order of the gaugings that it was given."""
    weight = np.empty(len(adjusted))
    weight[np.lexsort((adjusted.discharge, adjusted.stage))] = base.weight
    return weight


def refined(
    gaugings: Gaugings,
    log_ratio: Callable[[Floats], Floats],
    start: Floats,
    bounds: tuple[Floats | float, Floats | float],
    fit: Fit,
    unadjusted: Mask | None = None,
) -> Refined:
    """Take turns at the base rating and at the adjustment, as ISO 9123 does by hand.

    While the adjustment is fitted the base's exponents and offsets move too, or it would crawl.
    The adjustment of the `unadjusted` gaugings is known to be nil, and counts as a miss.
    """
    from scipy.optimize import least_squares

    numbers, base = start, fit(divided(gaugings, np.exp(log_ratio(start))))
    root = np.ones(len(gaugings))  # until it is adjusted, a sound gauging may look like an outlier
    for turn in range(_ROUNDS):
        offsets = np.array([[segment.offset for segment in base.curve.segments]])
        breaks = np.array([base.curve.knots[1:]])
        stage = np.maximum(gaugings.stage, offsets[0, 0] + 1e-4)
        columns = design(stage, offsets, breaks)[0]
        moved = design(stage, offsets - 1e-6, breaks)[0]
        columns = np.hstack([columns, (moved - columns)[:, 1:2] * 1e6])
        basis = np.linalg.qr(columns * root[:, None])[0]

        def residuals(trial: Floats, basis: Floats = basis, root: Floats = root) -> Floats:
            adjustment = log_ratio(trial)
            target = (np.log(gaugings.discharge) - adjustment) * root
            nil = np.empty(0) if unadjusted is None else adjustment[unadjusted]
            return np.append(target - basis @ (basis.T @ target), nil)

        result = least_squares(residuals, numbers, bounds=bounds, method="dogbox")
        freedom = max(np.count_nonzero(root) - basis.shape[1] - len(numbers), 1)
        change, numbers = np.abs(log_ratio(result.x) - log_ratio(numbers)).max(), result.x
        base = fit(adjusted := divided(gaugings, np.exp(log_ratio(numbers))))
        root = np.sqrt(_weights(base, adjusted))
        if turn and change < 1e-3:
            break
    slopes = np.asarray(result.jac)
    normal = slopes.T @ slopes + 1e-12 * np.eye(len(numbers))
    error = np.sqrt(2 * result.cost / freedom * abs(np.linalg.inv(normal)[0, 0]))
    return Refined(base, numbers, float(error), freedom)


def leave_out(gaugings: Gaugings, rows: Mask, reason: str) -> tuple[Gaugings, list[str]]:
    rows = rows & (gaugings.discharge > 0)
    notes = [f"left out, {reason}: gaugings {gaugings.names(rows)}"] if rows.any() else []
    return with_flow(gaugings.without(rows, reason)), notes


def envelope(stage: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
    """Return a few stages, and the least and most of the values between each one's neighbours."""
    count = min(max((len(stage) - 1) // 3, 1), 6)
    knots = np.unique(np.quantile(stage, np.linspace(0, 1, count + 1), method="nearest"))
    ends = np.r_[knots[0], knots, knots[-1]]
    near = (stage >= ends[:-2, None]) & (stage <= ends[2:, None])
    least, most = np.where(near, values, np.inf), np.where(near, values, -np.inf)
    return knots, least.min(axis=1), most.max(axis=1)
