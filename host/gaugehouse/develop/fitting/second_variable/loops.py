"""The coefficient of hysteresis, from gaugings or from the channel (ISO 1100-2, 5.8.3)."""

import numpy as np

from ....base.errors import GaugehouseError
from ....base.gaugings import Gaugings
from ....base.statistics import student_t
from ....base.tomltext import Document
from ....base.units import Units
from ..power_law.power_fit import PowerFit, with_flow
from ..writeup.rating_tables import rows_table
from .adjustment import Adjusted, Fit, divided, envelope, leave_out, refined

_HOUR = 3600
_LIKE = 1.5  # times a rate that was gauged
_FASTEST = 3 / _HOUR
_STEADY = 0.02 / _HOUR  # a rate that ripples and the sensor alone may make


def _check_rates(gaugings: Gaugings) -> None:
    if len(rows := np.flatnonzero(np.abs(gaugings.rate) > _FASTEST)):
        raise GaugehouseError(
            f"{gaugings.source}: the stage changes by over {_FASTEST * _HOUR:g} m an hour at "
            f"gauging {gaugings.names(rows[:8])}, too fast to be gauged. "
            "Check the unit, or --exclude it."
        )


def _gauged_rates(base: PowerFit, units: Units) -> Document:
    used = base.gaugings.select(base.used & ~np.isnan(base.gaugings.rate))
    if not len(used):
        return {}
    stage, least, most = envelope(used.stage, used.rate)
    limits = np.minimum(least, 0) * _LIKE - _STEADY, np.maximum(most, 0) * _LIKE + _STEADY
    hourly = (limit * _HOUR / units.metres for limit in limits)
    return {"rates_per_hour": rows_table(stage / units.metres, *hourly)}


def from_gaugings(gaugings: Gaugings, fit: Fit, units: Units) -> Adjusted:
    """Fit it as one number, and keep that only if chance would seldom give one so large."""
    _check_rates(gaugings)
    gaugings, notes = leave_out(gaugings, np.isnan(gaugings.rate), "with no rate of change")
    if np.count_nonzero(gaugings.rate) < 3:
        raise GaugehouseError(
            f"{gaugings.source}: hysteresis needs three or more gaugings on a changing stage, in a "
            "column such as stage_change_m_per_h, or else --slope and --surface-width"
        )
    # The number that is fitted is the size of the largest correction.
    scale = np.abs(gaugings.rate).max()
    rate = gaugings.rate / scale
    most = min(0.9 / max(-rate.min(), 1e-9), 5)
    found = refined(gaugings, lambda k: np.log1p(k[0] * rate) / 2, np.zeros(1), (0, most), fit)
    if found.numbers[0] < max(student_t(found.freedom) * found.error, 0.005):
        base = fit(gaugings)
        notes.append(
            "the gaugings show no loop that is beyond chance, so no correction is made. A rise "
            "counts as positive"
        )
        return Adjusted(base, {}, notes, _gauged_rates(base, units))
    table = {"coefficient": float(f"{found.numbers[0] / scale * units.metres:.5g}")}
    return Adjusted(found.base, {"hysteresis": table}, notes, _gauged_rates(found.base, units))


def from_channel(
    gaugings: Gaugings, fit: Fit, units: Units, slope: float, width: float
) -> Adjusted:
    """Take the wave's velocity by Eq. 6, from the rating itself: Vw = (dQ/dh) / B."""
    _check_rates(gaugings)
    gaugings = with_flow(gaugings)
    base = fit(gaugings)
    for _ in range(3):
        zero, used = base.curve.knots[0], base.gaugings.stage[base.used]
        stage = zero + np.geomspace((used[0] - zero) / 2, 2 * (used[-1] - zero), 40)
        stage = np.unique(np.ceil(stage * 1e4)) / 1e4  # so that the table ends on a whole step
        steepness = base.curve.discharge(stage) * base.curve.sensitivity(stage)
        coefficient = width / (slope * steepness)
        bracket = 1 + np.interp(gaugings.stage, stage, coefficient) * np.nan_to_num(gaugings.rate)
        if (reversed_ := bracket < 0.1).any():
            raise GaugehouseError(
                f"{gaugings.source}: with that slope and width, gauging "
                f"{gaugings.names(reversed_)} "
                "would have had almost no flow. Check --slope, which is a ratio such as 0.0002."
            )
        base = fit(divided(gaugings, np.sqrt(bracket)))
    table = {"coefficient": rows_table(stage / units.metres, coefficient * units.metres)}
    return Adjusted(base, {"hysteresis": table}, [], _gauged_rates(base, units))
