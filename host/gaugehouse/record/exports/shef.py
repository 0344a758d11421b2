"""Writes stage and discharge as SHEF .A messages, one to a reading."""

import logging
import re
from datetime import UTC
from typing import TextIO

import numpy as np

from gaugehouse_shared import flags

from ...base.flag_words import DISCHARGE_ESTIMATED
from ...base.series import Flows
from ...base.units import SI, Units
from .quality import one_row_to_a_time, quality_of

log = logging.getLogger(__name__)

_QUALIFIERS = {"": "", "estimate": "E", "suspect": "Q"}


def _value(value: float, figures: int, quality: str) -> str:
    if np.isnan(value):
        return "M"
    text = np.format_float_positional(value + 0.0, figures, fractional=False, trim="0")
    return text + _QUALIFIERS[quality]


def _location(station: str) -> str:
    location = re.sub(r"[^A-Z0-9_]", "", station.upper())[-8:]
    if len(location) < 3 or location != station.upper():
        location = location if len(location) >= 3 else "GAUGE"
        log.warning(
            "SHEF names a station with 3 to 8 letters or digits, so %r is written as %s. "
            "Give another with --station.",
            station,
            location,
        )
    return location


def write_shef(file: TextIO, flows: Flows, station: str, units: Units) -> None:
    times, order = one_row_to_a_time(flows, "SHEF", UTC)
    location = _location(station)
    # SHEF's own unit of flow is a thousand cubic feet a second.
    system, flow_unit = ("S", 1.0) if units is SI else ("E", 1000 * units.cubic_metres)
    for row in order.tolist():
        day, clock = re.sub("[-:]", "", str(np.datetime64(int(times[row]), "s"))).split("T")
        found = int(flows.flags[row])
        of_stage = found & ~flags.FROM_RATING & ~DISCHARGE_ESTIMATED
        stage = _value(flows.readings.stage[row] / units.metres, 8, quality_of(of_stage))
        discharge = _value(flows.discharge[row] / flow_unit, 6, quality_of(found))
        file.write(f".A {location} {day} Z DH{clock}/DU{system}/HGIRZ {stage}/QRIRZ {discharge}\n")
