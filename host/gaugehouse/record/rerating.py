"""Reads stages or a download, and rates them afresh."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import timedelta, timezone, tzinfo
from pathlib import Path
from typing import Any

import numpy as np

from gaugehouse_shared import flags

from ..base.arrays import Floats
from ..base.errors import GaugehouseError
from ..base.files import is_archive
from ..base.flag_words import DISCHARGE_ESTIMATED
from ..base.series import Flows, Readings, within
from ..base.times import parse_time, parse_zone, standard_offset
from ..base.units import UNITS, Units
from ..bundle.compute import compute
from ..formats.read_options import ReadOptions
from ..formats.readers.pressure_files import read_pressures
from ..formats.readers.stage_files import read_stages
from ..rating.model import Rating, RatingFile
from .archive.database import archive_of, open_archive
from .archive.time_order import archived_flows
from .mending.approvals import approved, review
from .mending.corrections_file import Approval, Correction, Corrections
from .mending.drift import correct_drift, read_staff
from .mending.mender import Mender, entries_for
from .mending.screening import with_spikes_flagged

log = logging.getLogger(__name__)

_MOST_LIKELY_FALL_M = 10


@dataclass(frozen=True)
class Rerated:
    rating: RatingFile
    flows: Flows  # of the period asked for
    whole: Flows
    units: Units
    zone: tzinfo
    options: ReadOptions
    inputs: list[str]  # the files' names
    corrections: list[Correction]
    approvals: list[tuple[Approval, str]]  # each with what has changed since

    @property
    def ratings_used(self) -> list[Rating]:
        assert self.flows.readings.time is not None
        numbers = np.unique(self.rating.in_force(self.flows.readings.time))
        return [self.rating.ratings[number] for number in numbers[numbers >= 0]]

    def approval_words(self) -> Iterator[tuple[str, bool]]:
        """Yield a sentence on each approval, and whether it still holds."""
        for each, change in self.approvals:
            yield change or f"{approved(each, self.zone)}.", not change


def read_record(
    path: Path,
    station: str,
    options: ReadOptions,
    undated_hours: bool,
    units: Units,
    **pressure: Any,
) -> Readings:
    """Read a file of stages or pressures, a downloaded CSV, or a download's archive."""
    if pressure := {
        name: value for name, value in pressure.items() if value is not None and value is not False
    }:
        if is_archive(path):
            raise GaugehouseError(
                f"{path}: holds stages, as the logger has dealt with the pressure"
            )
        level = pressure.pop("sensor_level", 0) * units.metres
        return read_pressures(path, options, sensor_level=level, **pressure)
    if not is_archive(path):
        return read_stages(path, options, undated_hours)
    with open_archive(path, create=False) as archive:
        own_station, own_units, zone = archive.station()
        flows = archived_flows(archive, own_units)
    if station and own_station and station != own_station:
        log.warning("%s: is of station %r, and the rating is for %r.", path, own_station, station)
    if not len(flows.flags):
        raise GaugehouseError(f"{path}: has no records")
    assert flows.readings.time is not None
    offset = standard_offset(zone, int(flows.readings.time[0]))
    return replace(flows.readings, flags=flows.flags & ~flags.FROM_RATING, utc_offset=offset)


def _require_one_station(staff: Path, stages: Path, rating: RatingFile) -> None:
    def station_of(path: Path) -> str:
        if not is_archive(path):
            return ""
        with open_archive(path, create=False) as archive:
            return archive.station()[0]

    theirs, ours = station_of(staff), station_of(archive_of(stages)) or rating.station
    if theirs and ours and theirs != ours:
        raise GaugehouseError(
            f"{staff}: has the staff readings of station {theirs!r}, not {ours!r}"
        )


def _doubt_the_datum(rating: RatingFile, apart: Floats, stages: Path) -> None:
    apart = apart[~np.isnan(apart)]
    zeros = [each.aux_zero * rating.units.metres for each in rating.ratings]
    if len(apart) and min(abs(np.median(apart) - zero) for zero in zeros) > _MOST_LIKELY_FALL_M:
        log.warning(
            "%s: the two gauges are over %d m apart. Are they on one datum?",
            stages,
            _MOST_LIKELY_FALL_M,
        )


def rate_record(
    rating: RatingFile,
    readings: Readings,
    corrections: Corrections | None,
    engine: str,
    zone: tzinfo,
    without_drift: Callable[[Readings, list[Correction]], Readings] = lambda readings, _: readings,
    tz: str | None = None,
) -> tuple[Flows, list[Correction], list[tuple[Approval, str]]]:
    """Return the flows, the corrections that went into them, and the state of each approval."""
    if (
        readings.flags is not None
        and np.any(readings.flags & DISCHARGE_ESTIMATED)
        and not corrections
    ):
        log.warning(
            "Some of these discharges were estimates, which only --corrections can restore."
        )
    if corrections is None:
        return compute(rating, without_drift(readings, []), engine), [], []
    entries = entries_for(corrections, readings, rating.units, rating.time_zone, tz)
    mender = Mender(entries, corrections.source, readings)
    readings = without_drift(mender.delete_and_offset(readings), mender.of("strike"))
    flows = mender.estimate(compute(rating, mender.fill(readings), engine))
    return flows, mender.entries, review(corrections.approvals, rating, mender.entries, flows, zone)


def rerate(
    rating: RatingFile,
    stages: Path,
    options: ReadOptions,
    *,
    engine: str = "exact",
    staff: Path | None = None,
    strike: tuple[str, ...] = (),
    corrections: Corrections | None = None,
    at: str | None = None,
    since: str | None = None,
    until: str | None = None,
    by_days: bool = False,
    **pressure: Any,
) -> Rerated:
    options = options.for_rating(rating)
    units = UNITS[options.units] if options.units else rating.units
    undated_hours = by_days and not rating.needs_times
    readings = read_record(stages, rating.station, options, undated_hours, units, **pressure)
    second_gauge = readings.aux is not None or readings.fall is not None
    if second_gauge and not any(each.has_second_gauge for each in rating.ratings):
        log.warning("%s: has a second gauge, which %s does not use.", stages, rating.source)
    elif readings.aux is not None:
        _doubt_the_datum(rating, readings.stage - readings.aux, stages)
    # A day is the station's. Where nothing names its zone, the times' own offset is the best guide.
    own_offset = timedelta(seconds=readings.utc_offset if by_days else 0)
    zone = parse_zone(options.tz) if options.tz else timezone(own_offset)
    if at:
        readings = replace(readings, time=np.full(len(readings.stage), parse_time(at, zone)))
    if strike and not staff:
        raise GaugehouseError("--strike leaves out a reading of --staff, so it needs that too")

    def without_drift(readings: Readings, struck: list[Correction]) -> Readings:
        if not staff:
            return readings
        _require_one_station(staff, stages, rating)
        read = read_staff(staff, readings, options.for_another_file(), strike, zone, struck)
        return correct_drift(readings, read)

    flows, entries, approvals = rate_record(
        rating, readings, corrections, engine, zone, without_drift, options.tz
    )
    whole = flows = with_spikes_flagged(flows) if by_days and readings.time is not None else flows
    readings = flows.readings
    if since or until:
        if readings.time is None:
            raise GaugehouseError(f"{stages}: --since and --until need times")
        flows = flows.select(within(readings.time, since, until, zone))
        if not len(flows.flags):
            raise GaugehouseError(f"{stages}: has no stages in that period")
    paths = (stages, pressure.get("baro"), staff, corrections and Path(corrections.source))
    inputs = [path.name for path in paths if path]
    return Rerated(rating, flows, whole, units, zone, options, inputs, entries, approvals)
