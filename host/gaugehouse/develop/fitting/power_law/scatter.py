"""How far gaugings scatter: by what each states of itself, and by the flow."""

import numpy as np

from ....base.arrays import Floats
from ....base.gaugings import USUAL_UNCERTAINTY

# An error of stage, or weed, counts for more in shallow water. So the scatter may have a part that
# is some multiple of the rest at the least discharge, and dies away as 1 / depth: that is, as
# Q^(-1 / exponent).
_SIZES = np.repeat([0.0, 1.0, 2.0, 4.0, 8.0], 2)[:, None]
_POWERS = 1 / np.tile([1.5, 2.5], 5)[:, None]
_PRIOR = np.where(_SIZES[:, 0], 1.0, 2.0)  # a third of it on an even scatter


def stated_weights(uncertainty: Floats, residual: Floats | None = None) -> Floats:
    """Weigh by each gauging's variance, plus what the residuals show beyond those stated.

    A control wanders as well, so the best of gaugings still scatters about the curve.
    """
    unstated = np.isnan(uncertainty)
    if unstated.all():
        return np.ones(len(uncertainty))
    # A few stated ones, such as a slope-area estimate, say nothing of the many others.
    usual = USUAL_UNCERTAINTY if unstated.mean() > 0.5 else np.nanmedian(uncertainty)
    variance = np.where(unstated, usual, uncertainty) ** 2
    if residual is not None:
        trials = variance + np.append(0, np.geomspace(1e-3, 3, 80) ** 2)[:, None]
        variance = trials[np.argmin(np.sum(np.log(trials) + residual**2 / trials, axis=1))]
    return np.asarray(1 / variance / np.mean(1 / variance))


class ScatterByFlow:
    """The variance of a usual gauging, by ln Q: the mean of those shapes, by their evidence."""

    def __init__(self, along: Floats, residual: Floats, weight: Floats, freedom: float) -> None:
        self._least = along.min()
        shapes = self._shapes(along)
        scales = np.maximum(np.sum(weight * residual**2 / shapes, axis=1) / freedom, 1e-12)
        evidence = -freedom / 2 * (np.log(scales) + np.log(shapes).mean(axis=1))
        chances = _PRIOR * np.exp(evidence - evidence.max())
        chances /= chances.sum()
        self._shares = scales * chances
        self.precision: Floats = chances / scales @ (1 / shapes)  # at each gauging

    def _shapes(self, along: Floats) -> Floats:
        return 1 + (_SIZES * np.exp(-_POWERS * np.maximum(along - self._least, 0))) ** 2

    def __call__(self, along: Floats) -> Floats:
        return self._shares @ self._shapes(along)
