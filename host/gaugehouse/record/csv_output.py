"""Writes results as CSV that pandas and Excel both open rightly."""

import csv
from collections.abc import Iterable, Sequence
from datetime import UTC, timedelta, tzinfo
from typing import TextIO

import numpy as np

from gaugehouse_shared.quantities import STEPS_PER_METRE

from ..base.arrays import Floats, Ints
from ..base.flag_words import flag_names
from ..base.series import Flows
from ..base.times import DAY, to_datetime
from ..base.units import Units

_BATCH = 50_000
_EXACT_FIGURES = 9
_LOGGER_FIGURES = 6


def as_text(text: str) -> str:
    """Keep a spreadsheet from running users' text as a formula."""
    return f"'{text}" if text.lstrip()[:1] in tuple("=+-@") or text[:1] in ("\t", "\r") else text


def number_cells(values: Floats, figures: int = _EXACT_FIGURES) -> list[str]:
    distinct, index = np.unique(values + 0.0, return_inverse=True)
    form = f"%.{figures}g"
    cells = ["" if value != value else form % value for value in distinct.tolist()]
    return np.array(cells, dtype=object)[index].tolist()


def level_cells(metres: Floats, units: Units, from_logger: bool) -> list[str]:
    """Write levels. A logger's takes the fewest decimals that stand for the same step."""
    values = metres / units.metres
    if from_logger:
        steps = np.round(metres * STEPS_PER_METRE)
        for decimals in range(5, -1, -1):
            rounded = np.round(metres / units.metres, decimals)
            values = np.where(
                np.round(rounded * units.metres * STEPS_PER_METRE) == steps, rounded, values
            )
    return number_cells(np.round(values, 9), 11)


def flag_cells(found: Ints) -> list[str]:
    distinct, index = np.unique(found, return_inverse=True)
    cells = [" ".join(flag_names(bits)) for bits in distinct.tolist()]
    return np.array(cells, dtype=object)[index].tolist()


def _offsets(time: Ints, zone: tzinfo) -> Ints:
    def offset(seconds: int) -> int:
        return round((to_datetime(seconds, zone).utcoffset() or timedelta()).total_seconds())

    days, index = np.unique(time // DAY, return_inverse=True)
    at_start, at_end = (np.array([offset((day + n) * DAY) for day in days]) for n in (0, 1))
    offsets = at_start[index]
    for row in np.flatnonzero((at_start != at_end)[index]):
        offsets[row] = offset(time[row])
    return np.asarray(offsets // 60 * 60, dtype=np.int64)


def time_cells(time: Ints, zone: tzinfo = UTC) -> list[str]:
    offsets = _offsets(time, zone)
    endings = {
        offset: f"{'-' if offset < 0 else '+'}{abs(offset) // 3600:02}:{abs(offset) // 60 % 60:02}"
        for offset in np.unique(offsets).tolist()
    }
    local = np.datetime_as_string((time + offsets).astype("M8[s]")).tolist()
    return [text + endings[offset] for text, offset in zip(local, offsets.tolist(), strict=True)]


def _cell(value: object, figures: int) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value + 0.0:.{figures}g}"
    return str(value)


def write_rows(file: TextIO, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a small table as CSV. Text in it is made safe."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(header)
    for row in rows:
        writer.writerow(
            [as_text(v) if isinstance(v, str) else _cell(v, _EXACT_FIGURES) for v in row]
        )


def aligned_rows(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Lay a small table out for the eye, without the columns that are empty."""
    cells = ([_cell(value, _LOGGER_FIGURES) for value in row] for row in rows)
    columns = [column for column in zip(header, *cells, strict=True) if any(column[1:])]
    padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))


def _flow_columns(flows: Flows, rows: slice, units: Units, zone: tzinfo) -> dict[str, list[str]]:
    readings = flows.readings
    columns = {}
    if readings.time is not None:
        columns["time"] = time_cells(readings.time[rows], zone)
    levels = {
        "stage": readings.stage,
        "aux": readings.aux,
        "fall": readings.fall,
        "shift": flows.shift,
    }
    for name, values in levels.items():
        if values is not None:
            columns[f"{name}_{units.length}"] = level_cells(values[rows], units, flows.from_logger)
    figures = _LOGGER_FIGURES if flows.from_logger else _EXACT_FIGURES
    for name in ("discharge", "lower", "upper"):
        values = getattr(flows, name)[rows] / units.cubic_metres
        columns[f"{name}_{units.discharge}"] = number_cells(values, figures)
    columns["flags"] = flag_cells(flows.flags[rows])
    if readings.raw_stage is not None:
        columns[f"raw_stage_{units.length}"] = level_cells(readings.raw_stage[rows], units, False)
    if flows.signed and readings.velocity is not None:
        columns[f"velocity_{units.length}_s"] = level_cells(
            readings.velocity[rows], units, flows.from_logger
        )
    if flows.area is not None:
        columns[f"area_{units.length}2"] = number_cells(flows.area[rows] / units.metres**2)
    return columns | {name: cells[rows] for name, cells in flows.extra.items()}


def write_flows(file: TextIO, flows: Flows, units: Units, zone: tzinfo = UTC) -> None:
    # No cell here is a user's text, so none needs quoting.
    for start in range(0, max(len(flows.flags), 1), _BATCH):
        columns = _flow_columns(flows, slice(start, start + _BATCH), units, zone)
        if start == 0:
            file.write(",".join(columns) + "\n")
        file.write("\n".join([*map(",".join, zip(*columns.values(), strict=True)), ""]))
