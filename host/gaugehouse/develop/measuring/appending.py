"""Adds a gauging to a file of gaugings. The result is read back before it is kept."""

import contextlib
import csv
import io
import logging
import math
import re
from collections.abc import Iterator
from datetime import datetime, time, tzinfo
from pathlib import Path

import numpy as np

from ...base.errors import GaugehouseError, with_options_in
from ...base.files import detect_encoding
from ...base.gaugings import Gaugings
from ...base.times import DAY, format_time
from ...base.units import US, Units
from ...base.writing import EDITED, UNSIGNED, replacing, text_output
from ...formats.cells.raw_table import SPACES
from ...formats.read_options import ReadOptions
from ...formats.readers.gauging_files import gaugings_extract, gaugings_of
from ...formats.unit_words import LENGTHS
from ...formats.values.dates import has_dates
from ...formats.values.extract import Extract
from ...formats.values.numbers import Numbers
from .measurement import Measurement
from .new_row import new_cells, written, zone_of

log = logging.getLogger(__name__)

_HEADING = "uncertainty_percent"
_SAME_TIME = 120  # seconds


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    notes = logging.getLogger("gaugehouse")
    level = notes.level
    notes.setLevel(logging.ERROR)
    try:
        yield
    finally:
        notes.setLevel(level)


def _is_it(gaugings: Gaugings, found: Measurement) -> np.ndarray:
    is_same = np.abs(gaugings.stage - found.stage) < 0.002
    is_same &= np.abs(gaugings.discharge / found.discharge - 1) < 0.002
    apart = np.abs(gaugings.time - found.time)
    # A bare date is read as a midnight, which is on the half hour in any zone.
    return np.asarray(is_same & ~(apart > np.where(gaugings.time % 1800, _SAME_TIME, DAY)))


def _start(path: Path, found: Measurement, units: Units, zone: tzinfo) -> None:
    stage, discharge = found.stage / units.metres, found.discharge / units.cubic_metres
    with text_output(path, UNSIGNED) as file:
        file.write(f"time,stage_{units.length},discharge_{units.discharge},{_HEADING}\n")
        when = format_time(int(found.time) // 60 * 60, zone)
        file.write(f"{when},{stage:.3f},{discharge:.5g},{100 * found.uncertainty:.1f}\n")


def _last_line(extract: Extract) -> int:
    return int(extract.lines[-1]) if len(extract.lines) else extract.table.header_line


def _as_text(extract: Extract, row: list[str], has_more: bool, draft: Path) -> None:
    """Every other row stays as it is, unless spaces part the cells and a column is added."""
    content, kind = extract.path.read_bytes(), extract.delimiter
    encoding = extract.options.encoding or detect_encoding(content, extract.path)
    text = content.decode(encoding)
    end = (re.findall(r"\r\n|\r|\n", text[:100_000]) or ["\n"])[0]
    lines = re.split(r"\r\n|\r|\n", text)
    if has_more:
        lines[extract.table.header_line - 1] += kind + _HEADING
        for line in extract.lines.tolist() if kind == SPACES else ():
            lines[line - 1] += " NaN"
    last, new = _last_line(extract), io.StringIO()
    csv.writer(new, delimiter=kind, lineterminator="").writerow(row)
    lines.insert(
        last, " ".join(cell or "NaN" for cell in row) if kind == SPACES else new.getvalue()
    )
    draft.write_bytes(end.join(lines + [""] * (len(lines) == last + 1)).encode(encoding))


def _typed(cell: str, like: object) -> object:
    with contextlib.suppress(ValueError):
        if isinstance(like, datetime | time):
            return type(like).fromisoformat(cell)
        if not isinstance(like, str):
            return float(cell)
    return cell or None


def _as_workbook(extract: Extract, row: list[str], has_more: bool, draft: Path) -> None:
    import openpyxl

    workbook = openpyxl.load_workbook(io.BytesIO(extract.path.read_bytes()))
    sheet, last = workbook[extract.delimiter.removeprefix("sheet ")], _last_line(extract)
    if any(c.data_type == "f" for each in workbook for cells in each.iter_rows() for c in cells):
        raise GaugehouseError(
            f"{extract.path}: has formulas, whose values would be lost. Add the gauging by hand."
        )
    if has_more:
        sheet.cell(extract.table.header_line, len(row), _HEADING)
    sheet.insert_rows(last + 1)
    for number, cell in enumerate(row, 1):
        above, new = sheet.cell(last, number), sheet.cell(last + 1, number)
        new.value, new.number_format = _typed(cell, above.value), above.number_format  # type: ignore[assignment]
    workbook.save(draft)


def _require_read_back(draft: Path, extract: Extract, old: Gaugings, found: Measurement) -> None:
    with contextlib.suppress(GaugehouseError):
        new = gaugings_of(gaugings_extract(draft, extract.options))
        parts = ("stage", "discharge", "time", "uncertainty")
        is_kept = all(np.array_equal(getattr(new, p)[:-1], getattr(old, p), True) for p in parts)
        if is_kept and _is_it(new, found)[-1]:
            return
    raise GaugehouseError(
        f"{extract.path}: a row in its layout would not read back rightly, so it is unchanged. "
        "Add the gauging by hand, or to a file of its own, which `fit --also` takes."
    )


def _opened(path: Path, options: ReadOptions) -> Extract | None:
    with with_options_in("--add-options"):
        return (
            gaugings_extract(path, options, True) if path.exists() and path.stat().st_size else None
        )


def zone_for(path: Path, options: ReadOptions) -> str | None:
    """Return the zone in which a file of gaugings is kept, if that is not UTC."""
    with _quietly():
        extract = _opened(path, options)
        with with_options_in("--add-options"):
            zone = extract and zone_of(extract)
    return str(zone) if zone and str(zone) != "UTC" else None


def _require_units(
    extract: Extract, old: Gaugings, found: Measurement, typed: float | None
) -> None:
    numbers, path = Numbers(extract, ("stage", "discharge")), extract.path
    is_bare = not any(map(numbers.named_unit, ("stage", "discharge")))
    if is_bare and (
        extract.options.si_is_doubtful or (found.units is US and not extract.options.units)
    ):
        raise GaugehouseError(
            f'{path}: names no units. Say which it has: --add-options "--units us", or si.'
        )
    metres = numbers.scale("stage", LENGTHS)
    if typed is not None and len(old) and not math.isclose(typed * metres, found.stage):
        unit = next(name for name, size in LENGTHS.items() if size == metres)
        words = f"{path} has its stages in {unit}, and --stage {typed:g} was not taken in those"
        apart = [np.abs(old.stage - stage).min() for stage in (found.stage, typed * metres)]
        if apart[0] > max(3 * apart[1], np.ptp(old.stage), 1):
            raise GaugehouseError(f"{words}. Give it its unit, as in --stage {typed:g}{unit}.")
        log.warning("%s. To be sure, give it its unit.", words)


def add_gauging(
    path: Path,
    found: Measurement,
    options: ReadOptions,
    units: Units,
    zone: tzinfo,
    typed_stage: float | None,
) -> bool:
    """Return False if the file has it already. `units` and `zone` are for a new file.

    `typed_stage` is the number that the user gave, if it had no unit.
    """
    with _quietly():
        extract = _opened(path, options)
    if math.isnan(found.time) and (extract is None or has_dates(extract)):
        raise GaugehouseError("--add needs the gauging's time. Give --time, or --time now.")
    if extract is None:
        _start(path, found, units, zone)
        return True
    with with_options_in("--add-options"):
        old = gaugings_of(extract) if len(extract.lines) else Gaugings.of([], [])
    _require_units(extract, old, found, typed_stage)
    if _is_it(old, found).any():
        return False
    has_clock = any(
        np.strings.find(c.cells, ":").max(initial=-1) > 0 for c in extract.columns.get("time", [])
    )
    for row in np.flatnonzero((np.abs(old.time - found.time) < 60) & has_clock)[:1]:
        raise GaugehouseError(
            f"{path}: has another gauging of that time, number {old.id[row]}. If this one mends "
            "it, take that row out first."
        )
    if extract.delimiter in ("XML", "JSON") or len(extract.table.header) not in (
        0, len(extract.table.headings),
    ):  # fmt: skip
        raise GaugehouseError(
            f"{path}: is an agency's export. Add to a file of your own, which `fit --also` takes."
        )
    with _quietly():
        cells, has_uncertainty = new_cells(extract, found)
    names = [heading.text.lower() for heading in extract.table.headings]
    by_number = {names.index(name.strip().lower()): cell for name, cell in options.where.items()}
    by_number |= {column.number: cell for column, cell in cells}
    row = [by_number.get(number, "") for number in range(len(extract.table.headings))]
    has_more = not (has_uncertainty or "sigma" in extract or "uncertainty" in extract)
    if has_more := has_more and bool(extract.table.header):
        row.append(written(100 * found.uncertainty, 1, extract))
        log.info("%s gets a column %r, which the fit uses.", path, _HEADING)
    elif not has_uncertainty:
        log.warning("%s: has no column with a unit for the uncertainty, so that is not kept.", path)
    is_workbook = extract.delimiter.startswith("sheet")
    with replacing(path, UNSIGNED if is_workbook else EDITED) as draft, _quietly():
        (_as_workbook if is_workbook else _as_text)(extract, row, has_more, draft)
        _require_read_back(draft, extract, old, found)
    log.info("The new row is: %s", " | ".join(row))
    return True
