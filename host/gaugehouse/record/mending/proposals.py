"""Turns the faults that screening finds into entries for a corrections file."""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from ...base.series import Readings
from ...base.times import parse_zone, to_datetime
from ...base.tomltext import Document
from ...base.units import Units
from .corrections_file import Correction, Corrections
from .mender import Mender, entries_for, zone_for_corrections
from .screening import Fault, screen

_REASONS = {
    "spike": "screen: a spike or dropout",
    "flat": "screen: a flat line, as of a stuck sensor",
    "step": "screen: a step, as of a moved sensor",
    "velocity spike": "screen: a spike in the velocity",
    "velocity flat": "screen: a flat line of velocity, as of a stuck sensor",
    "gap": "screen: a short gap",
}


class Proposal(NamedTuple):
    row: tuple[str, str, str, float, str]  # kind, from, until, size, and the cure in words
    table: Document  # empty if only a hydrographer can say


def _is_dealt_with(fault: Fault, entries: list[Correction], time: np.ndarray) -> bool:
    """It lies within an estimate, or is the gap of a deletion."""
    start, end = fault.start, fault.end
    if fault.kind == "gap":
        within = time[(time > start) & (time < end)]
        if len(within) and any(
            e.start <= within.min() and within.max() <= e.end
            for e in entries
            if e.action == "delete"
        ):
            return True
    end = start if fault.kind == "step" else end
    return any(e.start <= start and end <= e.end + 1 for e in entries if e.action == "discharge")


def proposals(
    readings: Readings, corrections: Corrections | None, tz: str | None, units: Units
) -> list[Proposal]:
    zone, entries = zone_for_corrections(readings, ""), []
    if corrections:
        entries = entries_for(corrections, readings, units, "", tz)
        mender = Mender(entries, corrections.source, readings)
        readings, entries = mender.fill(mender.delete_and_offset(readings)), mender.entries
    # Bare times stay bare, to follow the stages into whichever zone a rating reads them in.
    stays_bare = readings.assumed_zone and not tz and not (corrections and corrections.own_zone)

    def moment(time: int) -> datetime:
        local = to_datetime(time, parse_zone(tz) if tz else zone)
        return local.replace(tzinfo=None) if stays_bare else local

    found = []
    for fault in screen(readings):
        assert readings.time is not None
        if not _is_dealt_with(fault, entries, readings.time):
            size = round(float(fault.size) / units.metres, 4)
            start, end = moment(fault.start), moment(fault.end)
            table: Document = {"from": start, "until": end, fault.cure: True}
            if fault.cure == "offset":
                table |= {"offset": -size, "units": units.name}
            cure = f"offset {-size:+g}" if fault.cure == "offset" else fault.cure or "none"
            row = fault.kind, start.isoformat(), end.isoformat(), size, cure
            found.append(
                Proposal(row, table | {"reason": _REASONS[fault.kind]} if fault.cure else {})
            )
    return found
