"""Fits a compound power law to gaugings, with its uncertainty (ISO 1100-2, 5.2.5.3 and 7.3)."""

from dataclasses import dataclass, replace

import numpy as np

from ....base.arrays import Floats, Ints, Mask
from ....base.errors import GaugehouseError
from ....base.gaugings import Gaugings
from ....base.statistics import coverage_factor
from ....hydraulics.curves import PowerLaw, Scatter, Segment
from ....rating.model import Band
from .average import automatic
from .band import band_of
from .outliers import without_outliers
from .scatter import stated_weights
from .segments import FEWEST_IN_SEGMENT, Compound, Fixed, Sample, least_squares
from .smoothing import Smoothed, sample_of

MOST_SEGMENTS = 8
# A segment with fewer degrees of freedom than this makes them up from the whole rating's scatter.
_LEAST_FREEDOM = 5


@dataclass(frozen=True)
class PowerFit:
    """All in SI."""

    curve: PowerLaw
    gaugings: Gaugings  # those with flow, in the order of stage
    weight: Floats
    residual: Floats  # ln(gauged / rated)
    outliers: Mask  # those that have no weight were set aside
    band: Band | None  # None where the standard's own equations give the interval
    warnings: tuple[str, ...] = ()  # where the gaugings contradict what was known

    @property
    def used(self) -> Mask:
        return self.weight > 0


def with_flow(gaugings: Gaugings) -> Gaugings:
    flowing = gaugings.select(gaugings.discharge > 0)
    return flowing.select(np.lexsort((flowing.discharge, flowing.stage)))


def bounded_by_zero_flow(fixed: Fixed, gaugings: Gaugings) -> Fixed:
    """Keep the offset at or above every stage, below all flow, at which there was none."""
    lowest_flow = gaugings.stage[gaugings.discharge > 0].min(initial=np.inf)
    dry = gaugings.stage[(gaugings.discharge == 0) & (gaugings.stage < lowest_flow)]
    return replace(fixed, lowest_offset=float(dry.max(initial=fixed.lowest_offset)))


def check_rising(flowing: Gaugings) -> None:
    ranks = np.array(
        [np.unique(values, return_inverse=True)[1] for values in (flowing.stage, flowing.discharge)]
    )
    if not np.ptp(ranks, axis=1).all() or np.corrcoef(ranks.astype(float))[0, 1] < 0.2:
        raise GaugehouseError(
            f"{flowing.source}: discharge falls, or does not rise, as stage rises. Check that "
            "these are the right columns, and that the stage is not a distance down to the water."
        )


def check_fittable(flowing: Gaugings, count: int, fixed: Fixed) -> None:
    def refuse(problem: str) -> None:
        raise GaugehouseError(f"{flowing.source}: {problem}")

    unknowns = round(_parameters(count, fixed).sum())
    stages = len(np.unique(flowing.stage))
    if stages == 1 and len(flowing) > 1:
        refuse("all the gaugings are at one stage, so they show nothing of how discharge rises")
    if len(flowing) < unknowns + 2:
        refuse(
            f"{len(flowing)} gaugings with flow are too few: this fit needs {unknowns + 2}, "
            "and ISO 1100-2 asks for 15. With --control and --zero-flow, three will do."
        )
    if stages < FEWEST_IN_SEGMENT:
        refuse(f"the gaugings are at only {stages} stages, and a curve needs {FEWEST_IN_SEGMENT}")
    check_rising(flowing)
    metres = flowing.units.metres
    if fixed.offsets and fixed.offsets[0] >= flowing.stage[0]:
        refuse(
            f"the offset must be below the lowest stage with flow, {flowing.stage[0] / metres:g} "
            f"(gauging {flowing.id[0]})"
        )
    for name, values in (("offset", fixed.offsets), ("exponent", fixed.exponents)):
        if len(values) not in (0, 1, count):
            refuse(f"give one {name}, or one for each segment with --segments or --breaks")
    if any(exponent <= 0 for exponent in fixed.exponents):
        refuse("an exponent must be above zero")
    if fixed.breaks:
        ends = np.searchsorted(flowing.stage, fixed.breaks)
        if (
            len(fixed.breaks) != count - 1
            or np.diff(ends, prepend=0, append=len(flowing)).min() < 1
        ):
            refuse(
                "the breaks must rise, be one fewer than the segments, and have gaugings between"
            )


def _parameters(count: int, fixed: Fixed) -> Floats:
    """Return how many numbers are fitted in each segment."""
    own = np.isnan([fixed.each(fixed.offsets, count), fixed.each(fixed.exponents, count)]).sum(
        axis=0
    )
    # The first has its Q1. Each other starts where the one below ends, at a break.
    return np.asarray(own + np.append(1.0, np.full(count - 1, float(not fixed.breaks))))


def _compound(flowing: Gaugings, weight: Floats, count: int, fixed: Fixed) -> Compound:
    sample = sample_of(flowing, weight)
    compound = least_squares(sample, count, fixed)
    if compound is None:
        raise GaugehouseError(
            f"{flowing.source}: {count} segments do not fit these gaugings. Each needs "
            f"{FEWEST_IN_SEGMENT} stages, above its offset."
        )
    if len(sample.stage) < len(flowing) and count == 1:
        whole = Sample(flowing.stage, np.log(flowing.discharge), weight)
        return least_squares(whole, 1, fixed) or compound
    return compound


def _plain_regression(flowing: Gaugings, count: int, fixed: Fixed) -> tuple[Compound, Floats]:
    """Return the standard's least squares, by what each gauging states, and those weights."""
    weight = stated_weights(flowing.uncertainty)
    compound = _compound(flowing, weight, count, fixed)
    if np.ptp(weight) > 0:
        residual = np.log(flowing.discharge) - compound.log_discharge(flowing.stage)
        weight = stated_weights(flowing.uncertainty, residual)
        compound = _compound(flowing, weight, count, fixed)
    return compound, weight


def fit_power_law(gaugings: Gaugings, count: int | None, fixed: Fixed) -> PowerFit:
    """Fit `count` segments, or choose how many if it is None."""
    flowing = with_flow(gaugings)
    if count is None and (fixed.breaks or max(len(fixed.offsets), len(fixed.exponents)) > 1):
        count = (
            len(fixed.breaks) + 1
            if fixed.breaks
            else max(map(len, (fixed.offsets, fixed.exponents)))
        )
    if count is not None and not 1 <= count <= MOST_SEGMENTS:
        raise GaugehouseError(f"the number of segments must be 1 to {MOST_SEGMENTS}, or auto")
    check_fittable(flowing, count or 1, fixed)
    # The average takes one offset and one exponent for all its segments, or finds its own.
    broad = replace(
        fixed,
        offsets=fixed.offsets * (len(fixed.offsets) == 1),
        exponents=fixed.exponents * (len(fixed.exponents) == 1),
    )
    sound, rough = without_outliers(flowing, broad)
    smoothed = None
    if count is None:
        used, weight = sound, rough.better_weight
        smoothed = Smoothed(flowing.select(sound), weight, broad, 3)
        compound = automatic(smoothed.sample, smoothed.average, fixed)
        if not len(compound.breaks) and not fixed.zero_flow:
            compound, weight = _plain_regression(flowing.select(sound), 1, fixed)
    else:
        used = np.ones(len(flowing), bool)
        compound, weight = _plain_regression(flowing, count, fixed)
    weights = np.zeros(len(flowing))
    weights[used] = weight
    fit = power_fit(
        flowing, compound, weights, ~sound, _parameters(len(compound.offsets), fixed), fixed
    )
    if fixed.offsets and (fixed.breaks or not len(compound.breaks)):
        return fit  # nothing is in doubt that the standard's equations leave out
    smoothed = smoothed or Smoothed(flowing.select(sound), rough.better_weight, broad, 3)
    band = band_of(
        fit.curve, flowing, used, smoothed.curve_error, smoothed.scatter, smoothed.freedom
    )
    return replace(fit, band=band)


def power_fit(
    flowing: Gaugings,
    compound: Compound,
    weight: Floats,
    outliers: Mask,
    parameters: Floats,
    fixed: Fixed,
) -> PowerFit:
    """Give each segment the terms of the standard's uncertainty."""
    # One that was set aside may lie below the offset.
    rated = np.maximum(compound.log_discharge(flowing.stage), np.log(flowing.discharge / 100))
    residual, used = np.log(flowing.discharge) - rated, weight > 0
    plain = stated_weights(flowing.uncertainty[used], residual[used])
    scatter = _scatter(flowing.stage[used], plain, residual[used], compound, parameters, fixed)
    starts = np.append(compound.offsets[0], compound.breaks)
    rows = np.column_stack([starts, compound.q1, compound.offsets, compound.exponents]).tolist()
    segments = (
        replace(Segment(*row), scatter=terms) for row, terms in zip(rows, scatter, strict=True)
    )
    return PowerFit(PowerLaw(tuple(segments)), flowing, weight, residual, outliers, None)


def _scatter(
    stage: Floats,
    weight: Floats,
    residual: Floats,
    compound: Compound,
    parameters: Floats,
    fixed: Fixed,
) -> list[Scatter]:
    count = len(compound.offsets)
    segment: Ints = np.searchsorted(compound.breaks, stage, side="right")
    all_freedom = max(len(stage) - parameters.sum(), 1)
    pooled = np.sum(weight * residual**2) / all_freedom
    terms = []
    for number in range(count):
        here = segment == number
        if not here.any():  # a control that is known of, and not yet gauged
            terms.append(Scatter(np.sqrt(pooled), 1, 0.0, 0.0, 2.0))
            continue
        share = weight[here] / weight[here].mean()
        freedom = max(here.sum() - parameters[number], 0)
        borrowed = max(min(_LEAST_FREEDOM, all_freedom) - freedom, 0)
        variance = (np.sum(share * residual[here] ** 2) + borrowed * pooled) / (freedom + borrowed)
        # A joint holds a segment's end as a gauging there would.
        joints = compound.breaks[max(number - 1, 0) : number + 1]
        log_depth = np.log(np.append(stage[here], joints) - compound.offsets[number])
        share = np.append(share, np.ones(len(joints)))
        mean = np.average(log_depth, weights=share)
        sloped = np.isnan(fixed.each(fixed.exponents, count)[number])
        spread = np.sum(share * (log_depth - mean) ** 2) if sloped else 0.0
        coverage = coverage_factor(int(here.sum()), freedom + borrowed)
        terms.append(Scatter(np.sqrt(variance), int(here.sum()), mean, spread, coverage))
    return terms
