"""Turns each sheet of an Excel workbook into rows of text cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any

from ...base.errors import GaugehouseError
from ...base.files import MEGABYTE
from .raw_table import Row, Rows

LARGEST_WORKBOOK = 300 * MEGABYTE  # unzipped
_LAST_SHEET_ROW = 1 << 20  # Excel's own
_WIDE, _MOST_WIDE_ROWS = 1000, 100


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, timedelta):  # how a workbook holds 24:00
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, float) and cell.number_format.endswith("%"):
        return f"{100 * value:.4f}%"
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float) and re.fullmatch(r"-?\d+\.\d{3}", repr(value)):
        return f"{value!r}0"  # so that it cannot be taken for thousands
    return "" if value is None else str(value)


def sheets(path: Path, content: bytes, wanted: str | None) -> dict[str, Rows]:
    import openpyxl

    unreadable = GaugehouseError(
        f"{path}: is not a sound .xlsx workbook. Save it again, or as CSV."
    )
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unzipped = sum(member.file_size for member in archive.infolist())
        if unzipped > LARGEST_WORKBOOK:
            raise GaugehouseError(
                f"{path}: unzips to over {LARGEST_WORKBOOK // MEGABYTE} MB. Save it as CSV."
            )
        with warnings.catch_warnings(action="ignore"):
            workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except GaugehouseError:
        raise
    except Exception as error:  # openpyxl raises whatever its parsers do
        raise unreadable from error
    names = [sheet.title for sheet in workbook.worksheets]
    if wanted is not None and wanted not in names:
        raise GaugehouseError(f"{path}: has no sheet {wanted!r}, only: {', '.join(names)}")

    def reader(name: str) -> Rows:
        def rows() -> Iterator[Row]:
            sheet = workbook[name]
            sheet.reset_dimensions()
            wide = 0
            try:
                for number, cells in enumerate(sheet.iter_rows(), 1):
                    wide += len(cells) > _WIDE
                    if number > _LAST_SHEET_ROW or wide > _MOST_WIDE_ROWS:
                        raise GaugehouseError(
                            f"{path}: sheet {name!r} goes past row {_LAST_SHEET_ROW:,}, or has "
                            f"many rows of over {_WIDE:,} columns. "
                            "Copy the data to a new workbook."
                        )
                    yield number, [_cell_text(cell) for cell in cells]
            except GaugehouseError:
                raise
            except Exception as error:
                raise unreadable from error

        return rows

    return {f"sheet {name}": reader(name) for name in names if wanted in (None, name)}
