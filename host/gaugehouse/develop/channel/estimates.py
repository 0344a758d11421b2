"""A rating table from a cross-section, and a rating's extension past its gaugings."""

import logging
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats
from ...base.errors import GaugehouseError
from ...base.gaugings import Gaugings
from ...base.tomltext import Document
from ...base.units import Units
from ...hydraulics.curves import unextended
from ...hydraulics.friction import Friction, calibrated, roughness_unit
from ...hydraulics.section import CrossSection
from ...rating.model import FAR_EXTRAPOLATION, Rating
from ..fitting.power_law.power_fit import with_flow
from ..fitting.writeup.rating_tables import gauged_table

log = logging.getLogger(__name__)

_TABLE_POINTS = 80
_EXTENSION_POINTS = 20


def _levels(section: CrossSection, low: float, high: float, count: int) -> Floats:
    """Return levels that are close in shallow water, with one at each corner of the bed."""
    corners = section.elevation[(section.elevation > low) & (section.elevation < high)]
    depths = np.geomspace(max(low - section.bed, (high - low) / 200), high - section.bed, count)
    levels = np.concatenate([[low], section.bed + depths, corners[: 2 * count]])
    return np.unique(np.round(levels, 4))


def _points(stage: Floats, discharge: Floats, units: Units) -> list[tuple[float, float]]:
    return [
        (round(h / units.metres, 6), float(f"{q / units.cubic_metres:.6g}"))
        for h, q in zip(stage.tolist(), discharge.tolist(), strict=True)
    ]


def _never_falling(section: CrossSection, stage: Floats, discharge: Floats, units: Units) -> Floats:
    held = np.maximum.accumulate(discharge)
    for row in np.flatnonzero(discharge < 0.999 * held)[:1]:
        log.warning(
            "In section %s discharge would fall near stage %g, where water spreads out. It is held "
            "level there. Starting a subsection at the bank, with a filled n, is the cure.",
            section.name,
            stage[row] / units.metres,
        )
    return held


def section_rating(section: CrossSection, friction: Friction, units: Units) -> Document:
    stage = _levels(section, section.bed, section.brim, _TABLE_POINTS)
    discharge = _never_falling(section, stage, friction.discharge(section, stage), units)
    discharge[0] = 0
    offset = round(stage[0] / units.metres, 6)
    points = _points(stage, discharge, units)
    return {"table": {"interpolation": "logarithmic", "offsets": [offset], "points": points}}


def calibrated_tables(
    friction: Friction, section: CrossSection, gaugings: Gaugings, units: Units
) -> tuple[Friction, Document]:
    """Calibrate, and return the rating's gauged range and standard error with the result."""
    flowing = with_flow(gaugings)
    if not len(flowing):
        raise GaugehouseError(f"{gaugings.source}: has no gauging with flow")
    friction, residual = calibrated(friction, section, flowing)
    roughness = friction.roughness / roughness_unit(friction.formula, units)
    log.info(
        "Calibrated: roughness %s, slope %.4g.",
        ", ".join(f"{r:.4g}" for r in roughness),
        friction.slope,
    )
    tables: Document = {"gauged": gauged_table(flowing, units)}
    if len(residual) > 2:
        error = float(np.std(residual, ddof=1))
        log.info("The gaugings scatter about it by S = %.3g.", error)
        tables["uncertainty"] = {"standard_error": round(error, 5)}
    return friction, tables


@dataclass(frozen=True)
class Extensions:
    """Each method's discharges, in SI, from the top of the gauged range."""

    stage: Floats
    discharge: dict[str, Floats]

    def document(self, method: str, units: Units) -> Document:
        (start, _), *points = _points(self.stage, self.discharge[method], units)
        return {"method": method, "from_stage": start, "points": points}


def extensions(
    rating: Rating, top: float, section: CrossSection | None, friction: Friction | None
) -> Extensions:
    """Extend by each method that there is data for, from the highest gauging (ISO 1100-2, 5.9)."""
    if rating.velocity:
        raise GaugehouseError("an index-velocity rating reaches as high as its areas do")
    units, curve = rating.units, unextended(rating.curve)
    lowest, start = (stage * units.metres for stage in rating.measured_range)
    if not start < top <= start + 100:
        raise GaugehouseError(f"--to must be above {start / units.metres:g}, by at most 100 m")

    def rated(stage: Floats) -> Floats:
        return curve.discharge(stage / units.metres) * units.cubic_metres

    stage = np.linspace(start, top, _EXTENSION_POINTS + 1)
    reached = rated(stage[:1])[0]
    if not reached > 0:
        raise GaugehouseError("the rating has no discharge at its highest gauged stage")
    depth, exponent = curve.power_law_at(start / units.metres)
    found = {"logarithmic": reached * (1 + (stage - start) / units.metres / depth) ** exponent}
    if found["logarithmic"][-1] > FAR_EXTRAPOLATION * reached:
        log.warning("Logarithmic extrapolation is not advised past 1.5 times the highest gauging.")
    if section and friction:
        if not section.bed < start or top > section.brim + 1e-9:
            raise GaugehouseError(
                f"section {section.name} reaches from {section.bed / units.metres:g} to "
                f"{section.brim / units.metres:g}, which must take in the extension. See --datum."
            )
        # Q/K, which is √S, is taken to have levelled off by the highest gauging.
        conveyance = friction.conveyances(section.wetted(stage)).sum(axis=1)
        found["conveyance"] = _never_falling(
            section, stage, reached * conveyance / conveyance[0], units
        )
        # Mean velocity goes on as it rose over the top third of the gauged range.
        upper = np.linspace(start - (start - max(lowest, section.bed)) / 3, start, 10)
        velocity = rated(upper) / section.wetted(upper).area
        gradient = max(np.polyfit(upper - start, velocity, 1)[0], 0)
        found["velocity-area"] = (velocity[-1] + gradient * (stage - start)) * section.wetted(
            stage
        ).area
    return Extensions(stage, found)
