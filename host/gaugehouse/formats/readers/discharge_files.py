"""Reads a series of discharges, timed or daily, such as `compute` and `daily` write."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...base.errors import GaugehouseError
from ...base.series import Flows, Readings
from ..read_options import ReadOptions
from ..values.dates import TIME_ROLES, has_dates, read_times
from ..values.extract import Extract, read_extract
from ..values.numbers import Numbers
from ..values.qualifiers import read_flags

_BESIDE = ("flags", "qualifier", "unit", "discharge_unit", *TIME_ROLES)


def _extract(path: Path, options: ReadOptions) -> Extract:
    try:
        return read_extract(path, ("discharge",), _BESIDE, options)
    except GaugehouseError as error:
        for name in ("mean_m3s", "mean_cfs"):  # as `daily` calls it
            try:
                named = replace(options, column={"discharge": name})
                return read_extract(path, ("discharge",), _BESIDE, named)
            except GaugehouseError:
                pass
        raise error from None


def read_discharges(path: Path, options: ReadOptions) -> Flows:
    extract = _extract(path, options)
    if not has_dates(extract):
        raise GaugehouseError(f"{path}: needs a date or a time for each discharge")
    numbers = Numbers(extract, ("discharge",))
    discharge = numbers.discharge("discharge")
    time, dated, offset, dates_only, *_ = read_times(extract, numbers, series=True)
    numbers.report()
    for row in np.flatnonzero(~dated)[:1]:
        extract.fail(row, "has no time")
    found, none = read_flags(extract, discharge, "discharge"), np.full(len(time), np.nan)
    readings = Readings(none, time, utc_offset=offset, dates_only=dates_only)
    return Flows(readings, none, discharge, none, none, time * 0 if found is None else found)
