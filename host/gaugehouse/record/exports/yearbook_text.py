"""A yearbook as it is printed: rounded and marked as agencies do, or whole as JSON."""

import json
import math
from collections.abc import Iterator
from datetime import timedelta, tzinfo
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

import numpy as np

from gaugehouse_shared import flags

from ...base import flag_words as words
from ...base.times import format_time
from ...base.units import FOOT, SI, Units
from ..csv_output import aligned_rows
from ..sums.rated_days import Days
from ..sums.yearbook import Period
from .doubt_list import doubt_tables, doubt_words
from .origin import origin

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_MARKS = {
    "e": (flags.ESTIMATED | words.BRIDGED, "estimated or bridged, at least in part"),
    "*": (words.PARTIAL, "incomplete"),
    "x": (flags.EXTRAPOLATED, "extrapolated beyond the gaugings"),
    "i": (words.ICE, "affected by ice"),
    "d": (flags.DROWNED, "the structure was drowned"),
    ">": (flags.AT_LEAST, "at least this"),
    "?": (words.IN_DOUBT, "a reading is in doubt"),
}
_UNMARKED = {
    words.PROVISIONAL: "The source marks some of it as provisional",
    words.CORRECTED: "Some stages were corrected, as `correct list` shows",
    flags.DRIFT_CORRECTED: "The sensor's drift was corrected to the staff readings",
}
# The unit and its size in SI.
_VOLUMES = {"si": ("1000 m³", 1000.0), "us": ("acre-ft", 43560 * FOOT**3)}
_DEPTHS = {"si": ("mm", 0.001), "us": ("in", FOOT / 12)}


def rounded(value: float, most_decimals: int) -> str:
    """Give three significant figures, a half going up, and no more decimals than those."""
    if math.isnan(value):
        return ""
    exact = Decimal(f"{value:.9g}")
    for _ in range(2):  # 9.996 becomes 10.00, and then 10.0
        place = max(exact.adjusted() - 2, -most_decimals)
        exact = exact.quantize(Decimal(1).scaleb(place), ROUND_HALF_UP)
    return (
        f"{exact:,f}"
        if exact
        else f"<{10.0**-most_decimals:.{most_decimals}f}"
        if value > 0
        else "0"
    )


def marks(found: int) -> str:
    return "".join(mark for mark, (bits, _) in _MARKS.items() if found & bits)


def legend(years: list[Period]) -> str:
    found = int(np.bitwise_or.reduce([year.flags | year.peak_flags for year in years]))
    meanings = [f"{mark} {_MARKS[mark][1]}" for mark in marks(found)]
    return "; ".join(meanings + [remark for bit, remark in _UNMARKED.items() if found & bit])


class YearText:
    def __init__(self, year: Period, units: Units, zone: tzinfo) -> None:
        self._year, self._units, self._zone = year, units, zone
        # Agencies stop at a litre a second, or 0.01 cfs. A trickle's whole year would be lost so.
        self._decimals = (3 if units is SI else 2) + 2 * (abs(year.mean) < 0.01)

    @property
    def title(self) -> str:
        start, end = self._year.start, self._year.end
        return f"Year {end.year}" if start.year == end.year else f"Water year {start} to {end}"

    def _flow(self, discharge: float, found: int) -> str:
        text = rounded(discharge / self._units.cubic_metres, self._decimals)
        return text and text + marks(found)

    def _amount(self, value: float, unit: tuple[str, float], found: int) -> str:
        text = rounded(value / unit[1], 3)
        return text and text + marks(found & ~flags.AT_LEAST)

    def _when(self, time: int | None) -> str:
        return "" if time is None else format_time(time, self._zone)[:16].replace("T", " ")

    def _days(self, month: Period) -> list[str]:
        days = month.days
        given = zip(days.date.tolist(), days.mean.tolist(), days.flags.tolist(), strict=True)
        cells = {day.day: self._flow(mean, found) for day, mean, found in given}
        own = range(month.start.day, month.end.day + 1)
        return [cells.get(day) or "-" * (day in own) for day in range(1, 32)]

    def _totals(self, period: Period) -> dict[str, str]:
        volume, depth = _VOLUMES[self._units.name], _DEPTHS[self._units.name]
        lacking = period.flags & words.PARTIAL
        totals = {
            "mean": self._flow(period.mean, period.flags),
            "peak": self._flow(period.peak, period.peak_flags | lacking),
            "peak on": self._when(period.peak_time)[8:10],
            "peak at": self._when(period.peak_time)[11:],
            "least": self._flow(period.minimum, period.minimum_flags | lacking),
            "least on": self._when(period.minimum_time)[8:10],
            "least at": self._when(period.minimum_time)[11:],
            volume[0]: self._amount(period.volume, volume, period.flags),
        }
        if not math.isnan(self._year.runoff):
            totals[f"runoff, {depth[0]}"] = self._amount(period.runoff, depth, period.flags)
        return totals

    def table(self) -> tuple[list[str], list[list[str]]]:
        months = self._year.months
        labels = [*map(str, range(1, 32)), *self._totals(self._year)]
        columns = [[*self._days(month), *self._totals(month).values()] for month in months]
        header = ["day", *(_MONTHS[month.start.month - 1] for month in months)]
        return header, [list(row) for row in zip(labels, *columns, strict=True)]

    def summary(self) -> Iterator[str]:
        year, symbol, days = self._year, self._units.discharge_symbol, self._year.days
        mean, peak, _, _, least, _, _, *amounts = self._totals(year).items()
        if not mean[1]:
            yield "No day has a discharge."
            return
        totals = "; ".join(
            f"runoff {value} {name[8:]}"
            if name.startswith("runoff")
            else f"volume {value} ({name})"
            for name, value in amounts
        )
        yield f"Mean {mean[1]} {symbol}; {totals}."
        if not math.isnan(year.uncertainty):
            percent = rounded(100 * year.uncertainty, 0)
            yield f"The mean is uncertain by {percent} % at 95 %, apart from any doubt."
        remark = peak_remark(year.peak_flags)
        yield f"Peak {peak[1]} {symbol} at {self._when(year.peak_time)}{remark}."
        yield f"Least {least[1]} {symbol} at {self._when(year.minimum_time)}."
        high, low = (
            f"{self._flow(days.mean[row], days.flags[row])} on {days.date[row]}"
            for row in (np.nanargmax(days.mean), np.nanargmin(days.mean))
        )
        yield f"Highest daily mean {high}; lowest {low}."
        if not year.complete:
            length = (year.end - year.start + timedelta(1)).days
            whole = int(np.sum(days.flags & words.PARTIAL == 0))
            yield f"The year is incomplete: {whole} of its {length} days are whole."


def peak_remark(found: int) -> str:
    remarks = {
        flags.FAR_EXTRAPOLATED: "far beyond the gaugings",
        flags.EXTRAPOLATED: "extrapolated",
        flags.ESTIMATED: "estimated",
        flags.SPIKE: "perhaps a sensor's spike",
        words.IN_DOUBT & ~flags.SPIKE | words.ICE: "in doubt",
        flags.AT_LEAST: "the water went higher than could be rated",
    }
    said = [remark for bits, remark in remarks.items() if found & bits]
    return f" ({'; '.join(said)})" if said else ""


def _as_json(period: Period, units: Units, zone: tzinfo) -> dict[str, Any]:
    def number(value: float, size: float = units.cubic_metres) -> float | None:
        return None if math.isnan(value) else float(f"{value / size:.9g}")

    figures: dict[str, Any] = {
        "start": period.start.isoformat(),
        "end": period.end.isoformat(),
        "mean": number(period.mean),
        "volume": number(period.volume),
        "runoff": number(period.runoff, _DEPTHS[units.name][1]),
        "complete": period.complete,
        "estimated": "e" in marks(period.flags),
        "coverage_percent": round(100 * period.coverage, 2),
        "flags": words.flag_names(period.flags),
        "uncertainty_percent": number(round(100 * period.uncertainty, 2), 1),
    }
    for name in ("peak", "minimum"):
        time = getattr(period, f"{name}_time")
        figures[name] = number(getattr(period, name))
        figures[f"{name}_time"] = None if time is None else format_time(time, zone)
        figures[f"{name}_flags"] = words.flag_names(getattr(period, f"{name}_flags"))
    if period.months:
        months = [_as_json(month, units, zone) for month in period.months]
        return {"year": period.end.year} | figures | {"months": months}
    days = zip(period.days.date.tolist(), period.days.mean, period.days.flags.tolist(), strict=True)
    listed = [{"date": str(d), "mean": number(q), "flags": words.flag_names(f)} for d, q, f in days]
    return {"month": period.start.month} | figures | {"days": listed}


def yearbook_json(days: Days, years: list[Period]) -> str:
    record = days.record
    book = {
        "station": record.station,
        "units": record.units.name,
        "origin": origin(record.inputs, record.rating, record.ratings_used),
        "approvals": [{"text": text, "holds": holds} for text, holds in record.approval_words()],
        "doubts": doubt_tables(record),
        "years": [_as_json(year, record.units, days.zone) for year in years],
    }
    return json.dumps(book, indent=1)


def yearbook_text(days: Days, years: list[Period]) -> str:
    record = days.record
    parts = []
    for year in years:
        text = YearText(year, record.units, days.zone)
        title = ", ".join(filter(None, [record.station, text.title]))
        parts += [f"{title}: daily mean discharge, {record.units.discharge_symbol}"]
        parts += [aligned_rows(*text.table()), "\n".join(text.summary())]
    notes = [legend(years), days.convention, *(text for text, _ in record.approval_words())]
    notes += [f"In doubt: {words}." for words in doubt_words(record)]
    notes.append(origin(record.inputs, record.rating, record.ratings_used))
    return "\n\n".join([*parts, "\n".join(filter(None, notes))])
