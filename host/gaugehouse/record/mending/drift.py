"""Corrects a sensor's drift between readings of the staff gauge. The raw stage is kept."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from pathlib import Path

import numpy as np

from gaugehouse_shared import flags
from gaugehouse_shared.quantities import EPOCH_UNIX, STEPS_PER_METRE

from ...base.arrays import Floats, Ints, Mask, flag_where, selected
from ...base.errors import GaugehouseError
from ...base.files import is_archive
from ...base.series import Readings
from ...base.times import DAY, format_time, time_in_words
from ...base.units import UNLIKELY_DRIFT_M
from ...formats.read_options import ReadOptions
from ...formats.readers.stage_files import read_stages
from ..archive.database import open_archive
from ..archive.event_details import SAME_VISIT_S, staff_check
from ..cadence import long_gap
from ..day_rule import DayRule
from .corrections_file import Correction

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class StaffReadings:
    """Staff less sensor, in metres: as found, and as left after any new offset."""

    time: Ints
    found: Floats
    left: Floats


def _from_archive(path: Path) -> StaffReadings:
    with open_archive(path, create=False) as archive:
        checks = [(e.time, c) for _, e in archive.events() if (c := staff_check(e, "stage"))]
    time = np.array([when + EPOCH_UNIX for when, _ in checks], dtype=np.int64)
    found = np.array([check.found for _, check in checks]) / STEPS_PER_METRE
    left = np.array([check.left for _, check in checks]) / STEPS_PER_METRE
    return StaffReadings(time, found, left)


def _less_offsets(staff: StaffReadings, readings: Readings) -> StaffReadings:
    """The logger saw the raw stage. What a correction has since added is no longer an error."""
    if readings.raw_stage is None or readings.time is None or np.isnan(readings.stage).all():
        return staff
    rows = np.flatnonzero(~np.isnan(readings.stage))
    rows = rows[np.argsort(readings.time[rows], kind="stable")]
    added = (readings.stage - readings.raw_stage)[rows]
    following = np.searchsorted(readings.time[rows], staff.time, side="right")
    before, after = (added[np.clip(n, 0, len(rows) - 1)] for n in (following - 1, following))
    return StaffReadings(staff.time, staff.found - before, staff.left - after)


def compared(readings: Readings, staff: Readings) -> StaffReadings:
    """Set staff readings against the record at their times."""
    if staff.time is None or readings.time is None:
        raise GaugehouseError("the staff readings and the stages both need times")
    known = ~np.isnan(readings.stage)
    order = np.argsort(readings.time[known], kind="stable")
    time, stage = readings.time[known][order], readings.stage[known][order]
    nearest = np.array([np.abs(time - when).min(initial=2**62) for when in staff.time])
    usable = (nearest <= long_gap(time) / 2) & ~np.isnan(staff.stage)
    for when in staff.time[~usable]:
        log.warning(
            "The staff reading of %s has no stage beside it to compare.", time_in_words(when)
        )
    found = (
        staff.stage[usable] - np.interp(staff.time[usable], time, stage)
        if usable.any()
        else stage[:0]
    )
    return StaffReadings(staff.time[usable], found, found)


def _struck(staff: StaffReadings, text: str, zone: tzinfo, days: DayRule) -> Mask:
    """Find the readings of a second, a minute or a date, by how fully the time is written."""
    digits = len(re.sub(r"\D", "", re.sub(r"(?<=:\d\d)[-+Z].*", "", text.strip())))
    start = int(days.period(text, None, zone)[0])
    span = DAY if digits <= 8 else 60 if digits <= 12 else 1
    rows = (start <= staff.time) & (staff.time < start + span)
    if not rows.any():
        nearest = format_time(staff.time[np.abs(staff.time - start).argmin()], zone)
        raise GaugehouseError(f"no staff reading was taken at {text}. The nearest is of {nearest}.")
    return rows


def _without(staff: StaffReadings, slips: Mask) -> StaffReadings:
    """Take the error at each slip from the sound readings. A trim made there was real."""
    trimmed = staff.found - staff.left
    earlier_trims = np.cumsum(trimmed) - trimmed
    untrimmed = np.interp(staff.time, staff.time[~slips], (staff.found + earlier_trims)[~slips])
    found = np.where(slips, untrimmed - earlier_trims, staff.found)
    return StaffReadings(staff.time, found, found - trimmed)


def read_staff(
    path: Path,
    readings: Readings,
    options: ReadOptions,
    strike: Sequence[str],
    zone: tzinfo,
    days: DayRule,
    struck_periods: Sequence[Correction] = (),
) -> StaffReadings:
    """Take the readings logged in an archive, or those in a file of times and stages."""
    staff = (
        _less_offsets(_from_archive(path), readings)
        if is_archive(path)
        else compared(readings, read_stages(path, options))
    )
    if not len(staff.time):
        raise GaugehouseError(f"{path}: has no staff reading that can be used")
    staff = selected(staff, np.argsort(staff.time, kind="stable"))
    slips = np.zeros(len(staff.time), bool)
    for text in strike:
        slips |= _struck(staff, text, zone, days)
    for entry in struck_periods:
        slips |= (rows := (entry.start <= staff.time) & (staff.time <= entry.end))
        if not rows.any():
            log.warning("Correction %d finds no staff reading in %s to strike.", entry.number, path)
    if slips.all():
        raise GaugehouseError(f"{path}: has no staff reading left after those struck out")
    if is_archive(path):  # a technician who reads the staff again has seen a slip
        kept = np.flatnonzero(~slips)
        for row in kept[:-1][np.diff(staff.time[kept]) <= SAME_VISIT_S]:
            slips[row] = True
            log.info(
                "The staff reading of %s gives way to the one after it.",
                time_in_words(staff.time[row], zone),
            )
    staff = _without(staff, slips)
    for row in np.flatnonzero((np.abs(staff.found) > UNLIKELY_DRIFT_M) & ~slips)[:5]:
        log.warning(
            "The staff reading of %s is %.3f m from the sensor's, which is more than drift. If it "
            "was mistyped, leave it out with --strike. If the sensor was moved, give --staff a "
            "file.",
            time_in_words(staff.time[row]),
            staff.found[row],
        )
    return staff


def correct_drift(readings: Readings, staff: StaffReadings) -> Readings:
    """Prorate from the error left at each staff reading to the error found at the next.

    After the last it holds. Before the first there is nothing to prorate from, so that error holds.
    """
    if readings.time is None:
        raise GaugehouseError("correcting drift needs a time for each stage")
    # The offset changes just after its reading. Readings within one second keep their order.
    knots = np.repeat(staff.time, 2) + np.linspace(0, 1e-3, 2 * len(staff.time))
    errors = np.column_stack([staff.found, staff.left]).ravel()
    correction = np.interp(readings.time, knots, errors)
    changed = flag_where(np.abs(correction) >= 0.5 / STEPS_PER_METRE, flags.DRIFT_CORRECTED)
    return replace(
        readings,
        stage=readings.stage + correction,
        raw_stage=readings.stage if readings.raw_stage is None else readings.raw_stage,
        flags=changed if readings.flags is None else readings.flags | changed,
    )
