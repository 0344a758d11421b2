"""Turns fits into the tables of a rating file, in its units."""

import math

import numpy as np

from ....base.arrays import Floats
from ....base.gaugings import Gaugings
from ....base.tomltext import Document
from ....base.units import Units
from ....hydraulics.curves import PowerLaw, Segment
from ....rating.model import Band


def _rounded(value: float, figures: int = 7) -> float:
    return float(f"{value:.{figures}g}")


def _level(metres: float, units: Units) -> float:
    return round(metres / units.metres, 7)


def _segment(segment: Segment, first: bool, units: Units) -> Document:
    table = {
        "from_stage": None if first else _level(segment.start, units),
        "q1": _rounded(segment.q1 * units.metres**segment.exponent / units.cubic_metres, 8),
        "offset": _level(segment.offset, units),
        "exponent": _rounded(segment.exponent, 8),
    }
    if scatter := segment.scatter:
        table |= {
            "standard_error": _rounded(scatter.standard_error, 5),
            "gaugings": int(scatter.gaugings),
            "mean_log_depth": _rounded(scatter.mean_log_depth - math.log(units.metres), 5),
            "log_depth_spread": _rounded(scatter.log_depth_spread, 5),
            "coverage_factor": _rounded(scatter.coverage_factor, 4),
        }
    return table


def segment_tables(curve: PowerLaw, units: Units) -> list[Document]:
    return [_segment(segment, n == 0, units) for n, segment in enumerate(curve.segments)]


def gauged_table(flowing: Gaugings, units: Units) -> Document:
    return {
        "lowest_stage": float(flowing.stage.min() / units.metres),
        "highest_stage": float(flowing.stage.max() / units.metres),
        "highest_discharge": _rounded(flowing.discharge.max() / units.cubic_metres),
    }


def rows_table(stage: Floats, *columns: Floats) -> list[tuple[float, ...]]:
    rows = np.column_stack([stage, *columns]).tolist()
    return [(round(row[0], 7), *(_rounded(value, 4) for value in row[1:])) for row in rows]


def band_table(band: Band, units: Units) -> Document:
    discharge = np.exp(band.curve.x) / units.cubic_metres
    rows = zip(discharge.tolist(), band.curve.y.tolist(), band.scatter.y.tolist(), strict=True)
    return {
        "coverage_factor": _rounded(band.coverage_factor, 4),
        "band": [
            (_rounded(q, 5), _rounded(curve, 3), _rounded(scatter, 3)) for q, curve, scatter in rows
        ],
    }
