"""A fit, as text and as JSON."""

from typing import Any

import numpy as np

from ....hydraulics.curves import PowerLaw
from ..methods import Fitted
from .advice import adjustment_words, control_of, equation


def as_json(fitted: Fitted) -> dict[str, Any]:
    curve, gauged = fitted.file.ratings[0].curve, fitted.file.ratings[0].gauged
    assert isinstance(curve, PowerLaw)
    assert gauged
    ends = [*curve.knots[1:], gauged.highest_stage]
    segments = [
        table
        | {"from_stage": segment.start, "to_stage": end}
        | {"equation": equation(segment), "control": control_of(segment.exponent)}
        for table, segment, end in zip(
            fitted.document["segment"], curve.segments, ends, strict=True
        )
    ]
    return {
        "units": fitted.file.units.name,
        "gaugings": len(fitted.base.gaugings),
        "segments": segments,
        **{key: fitted.document[key] for key in ("fall", "hysteresis") if key in fitted.document},
        "rms_error": float(np.sqrt(np.mean(fitted.base.residual**2))),
        "outliers": fitted.outliers,
        "warnings": fitted.warnings,
        **({"shifts": len(fitted.file.ratings[0].shifts)} if "ageing" in fitted.document else {}),
    }


def as_text(fitted: Fitted) -> str:
    facts, units = as_json(fitted), fitted.file.units
    lines = [f"{facts['gaugings']} gaugings; h in {units.length}, Q in {units.discharge_symbol}"]
    for number, segment in enumerate(facts["segments"], 1):
        lines += [
            f"Segment {number}, {segment['from_stage']:.10g} to {segment['to_stage']:.10g} "
            f"{units.length}: {segment['equation']}",
            f"  {segment['gaugings']} gaugings, standard error S = {segment['standard_error']:.4g}",
            f"  its exponent is {segment['control']}",
        ]
    if "ageing" in fitted.document:
        from ...tracking.shift_summary import fit_in_words

        lines += fit_in_words(fitted.file)
    return "\n".join(lines + adjustment_words(fitted.file.ratings[0]))
