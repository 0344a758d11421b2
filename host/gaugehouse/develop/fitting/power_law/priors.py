"""Fits a rating to gaugings and to what is known of its controls, each by its own uncertainty.

The numbers are the level of zero flow and, for each control, ln of its coefficient, its exponent
and the stage at which it takes over. The fit is their most probable values; the doubt is linear.
"""

from dataclasses import replace

import numpy as np

from ....base.arrays import Floats
from ....base.errors import GaugehouseError
from ....base.gaugings import Gaugings
from .average import EXPONENT_SPREAD, USUAL_EXPONENT
from .band import band_of
from .controls import Control, Normal
from .outliers import FEWEST_GAUGINGS, without_outliers
from .power_fit import PowerFit, check_rising, power_fit, with_flow
from .scatter import ScatterByFlow, stated_weights
from .segments import EXPONENTS, Compound, Fixed, Sample, least_squares

ANY_CONTROL = Control("control", (2.0, 5.0), (USUAL_EXPONENT, EXPONENT_SPREAD))
_FEWEST = 3
# Before they are seen, gaugings are taken to scatter by this, as surely as if four had shown it.
_USUAL_SCATTER, _ITS_FREEDOM = 0.04, 4
CONFLICT = 2.5  # standard deviations


def _in_succession(numbers: Floats, count: int) -> Compound:
    """Give each control the offset that makes it start where the one below ends."""
    offsets, log_coefficients, exponents = numbers[: 3 * count].reshape(-1, 3).T.copy()
    breaks = offsets[1:].copy()
    for n in range(1, count):
        breaks[n - 1] = max(breaks[n - 1], (breaks[n - 2] if n > 1 else offsets[0]) + 1e-3)
        below = log_coefficients[n - 1] + exponents[n - 1] * np.log(breaks[n - 1] - offsets[n - 1])
        offsets[n] = breaks[n - 1] - max(np.exp((below - log_coefficients[n]) / exponents[n]), 1e-3)
    return Compound(offsets, breaks, log_coefficients[0], exponents)


class _Model:
    def __init__(self, controls: tuple[Control, ...], zero_flow: Normal) -> None:
        self._has_flood_plain = controls[-1].adds
        self._count = len(controls) - self._has_flood_plain
        priors = [(c.start or zero_flow, c.log_coefficient, c.exponent) for c in controls]
        self.mean, self.spread = np.array(priors).reshape(-1, 2).T
        self.names = [
            f"the {control.kind}'s {what}"
            for control in controls
            for what in ("starting stage", "size", "exponent")
        ]
        self.names[0] = "the level of zero flow"

    def log_discharge(self, numbers: Floats, stage: Floats) -> Floats:
        along = _in_succession(numbers, self._count).log_discharge(stage)
        if not self._has_flood_plain:
            return along
        bank, log_coefficient, exponent = numbers[-3:]
        return np.logaddexp(
            along, log_coefficient + exponent * np.log(np.fmax(stage - bank, 1e-30))
        )

    def slopes(self, numbers: Floats, stage: Floats) -> Floats:
        """Return how ln Q moves with each number, for one standard deviation of its prior."""
        here = self.log_discharge(numbers, stage)
        steps = numbers - 1e-6 * np.diag(self.spread)
        return np.column_stack([here - self.log_discharge(step, stage) for step in steps]) * 1e6

    def stated(self, numbers: Floats, highest: float) -> Compound:
        """Return it as segments. The sum of a channel and its flood plain takes two."""
        lower = _in_succession(numbers, self._count)
        if not self._has_flood_plain:
            return lower
        bank = max(numbers[-3], lower.breaks.max(initial=numbers[0]) + 1e-3)
        reach = max(highest - bank, 0) + bank - numbers[0]
        stage = bank + reach * np.linspace(0, 1, 60) ** 2
        weight = np.append(100.0, np.ones(len(stage) - 1))  # it must meet the channel's own
        upper = least_squares(Sample(stage, self.log_discharge(numbers, stage), weight), 2, Fixed())
        assert upper
        return Compound(
            np.r_[lower.offsets, upper.offsets],
            np.r_[lower.breaks, bank, upper.breaks],
            lower.log_q1,
            np.r_[lower.exponents, upper.exponents],
        )


def _most_probable(model: _Model, flowing: Gaugings, error: Floats, fixed: Fixed) -> Floats:
    from scipy.optimize import least_squares as minimize

    def misfits(numbers: Floats) -> Floats:
        missed = np.log(flowing.discharge) - model.log_discharge(numbers, flowing.stage)
        return np.append(missed / error, (numbers - model.mean) / model.spread)

    low, high = np.tile(
        [[-np.inf, -30, EXPONENTS[0]], [np.inf, 30, EXPONENTS[1]]], len(model.mean) // 3
    )
    high[0] = flowing.stage[0] - 1e-4
    low[0] = min(fixed.lowest_offset, high[0] - 1e-6)
    # A break may settle on the wrong side of a gauging, so the stages start from three places.
    moves = np.outer([0, -1, 1], model.spread * (np.arange(len(low)) % 3 == 0))
    results = [
        minimize(misfits, np.clip(start, low, high), bounds=(low, high), x_scale=model.spread)
        for start in model.mean + moves
    ]
    return np.asarray(min(results, key=lambda result: result.cost).x)


def fit_with_priors(gaugings: Gaugings, controls: tuple[Control, ...], fixed: Fixed) -> PowerFit:
    flowing = with_flow(gaugings)
    if len(flowing) < _FEWEST:
        raise GaugehouseError(
            f"{flowing.source}: {len(flowing)} gaugings with flow are too few: it takes {_FEWEST}"
        )
    check_rising(flowing)
    used, weight = np.ones(len(flowing), bool), stated_weights(flowing.uncertainty)
    if is_ample := len(np.unique(flowing.stage)) >= FEWEST_GAUGINGS:
        used, rough = without_outliers(flowing, replace(fixed, zero_flow=None))
        weight = rough.better_weight
    sound = flowing.select(used)
    span = max(float(np.ptp(sound.stage)), 0.5)
    model = _Model(controls, fixed.zero_flow or (sound.stage[0] - span / 2, 2 * span))
    usual = float(np.mean(np.fmax(sound.uncertainty, _USUAL_SCATTER) ** -2.0)) ** -1
    variance = usual
    for _ in range(3):  # the weight of the priors depends on the scatter
        error = np.sqrt(variance / weight)
        numbers = _most_probable(model, sound, error, fixed)
        slopes = model.slopes(numbers, sound.stage) / error[:, None]
        covariance = np.linalg.inv(slopes.T @ slopes + np.eye(len(numbers)))
        along = model.log_discharge(numbers, sound.stage)
        residual = np.log(sound.discharge) - along
        freedom = len(sound) - float(np.sum(slopes @ covariance * slopes)) + _ITS_FREEDOM
        variance = (_ITS_FREEDOM * usual + float(weight @ residual**2)) / freedom

    def curve_error(stage: Floats, stated: Floats) -> Floats:
        moved = model.slopes(numbers, stage)
        apart = model.log_discharge(numbers, stage) - stated
        return np.sqrt(np.sum(moved @ covariance * moved, axis=1) + apart**2)

    by_flow = ScatterByFlow(
        along, residual, stated_weights(sound.uncertainty, residual), max(freedom - _ITS_FREEDOM, 1)
    )
    scatter = by_flow if is_ample else lambda along: np.full_like(along, variance)
    compound = model.stated(numbers, sound.stage[-1])
    weights = np.zeros(len(flowing))
    weights[used] = weight
    fit = power_fit(flowing, compound, weights, ~used, np.zeros(len(compound.offsets)), fixed)
    conflicts = [
        conflict(name, apart)
        for name, apart in zip(model.names, (numbers - model.mean) / model.spread, strict=True)
        if abs(apart) > CONFLICT
    ]
    if variance > (CONFLICT**2) * (rough.average.variance if is_ample else usual):
        conflicts.append(
            f"the gaugings lie {np.sqrt(variance):.0%} from the curve, far more than is usual: "
            "one of them is wrong, or the controls are not as stated"
        )
    band = band_of(fit.curve, flowing, used, curve_error, scatter, freedom)
    return replace(fit, band=band, warnings=tuple(conflicts))


def conflict(name: str, apart: float) -> str:
    return (
        f"the gaugings put {name} well {'above' if apart > 0 else 'below'} what was stated or is "
        "usual. Check it, its unit, and the gaugings"
    )
