"""Fits the four stage-fall ratings of ISO 9123."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ....base.arrays import Floats
from ....base.errors import GaugehouseError
from ....base.gaugings import Gaugings
from ....base.tomltext import Document
from ....base.units import Units
from ....rating.model import LOW_FALL_M, REACH_M, USUAL_EXPONENT_ERROR
from ..power_law.power_fit import PowerFit
from ..writeup.rating_tables import rows_table, segment_tables
from .adjustment import Adjusted, Fit, Refined, divided, envelope, leave_out, refined

_EXPONENT_RANGE = (0.1, 1.5)
_LIKE = 1.25  # a fall within this factor of one gauged changes Q by about a tenth

# Takes gaugings that all have a fall. Gives the base, the keys of [rating.fall], and warnings.
Method = Callable[[Gaugings, Fit, Units], tuple[PowerFit, Document, list[str]]]


def _by_stage(stage: Floats, fall: Floats, units: Units) -> list[tuple[float, float]]:
    """Return a table of reference fall, held level as far as the rating could be used."""
    low, high = stage[0], stage[-1]
    ends = [low - min(3 * (high - low), REACH_M / 10), high + min(3 * (high - low), REACH_M / 3)]
    stage, fall = np.r_[ends[0], stage, ends[1]], np.r_[fall[0], fall, fall[-1]]
    return [
        (round(h / units.metres, 5), round(f / units.metres, 5))
        for h, f in zip(stage.tolist(), fall.tolist(), strict=True)
    ]


def _origin(gaugings: Gaugings, fit: Fit) -> float:
    """Return about the level of zero flow, from which depths are taken."""
    offset = fit(divided(gaugings, np.sqrt(gaugings.fall))).curve.knots[0]
    return min(offset, float(gaugings.stage[0] - 0.05 * np.ptp(gaugings.stage)))


def _exponent(found: Refined) -> tuple[Document, list[str]]:
    """Keep a fitted exponent only if it is better known than the square root is."""
    exponent = round(float(found.numbers[0]), 5)
    if found.error < USUAL_EXPONENT_ERROR and exponent not in _EXPONENT_RANGE:
        return {"ratio_exponent": exponent, "exponent_error": round(found.error, 4)}, []
    note = "the gaugings do not settle the exponent of the fall, so it is taken as 0.5"
    return {"ratio_exponent": 0.5}, [note]


def _about(
    gaugings: Gaugings, reference: Floats | float, fit: Fit
) -> tuple[PowerFit, Document, list[str]]:
    log_falls = np.log(gaugings.fall / reference)
    found = refined(gaugings, lambda m: m[0] * log_falls, np.array([0.5]), _EXPONENT_RANGE, fit)
    table, notes = _exponent(found)
    return fit(divided(gaugings, np.exp(log_falls / 2))) if notes else found.base, table, notes


def _unit(gaugings: Gaugings, fit: Fit, _: Units) -> tuple[PowerFit, Document, list[str]]:
    return fit(divided(gaugings, np.sqrt(gaugings.fall))), {}, []


def _constant(gaugings: Gaugings, fit: Fit, units: Units) -> tuple[PowerFit, Document, list[str]]:
    reference = float(f"{np.mean(gaugings.fall if len(gaugings) else 1) / units.metres:.2g}")
    base, table, notes = _about(gaugings, reference * units.metres, fit)
    return base, {"reference": reference, **table}, notes


def _normal(gaugings: Gaugings, fit: Fit, units: Units) -> tuple[PowerFit, Document, list[str]]:
    # The mean fall is a power of the depth. That keeps the base rating one too.
    origin = _origin(gaugings, fit)
    depth = gaugings.stage - origin
    line = np.polynomial.Polynomial.fit(np.log(depth), np.log(gaugings.fall), 1)
    rows = np.geomspace(depth[0], depth[-1], 12)
    fall = np.exp(line(np.log(rows)))
    base, table, notes = _about(gaugings, np.interp(depth, rows, fall), fit)
    return base, {"reference": _by_stage(origin + rows, fall, units), **table}, notes


def _limiting(gaugings: Gaugings, fit: Fit, units: Units) -> tuple[PowerFit, Document, list[str]]:
    origin = _origin(gaugings, fit)
    stage = origin + np.geomspace(gaugings.stage[0] - origin, gaugings.stage[-1] - origin, 3)
    free = None if gaugings.backwater is None else ~gaugings.backwater
    if not np.ptp(gaugings.fall) or (free is not None and not 2 <= free.sum() < len(gaugings)):
        raise GaugehouseError(
            f"{gaugings.source}: this method needs gaugings with and without backwater"
        )

    def limits(shares: Floats) -> Floats:
        """The limiting fall never drops as stage rises: each number is a share of the next."""
        return gaugings.fall.max() * np.cumprod(shares[::-1])[::-1]

    def log_falls(shares: Floats) -> Floats:
        limit = np.interp(gaugings.stage, stage, limits(shares))
        return np.minimum(np.log(gaugings.fall / limit), 0)

    start, least = np.full(len(stage), 0.9), np.full(len(stage), 0.2)
    bounds = np.r_[_EXPONENT_RANGE[0], least], np.r_[_EXPONENT_RANGE[1], np.ones(len(stage))]
    found = refined(
        gaugings, lambda m: m[0] * log_falls(m[1:]), np.r_[0.5, start], bounds, fit, free
    )
    table, notes = _exponent(found)
    if notes:
        found = refined(gaugings, lambda shares: log_falls(shares) / 2, start, (0.2, 1), fit, free)
    reference = _by_stage(stage, limits(found.numbers[-len(stage) :]), units)
    return found.base, {"reference": reference, **table}, notes


METHODS: dict[str, Method] = {
    "unit-fall": _unit,
    "constant-fall": _constant,
    "normal-fall": _normal,
    "limiting-fall": _limiting,
}


def fit_falls(method: str, gaugings: Gaugings, fit: Fit, units: Units, free_flow: bool) -> Adjusted:
    """With `free_flow`, the gaugings that had no backwater get a rating of their own."""
    if np.isnan(gaugings.fall).all():
        raise GaugehouseError(f"{gaugings.source}: this method needs a `fall` or an `aux` column")
    free = None
    if free_flow:
        if gaugings.backwater is None:
            raise GaugehouseError(f"{gaugings.source}: --free-flow needs a `backwater` column")
        source = f"{gaugings.source}, without backwater"
        free = fit(replace(gaugings.select(~gaugings.backwater), source=source))
        gaugings = gaugings.select(gaugings.backwater)
    if np.mean(gaugings.fall < 0) > 0.5:
        raise GaugehouseError(
            f"{gaugings.source}: most falls are negative. If the second gauge is upstream, give "
            'the fall as a positive column, and then set aux = "upstream" in [rating.fall].'
        )
    too_low = ~(gaugings.fall >= LOW_FALL_M - 1e-9)
    gaugings, notes = leave_out(gaugings, too_low, "with a fall under 0.1 m or none")
    base, table, more = METHODS[method](gaugings, fit, units)
    used = base.gaugings.select(base.used)
    stage, least, most = envelope(used.stage, used.fall)
    if method == "limiting-fall":
        limit = np.interp(used.stage, *np.array(table["reference"]).T * units.metres)
        if gaugings.backwater is not None or np.sum(used.fall > _LIKE * limit) >= 3:
            most[:] = REACH_M  # past the limit, more fall is seen to change nothing
        else:
            more.append("the gaugings do not show free flow, so any greater fall is flagged")
    falls = rows_table(
        stage / units.metres, least / _LIKE / units.metres, most * _LIKE / units.metres
    )
    if free:
        table["free_flow"] = {"segment": segment_tables(free.curve, units)}
    return Adjusted(
        base, {"fall": {"method": method, **table}}, notes + more, {"falls": falls}, free
    )
