"""Applies corrections to readings and to their discharges. The raw stage is always kept."""

import logging
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta, timezone, tzinfo
from pathlib import Path

import numpy as np

from gaugehouse_shared import flags

from ...base.arrays import Floats, Ints, Mask, selected
from ...base.errors import GaugehouseError
from ...base.flag_words import (
    CORRECTED,
    DELETED,
    DISCHARGE_ESTIMATED,
    FILLED,
    ICE,
    PROVISIONAL,
    TIME_IN_DOUBT,
)
from ...base.series import Flows, Readings
from ...base.times import DAY, format_time, parse_zone
from ...base.units import Units, counted
from ..cadence import gaps, long_gap, usual_steps
from ..day_rule import DayRule
from ..neighbours import Logarithms, estimated, relate
from .corrections_file import Correction, Corrections

log = logging.getLogger(__name__)

_MOST_ADDED = 2_000_000
_RELATED_S = 365 * DAY  # on each side of an estimate, as rivers change
# What still holds of a reading whose stage is not used.
_LASTING = TIME_IN_DOUBT | flags.TIME_RESTORED | ICE | PROVISIONAL | DELETED | CORRECTED


def zone_for_corrections(readings: Readings, ratings_zone: str) -> tzinfo:
    """A bare time means what one means in the stages' file, whatever the output's zone."""
    named = readings.assumed_zone or ratings_zone
    return parse_zone(named) if named else timezone(timedelta(seconds=readings.utc_offset))


def entries_for(
    corrections: Corrections,
    readings: Readings,
    units: Units,
    ratings_zone: str,
    tz: str | None,
    days: DayRule,
) -> list[Correction]:
    """Read the entries in the stages' zone, and speak up where that is in doubt."""
    zone = zone_for_corrections(readings, ratings_zone)
    cure = f'Put `time_zone = "..."` under the `format` line of {corrections.source}'
    if readings.offset_varies and not (readings.assumed_zone or ratings_zone):
        if tz:
            zone = parse_zone(tz)
        elif corrections.has_bare_times:
            raise GaugehouseError(
                f"the stages' times change their offset, so a bare time could be in either. {cure}."
            )
    entries = corrections.entries(zone, units, days)
    if tz and entries != corrections.entries(parse_zone(tz), units, days):
        log.warning(
            "Bare times of corrections are read in %s, not in --tz. %s to choose.", zone, cure
        )
    return entries


def _amount(entry: Correction, time: Ints) -> Floats:
    return np.interp(time, (entry.start, entry.end), entry.amounts)


class Mender:
    """Its steps are taken in the order in which they stand here, whatever the file's order."""

    def __init__(self, entries: list[Correction], source: str, readings: Readings) -> None:
        if readings.time is None:
            raise GaugehouseError(f"{source}: corrections need a time for each stage")
        self._source = source
        # An estimate may lead up to a record, as for a winter in which the logger was taken in.
        reach = long_gap(np.sort(readings.time)) + DAY
        first, last = readings.time.min(), readings.time.max()
        self.entries = [
            entry
            for entry in entries
            for beyond in [reach * (entry.is_estimate or entry.action == "strike")]
            # What is kept may be a gauging from before the stages.
            if entry.action == "keep"
            or (entry.start - beyond <= last and entry.end + beyond >= first)
        ]
        if outside := len(entries) - len(self.entries):
            say = log.info if self.entries else log.warning
            say(
                "%s: passed over %s outside these stages' dates",
                source,
                counted(outside, "correction"),
            )

    def of(self, action: str) -> list[Correction]:
        return [entry for entry in self.entries if entry.action == action]

    def _rows(self, entry: Correction, readings: Readings, among: Mask | bool = True) -> Mask:
        assert readings.time is not None
        rows = (readings.time >= entry.start) & (readings.time <= entry.end) & among
        if not rows.any():
            log.warning(
                "%s: correction %d (%s, from %s) finds nothing to change. Check its times and "
                "zone.",
                self._source, entry.number, entry.action, format_time(entry.start),
            )  # fmt: skip
        return rows

    def delete_and_offset(self, readings: Readings) -> Readings:
        assert readings.time is not None
        stage = readings.stage.copy()
        given = np.zeros(len(stage), np.int64) if readings.flags is None else readings.flags
        found = given.copy()
        for entry in self.of("offset"):
            rows = self._rows(entry, readings, ~np.isnan(stage))
            if np.any(given[rows] & CORRECTED):
                raise GaugehouseError(
                    f"{self._source}: correction {entry.number} would be added twice, as these "
                    "stages are flagged `corrected` already. Give the raw stages."
                )
            stage[rows] += _amount(entry, readings.time[rows])
            found[rows] |= CORRECTED
        for entry in self.of("delete"):
            rows = self._rows(entry, readings)
            stage[rows], found[rows] = np.nan, found[rows] & _LASTING & ~CORRECTED | DELETED
        return replace(readings, stage=stage, raw_stage=readings.stage, flags=found)

    def fill(self, readings: Readings) -> Readings:
        """Give the gaps that are to be filled or estimated their rows, and fill the former."""
        readings = self._with_rows(readings)
        assert readings.time is not None
        assert readings.flags is not None
        time, found = readings.time, readings.flags.copy()
        gauges = {name: getattr(readings, name) for name in ("stage", "aux", "fall", "velocity")}
        lines = {
            name: _line(time, values)
            for name, values in gauges.items()
            if values is not None and self.of("fill")
        }
        for entry in self.of("fill"):
            empty = [np.isnan(gauges[name]) & ~np.isnan(line) for name, line in lines.items()]
            rows = self._rows(entry, readings, np.logical_or.reduce(empty))
            found[rows] = found[rows] & _LASTING | FILLED | flags.ESTIMATED
        filled = found & FILLED != 0
        levels = {
            name: np.where(filled & np.isnan(gauges[name]), line, gauges[name])
            for name, line in lines.items()
        }
        return replace(readings, flags=found, **levels)  # type: ignore[arg-type]

    def _with_rows(self, readings: Readings) -> Readings:
        assert readings.time is not None
        if not (entries := self.of("fill") + self.of("discharge") + self.of("like")):
            return readings
        time = np.unique(readings.time)
        usual = np.append(usual_steps(time), 0) if len(time) > 1 else np.zeros(1)
        # Each gap is given rows at the step that is usual there, counted from the reading before.
        spans = [(time[n], usual[n], time[n], time[n + 1]) for n in np.flatnonzero(gaps(time))]
        step = np.median(np.diff(time)) if len(time) > 1 else 3600
        ends = [(time[0], step, -(2**40), time[0]), (time[-1], step, time[-1], 2**40)]
        added, count = [], 0
        for entry in entries:
            for origin, step, after, before in spans + ends * entry.is_estimate:
                low, high = (
                    max(entry.start, after + 1),
                    min(entry.end, before - step // 2 * (before < 2**40) - 1),
                )
                first, last = np.ceil((low - origin) / step), np.floor((high - origin) / step)
                if (count := count + max(last - first + 1, 0)) > _MOST_ADDED:
                    raise GaugehouseError(
                        f"{self._source}: correction {entry.number} would add over "
                        f"{_MOST_ADDED:,} rows. Check its dates."
                    )
                added.append(origin + np.round(np.arange(first, last + 1) * step).astype(np.int64))
        if not count:
            return readings
        new = np.unique(np.concatenate(added))
        blank = {
            name: np.append(values, np.full(len(new), np.nan if values.dtype.kind == "f" else 0))
            for name, values in vars(readings).items()
            if isinstance(values, np.ndarray)
        }
        blank["time"] = np.append(readings.time, new)
        return selected(replace(readings, **blank), np.argsort(blank["time"], kind="stable"))  # type: ignore[arg-type]

    def estimate(self, flows: Flows) -> Flows:
        """Put the estimates in place of the rating's discharge. A later one covers an earlier."""
        assert flows.readings.time is not None
        for entry in self.of("discharge"):
            rows = self._rows(entry, flows.readings)
            _put_estimate(flows, rows, _amount(entry, flows.readings.time[rows]))
        for entry in self.of("like"):  # for now, so that no check takes the rating's for true
            _put_estimate(flows, self._own_rows(entry, flows), np.nan)
        spans = ((e.start, e.end, e.amounts[0], e.amounts[1]) for e in self.of("discharge"))
        return replace(flows, estimates=tuple(spans))

    def _own_rows(self, entry: Correction, flows: Flows) -> Mask:
        """Return a neighbour's rows, less those for which a discharge is given."""
        time = flows.readings.time
        assert time is not None
        rows = (time >= entry.start) & (time <= entry.end)
        for other in self.of("discharge"):
            rows &= (time < other.start) | (time > other.end)
        return rows

    def estimate_like(
        self, flows: Flows, neighbour: Callable[[Path], Logarithms] | None, days: DayRule
    ) -> Flows:
        """Do this last, so that no reading which is in doubt has a part in the relation."""
        time, known = flows.readings.time, {}
        assert time is not None
        for entry in self.of("like") if neighbour else ():
            assert neighbour
            assert entry.like
            if not self._rows(entry, flows.readings, rows := self._own_rows(entry, flows)).any():
                continue
            if entry.like not in known:
                known[entry.like] = neighbour(entry.like)
            is_near = (time >= entry.start - _RELATED_S) & (time <= entry.end + _RELATED_S)
            own, theirs = Logarithms.of(flows, days, is_near), known[entry.like]
            relation = relate(own, theirs, days)
            place = f"{self._source}: correction {entry.number}, like {entry.like}"
            if not relation.is_useful:
                raise GaugehouseError(f"{place}: that neighbour tells nothing, as {relation}")
            flows.discharge[rows] = estimated(own, theirs, relation, time[rows])
            if (lacking := np.isnan(flows.discharge[rows])).all():
                raise GaugehouseError(f"{place}: that neighbour has no sound discharge then")
            log.info("%s: %s.", place, relation)
            if lacking.any():
                log.warning(
                    "%s: the neighbour lacks %.0f %% of the period.", place, 100 * lacking.mean()
                )
        return flows


def _put_estimate(flows: Flows, rows: Mask, discharge: Floats | float) -> None:
    flows.discharge[rows] = discharge
    flows.shift[rows] = flows.lower[rows] = flows.upper[rows] = np.nan
    flows.flags[rows] = flows.flags[rows] & _LASTING | DISCHARGE_ESTIMATED | flags.ESTIMATED


def _line(time: Ints, values: Floats) -> Floats:
    """Return a straight line between the known values, and NaN beyond them."""
    known = np.flatnonzero(~np.isnan(values))
    known = known[np.argsort(time[known], kind="stable")]
    if not len(known):
        return values
    return np.interp(time, time[known], values[known], left=np.nan, right=np.nan)
