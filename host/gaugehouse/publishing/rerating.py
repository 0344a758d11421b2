"""Reads stages or a download, and rates them afresh."""

from dataclasses import dataclass, replace
from datetime import timedelta, timezone, tzinfo
from pathlib import Path
from typing import Any

import numpy as np

from gaugehouse_shared import flags

from ..engines import compute
from ..errors import GaugehouseError
from ..field.archive import is_archive, open_archive
from ..field.export import archived_flows
from ..output import flag_cells
from ..rating.model import RatingFile
from ..reading.options import ReadOptions
from ..reading.stages import read_stages
from ..series import Flows, Readings, within
from ..times import parse_time, parse_zone, standard_offset
from ..units import UNITS, Units
from .daily import Daily
from .drift import correct_drift, read_staff


@dataclass(frozen=True)
class Rerated:
    rating: RatingFile
    flows: Flows
    units: Units
    zone: tzinfo
    options: ReadOptions


def read_record(path: Path, options: ReadOptions, undated_hours: bool = False) -> Readings:
    """Read a file of stages, a downloaded CSV, or a download's archive."""
    if not is_archive(path):
        return read_stages(path, options, undated_hours)
    with open_archive(path, create=False) as archive:
        _, units, zone = archive.station()
        flows = archived_flows(archive, units)
    if not len(flows.flags):
        raise GaugehouseError(f"{path}: has no records")
    assert flows.readings.time is not None
    offset = standard_offset(zone, int(flows.readings.time[0]))
    return replace(flows.readings, flags=flows.flags & ~flags.FROM_RATING, utc_offset=offset)


def rerate(
    rating: RatingFile,
    stages: Path,
    options: ReadOptions,
    *,
    engine: str = "exact",
    staff: Path | None = None,
    at: str | None = None,
    since: str | None = None,
    until: str | None = None,
    by_days: bool = False,
) -> Rerated:
    options = replace(options, tz=options.tz or rating.time_zone or None)
    readings = read_record(stages, options, by_days and not rating.needs_times)
    # A day is the station's. Where nothing names its zone, the times' own offset is the best guide.
    own_offset = timedelta(seconds=readings.utc_offset if by_days else 0)
    zone = parse_zone(options.tz) if options.tz else timezone(own_offset)
    if at:
        readings = replace(readings, time=np.full(len(readings.stage), parse_time(at, zone)))
    if staff:
        readings = correct_drift(
            readings,
            read_staff(staff, readings, options.for_another_file()),
        )
    flows = compute(rating, readings, engine)
    if since or until:
        if readings.time is None:
            raise GaugehouseError(f"{stages}: --since and --until need times")
        flows = flows.select(within(readings.time, since, until, zone))
        if not len(flows.flags):
            raise GaugehouseError(f"{stages}: has no stages in that period")
    return Rerated(
        rating, flows, UNITS[options.units] if options.units else rating.units, zone, options
    )


def daily_rows(days: Daily, units: Units) -> tuple[list[str], list[tuple[Any, ...]]]:
    flow = units.discharge
    columns = {
        "date": np.datetime_as_string(days.date),
        f"mean_{flow}": days.mean / units.cubic_metres,
        f"minimum_{flow}": days.minimum / units.cubic_metres,
        f"maximum_{flow}": days.maximum / units.cubic_metres,
        f"volume_{units.length}3": days.volume / units.cubic_metres,
        "uncertainty_percent": np.round(100 * days.uncertainty, 2),
        f"lower_{flow}": days.mean * np.maximum(1 - days.uncertainty, 0) / units.cubic_metres,
        f"upper_{flow}": days.mean * (1 + days.uncertainty) / units.cubic_metres,
        "coverage_percent": np.floor(1000 * days.coverage) / 10,
        "flags": np.array(flag_cells(days.flags)),
    }
    return list(columns), list(zip(*(values.tolist() for values in columns.values()), strict=True))
