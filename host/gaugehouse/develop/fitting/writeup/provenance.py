"""Records how a rating was fitted, in its own file."""

import math
import shlex
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from gaugehouse_shared import RELEASE

from ....base.arrays import Mask
from ....base.gaugings import Gaugings
from ....base.times import format_time
from ....base.tomltext import Document
from ....base.units import Units
from ..power_law.power_fit import PowerFit


def as_options(given: dict[str, Any]) -> str:
    """Spell values as they are on the command line. Files go by their names alone."""
    words = []
    for name, value in given.items():
        values = value if isinstance(value, tuple | list) else [value]
        if all(isinstance(each, float) for each in values):
            values = [",".join(f"{each:.10g}" for each in values)]
        for each in filter(None, values):
            words += [f"--{name.replace('_', '-')}"]
            words += [] if each is True else [each.name if isinstance(each, Path) else str(each)]
    return shlex.join(words)


def fitted_table(
    measured: Gaugings, fits: list[PowerFit], options: str, warnings: list[str], units: Units
) -> Document:
    left_out = list(fits[0].gaugings.left_out)
    kept = set()
    for fit in fits:
        names = fit.gaugings.id.tolist()
        kept |= {(names[row], fit.gaugings.stage[row]) for row in np.flatnonzero(fit.used)}
        left_out += [
            (str(names[row]), f"an outlier, {np.expm1(fit.residual[row]):+.0%} from the curve")
            for row in np.flatnonzero(~fit.used)
        ]
    pairs = zip(measured.id.tolist(), measured.stage.tolist(), strict=True)
    used = np.array([pair in kept for pair in pairs]) | (measured.discharge == 0)
    return provenance_table(measured, used, left_out, options, warnings, units)


def provenance_table(
    measured: Gaugings,
    used: Mask,
    left_out: Sequence[tuple[str, str]],
    options: str,
    warnings: list[str],
    units: Units,
) -> Document:
    columns = measured.id, measured.time, measured.stage, measured.discharge
    return {
        "date": date.today().isoformat(),
        "version": RELEASE,
        "source": Path(measured.source).name,
        "options": options,
        "warnings": "; ".join(warnings),
        "used": [
            (
                str(name),
                "" if math.isnan(time) else format_time(int(time)),
                stage / units.metres,
                discharge / units.cubic_metres,
            )
            for name, time, stage, discharge in zip(
                *(c[used].tolist() for c in columns), strict=True
            )
        ],
        "left_out": list(left_out),
    }
