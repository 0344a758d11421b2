"""The days of a rated record, with the rules that they were cut by."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import numpy as np

from ...base.arrays import selected
from ...base.times import DAY
from ...base.units import FOOT, Units
from ..cadence import long_gap
from ..csv_output import flag_cells
from ..rerating import Rerated
from .daily import Daily, daily, day_clock
from .tides import tide_filtered
from .yearbook import Period, years_of

_AREAS = {"si": 1e6, "us": (5280 * FOOT) ** 2}


@dataclass(frozen=True)
class Days:
    record: Rerated
    daily: Daily
    longest_gap: float

    @property
    def utc_offset(self) -> int:
        return self.record.days.utc_offset

    @property
    def start(self) -> int:
        return self.record.days.start

    @property
    def zone(self) -> tzinfo:
        return self.record.days.zone

    @property
    def convention(self) -> str:
        hours, minutes = divmod(self.start // 60, 60)
        return f"Days start at {hours:02}:{minutes:02}, UTC{self.utc_offset / 3600:+g}."


def whole_days(record: Rerated) -> Days:
    """Summarise the days that the period touches. No day's figures depend on the period."""
    times, site, offset = record.whole.readings.time, record.site, record.days.utc_offset
    day_start, longest_gap, without_tide = site.day_start, site.longest_gap, site.tide_filter
    flows = tide_filtered(record.whole, longest_gap) if without_tide else record.whole
    days = daily(flows, offset, day_start, None if without_tide else longest_gap)
    assert times is not None
    touched = (day_clock(record.flows.readings, offset, day_start) // DAY).astype("M8[D]")
    first = min(touched.min(), days.date[-1])
    days = selected(days, (days.date >= first) & (days.date <= touched.max()))
    return Days(record, days, longest_gap or long_gap(np.sort(times)))


def whole_years(days: Days) -> list[Period]:
    site = days.record.site
    area = (
        None
        if site.area is None
        else site.area * _AREAS[site.reading.units or days.record.rating.units.name]
    )
    return years_of(
        days.record.whole, days.daily, site.year_start, days.utc_offset, days.start, area
    )


def daily_rows(days: Daily, units: Units) -> tuple[list[str], list[tuple[Any, ...]]]:
    flow = units.discharge
    lower, upper = (
        days.mean * np.maximum(1 - days.uncertainty, 0),
        days.mean * (1 + days.uncertainty),
    )
    if days.margin is not None:
        lower, upper = days.mean - days.margin, days.mean + days.margin
    columns = {
        "date": np.datetime_as_string(days.date),
        f"mean_{flow}": days.mean / units.cubic_metres,
        f"minimum_{flow}": days.minimum / units.cubic_metres,
        f"maximum_{flow}": days.maximum / units.cubic_metres,
        f"volume_{units.length}3": days.volume / units.cubic_metres,
        "uncertainty_percent": np.round(100 * days.uncertainty, 2),
        f"lower_{flow}": lower / units.cubic_metres,
        f"upper_{flow}": upper / units.cubic_metres,
        "coverage_percent": np.floor(np.round(1000 * days.coverage, 6)) / 10,
        "flags": np.array(flag_cells(days.flags)),
        "bridged_percent": np.ceil(np.round(1000 * days.bridged, 6)) / 10,
    }
    return list(columns), list(zip(*(values.tolist() for values in columns.values()), strict=True))
