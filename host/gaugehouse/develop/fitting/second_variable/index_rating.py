"""Fits mean velocity to index velocity, by the steps of USGS Techniques and Methods 3-A23."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....base.arrays import Floats, Mask
from ....base.errors import GaugehouseError
from ....base.gaugings import Gaugings
from ....base.statistics import student_t
from ....base.tomltext import Document
from ....base.units import Units, counted
from ....hydraulics.curves import Points
from ....rating.edit import file_text
from ....rating.load import parse_rating
from ....rating.model import RatingFile
from ..writeup.provenance import provenance_table

_SIGNIFICANCE = 0.01
_LEAST_FOR_MORE = 8  # gaugings, for a further term or an outlier
_LEAST_ON_A_SIDE = 4  # of a break
_SLIGHT = 0.005  # of the fastest: a term that changes no velocity by this much is left out
_GROSS = 0.05  # of the fastest: a gauging that is nearer than this is never set aside


_t = functools.lru_cache(maxsize=64)(student_t)


@dataclass(frozen=True)
class _Line:
    terms: dict[str, float]  # the further ones: `stage`, and `break` with its place
    coefficients: Floats
    covariance: Floats
    scatter: float
    freedom: int


def _columns(stage: Floats, index: Floats, terms: dict[str, float]) -> Floats:
    further = (
        stage * index if name == "stage" else np.maximum(index - at, 0)
        for name, at in terms.items()
    )
    return np.column_stack([np.ones_like(index), index, *further])


def _solved(stage: Floats, index: Floats, mean: Floats, terms: dict[str, float]) -> _Line:
    design = _columns(stage, index, terms)
    inverse = np.linalg.pinv(design)
    coefficients, freedom = inverse @ mean, len(mean) - design.shape[1]
    scatter = math.sqrt(np.sum((mean - design @ coefficients) ** 2) / freedom)
    # A velocity is seldom known to better than this, whatever made-up numbers say.
    scatter = max(scatter, 1e-4 * np.abs(mean).max())
    return _Line(terms, coefficients, scatter**2 * inverse @ inverse.T, scatter, freedom)


def _support(line: _Line, tries: int) -> float:
    """Return by how many times its last term clears what chance would give in so many tries."""
    error = math.sqrt(line.covariance[-1, -1])
    return error and abs(line.coefficients[-1]) / error / student_t(
        line.freedom, 1 - _SIGNIFICANCE / tries
    )


def _chosen(stage: Floats, index: Floats, mean: Floats) -> _Line:
    """Start from a straight line, and add a term only while the gaugings support one."""
    line, ordered = _solved(stage, index, mean, {}), np.sort(index)
    inner = ordered[_LEAST_ON_A_SIDE - 1 : len(index) - _LEAST_ON_A_SIDE + 1]
    while len(index) >= _LEAST_FOR_MORE:
        offers = [("stage", 0.0, 1)] * bool(np.ptp(stage) > 0)
        if len(inner) > 1:
            offers += [("break", 0.0, 1)] * bool(inner[0] < 0 < inner[-1])
            offers += [("break", float(at), 10) for at in np.linspace(inner[0], inner[-1], 41)]
        tried = [
            (_support(wider := _solved(stage, index, mean, line.terms | {name: at}), tries), wider)
            for name, at, tries in offers
            if name not in line.terms
        ]
        before = _columns(stage, index, line.terms) @ line.coefficients
        mattering = (
            (support, wider)
            for support, wider in tried
            if np.abs(_columns(stage, index, wider.terms) @ wider.coefficients - before).max()
            > _SLIGHT * np.abs(mean).max()
        )
        support, wider = max(mattering, key=lambda each: each[0], default=(0, line))
        if support < 1:
            break
        line = wider
    return line


def _outliers(stage: Floats, index: Floats, mean: Floats) -> Mask:
    """Each suspect is held against the best that the others can do without it."""
    kept = np.ones(len(mean), bool)
    for _ in range(max(len(mean) // 10, 1) if len(mean) >= _LEAST_FOR_MORE else 0):
        design = _columns(stage, index, {})[kept]
        leverage = np.einsum("ij,ji->i", design, np.linalg.pinv(design))
        plain = mean[kept] - design @ np.linalg.lstsq(design, mean[kept])[0]
        suspect = np.flatnonzero(kept)[np.argmax(plain**2 / np.maximum(1 - leverage, 1e-9))]
        others = kept & (np.arange(len(mean)) != suspect)
        line = _chosen(stage[others], index[others], mean[others])
        row = _columns(stage, index, line.terms)[suspect]
        error = math.sqrt(line.scatter**2 + row @ line.covariance @ row)
        limit = _t(line.freedom, 1 - _SIGNIFICANCE / len(mean)) * error
        if abs(mean[suspect] - row @ line.coefficients) <= max(limit, _GROSS * np.abs(mean).max()):
            break
        kept = others
    return ~kept


@dataclass(frozen=True)
class IndexFit:
    document: Document
    file: RatingFile
    outliers: list[str]
    warnings: list[str]

    def as_json(self) -> dict[str, Any]:
        table = self.document["velocity"]
        return {
            "method": "index-velocity",
            **table,
            "outliers": self.outliers,
            "warnings": self.warnings,
        }

    def as_text(self) -> str:
        table, speed = self.document["velocity"], f"{self.file.units.length}/s"
        slope = f"{table['slope']:.4g}"
        if "stage_slope" in table:
            slope = f"({slope} {table['stage_slope']:+.4g} h)"
        lines = [f"Q = A V, where V = {slope} Vi {table['intercept']:+.4g}, in {speed}"]
        if "break_at" in table:
            change = table["slope_above"] - table["slope"]
            lines += [f"Above Vi = {table['break_at']:.4g} the slope changes by {change:+.4g}"]
        least, most = table["gauged_velocities"]
        lines += [
            f"{counted(table['gaugings'], 'gauging')}, with Vi from {least:.4g} to {most:.4g}; "
            f"standard error {table['standard_error']:.3g} {speed}"
        ]
        return "\n".join(lines)


def _usable(gaugings: Gaugings, areas: Points, warnings: list[str]) -> Gaugings:
    if gaugings.velocity is None:
        raise GaugehouseError(f"{gaugings.source}: needs an index velocity with each gauging")
    units = gaugings.units
    if (beyond := ~(areas.within(gaugings.stage) > 0)).any():
        low, high = areas.x[[0, -1]] / units.metres
        raise GaugehouseError(
            f"{gaugings.source}: the areas reach from stage {low:g} to {high:g} {units.length}, "
            "which "
            f"leaves out gaugings {gaugings.names(np.flatnonzero(beyond)[:8])}. Check the unit, "
            "give "
            "a survey its --datum, or --exclude them."
        )
    if (blank := np.isnan(gaugings.velocity)).any():
        warnings.append(f"left out for want of an index velocity: {gaugings.names(blank)}")
    return gaugings.without(blank, "no index velocity")


def _doubts(line: _Line, index: Floats, mean: Floats) -> list[str]:
    slope = np.polyfit(index, mean, 1)[0]
    doubts = {
        "the index velocity runs against the flow. Check its sign": slope < 0,
        f"the mean velocity is {abs(slope):.2g} times the index. Check the units of both, and of "
        "the areas": not 0.4 < abs(slope) < 2.5,
        "the index velocity explains the gaugings poorly": line.scatter > 0.3 * np.std(mean),
        f"{len(mean)} gaugings cannot show a stage term, a break or a mistake": len(mean)
        < _LEAST_FOR_MORE,
    }
    return [words for words, holds in doubts.items() if holds]


def fit_index_velocity(
    gaugings: Gaugings, areas: Points, units: Units, station: str = "", options: str = ""
) -> IndexFit:
    warnings: list[str] = []
    gaugings = _usable(gaugings, areas, warnings)

    def parts(of: Gaugings) -> tuple[Floats, Floats, Floats]:
        assert of.velocity is not None
        mean = of.discharge / areas.within(of.stage)
        return of.stage / units.metres, of.velocity / units.metres, mean / units.metres

    if len(gaugings) < 3 or not all(map(np.ptp, parts(gaugings)[1:])):
        raise GaugehouseError(
            f"{gaugings.source}: needs 3 gaugings or more, at different velocities"
        )
    far = _outliers(*parts(gaugings))
    outliers = gaugings.id[far].tolist()
    warnings += [f"set aside as far off the others: {gaugings.names(far)}"] * bool(outliers)
    gaugings = gaugings.without(far, "an outlier")
    stage, index, mean = parts(gaugings)
    line = _chosen(stage, index, mean)
    found = dict(zip(("intercept", "slope", *line.terms), line.coefficients.tolist(), strict=True))
    velocity = {"intercept": found["intercept"], "slope": found["slope"]}
    if "stage" in found:
        velocity["stage_slope"] = found["stage"]
    if "break" in found:
        velocity |= {
            "break_at": line.terms["break"],
            "slope_above": found["slope"] + found["break"],
        }
    doubts = _doubts(line, index, mean)
    document = {
        "area": {
            "points": np.column_stack([areas.x / units.metres, areas.y / units.metres**2]).tolist()
        },
        "velocity": velocity
        | {
            "gauged_stages": [float(stage.min()), float(stage.max())],
            "gauged_velocities": [float(index.min()), float(index.max())],
            "standard_error": float(line.scatter),
            "gaugings": len(mean),
            "mean_index": float(index.mean()),
            "index_spread": float(len(mean) * index.var()),
            "coverage_factor": round(_t(line.freedom, 0.95), 4),
        },
        "fitted": provenance_table(
            gaugings, np.ones(len(mean), bool), gaugings.left_out, options, doubts, units
        ),
    }
    try:
        file = parse_rating(file_text(document, units, station), f"the fit of {gaugings.source}")
    except GaugehouseError as error:
        raise GaugehouseError(". ".join([str(error), *doubts])) from None
    return IndexFit(document, file, outliers, warnings + doubts)
