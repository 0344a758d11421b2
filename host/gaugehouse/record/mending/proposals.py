"""Turns the faults that screening finds into entries for a corrections file."""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from ...base.series import Readings
from ...base.times import parse_zone, to_datetime
from ...base.tomltext import Document
from ...base.units import SI, Units
from ..day_rule import DayRule
from .corrections_file import Correction, Corrections
from .mender import Mender, entries_for, zone_for_corrections
from .screening import Fault, is_deleted, screen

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
    """It lies within an estimate or what is kept, or is the gap of a deletion."""
    if fault.kind == "gap" and is_deleted(fault, entries, time):
        return True
    start, end = fault.lacking() if fault.kind == "gap" else (fault.start, fault.end)
    end = start if fault.kind == "step" else end
    return any(
        e.start <= start and end <= e.end + 1
        for e in entries
        if e.is_estimate or e.action == "keep"
    )


def proposals(
    readings: Readings, corrections: Corrections | None, tz: str | None, units: Units, days: DayRule
) -> list[Proposal]:
    zone, entries = zone_for_corrections(readings, ""), []
    if corrections:
        entries = entries_for(corrections, readings, units, "", tz, days)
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
            if fault.cure == "offset" and units is SI is not readings.units:
                # The rating is likely to be in the file's units, and `correct add` reads those.
                own = readings.units
                cure = f"offset {round(-fault.size / own.metres, 4):+g} {own.length}"
            row = fault.kind, start.isoformat(), end.isoformat(), size, cure
            found.append(
                Proposal(row, table | {"reason": _REASONS[fault.kind]} if fault.cure else {})
            )
    return found
