"""What a standard structure's rating rests on, and where it holds."""

import logging

import numpy as np

from ..base.tomltext import Document
from ..base.units import Units, figures
from ..hydraulics.structures.standard import Standard
from ..rating.edit import file_text
from ..rating.load import parse_rating

log = logging.getLogger(__name__)

_MOST_LIKELY_M = {"notch_depth": 1.5, "breadth": 30, "head_uncertainty": 0.05}


def _doubt_the_unit(given: Document, units: Units) -> None:
    for name, most in _MOST_LIKELY_M.items():
        if (given.get(name) or 0) * units.metres > most:
            option = "--" + name.replace("_", "-")
            log.warning(
                "%s is %g %s, which is unlikely. Check its unit.", option, given[name], units.length
            )


def _drowning(structure: Standard) -> str:
    limit = structure.equation.modular_limit
    level = f"{limit:.0%} of the head" if limit else "the crest"
    if not structure.has_tailwater:
        return (
            f"The tailwater must stay below {level}. Nothing checks that without --aux tailwater."
        )
    if structure.equation.drowned_exponent:
        return "With the tailwater above the crest, Villemonte's correction is made, and flagged."
    return f"With the tailwater above {level} there is no discharge, as no correction is confirmed."


def describe_structure(document: Document, units: Units) -> str:
    (rating,) = parse_rating(file_text(document, units), "the structure").ratings
    structure = rating.curve
    assert isinstance(structure, Standard)
    _doubt_the_unit(document["structure"] | {"head_uncertainty": rating.uncertainty.stage}, units)
    equation, stages = structure.equation, np.array(structure.limits)
    faults = equation.faults + ("no head is within its limits",) * bool(stages[0] > stages[1])
    for fault in faults:
        log.warning("%s, so every discharge is flagged beyond_limits.", fault.capitalize())
    heads, flows = (
        " to ".join(figures(value, 3) for value in values)
        for values in (stages - structure.crest_level, structure.discharge(stages))
    )
    is_assumed = not (equation.uncertainty or document["structure"].get("uncertainty_percent"))
    lines = [
        f"{equation.title[0].upper()}{equation.title[1:]}. Source: {equation.source}.",
        f"It holds for heads of {heads} {units.length}, which is {flows} {units.discharge_symbol}.",
        f"The equation is {'assumed to be ' * is_assumed or 'taken as '}within "
        f"±{100 * structure.uncertainty:g} % at 95 %"
        + (". --head-uncertainty adds the gauge's part." if not rating.uncertainty.stage else "."),
        _drowning(structure),
    ]
    return "\n".join(lines[:1] + lines[1 + bool(faults) :])
