"""A file's wanted columns, as text, with the line that each row came from."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from numpy.dtypes import StringDType

from ...base.arrays import Ints, Mask
from ...base.errors import GaugehouseError
from ...base.progress import progress
from ..cells.data_rows import DataRows
from ..cells.header_search import find_table
from ..cells.raw_table import RawTable, Row
from ..cells.user_file import UserFile
from ..headings import Heading, stated_units
from ..known import recognise
from ..read_options import ReadOptions
from ..roles import assign_roles, no_such_column, why_missing

log = logging.getLogger(__name__)

MOST_ROWS = 10_000_000

Texts = np.ndarray[tuple[int, ...], Any]


@dataclass(frozen=True)
class Column:
    heading: Heading
    cells: Texts


@dataclass(frozen=True)
class Extract:
    path: Path
    options: ReadOptions
    table: RawTable
    lines: np.ndarray
    columns: dict[str, list[Column]]
    remarks: list[Row]  # the free text above, among and below the data
    ends_mid_line: bool  # though a machine wrote it

    @property
    def delimiter(self) -> str:
        return self.table.kind

    @cached_property
    def title_units(self) -> dict[str, int]:
        """The units that the remarks speak of, and on which line."""
        return {unit: n for n, cells in self.remarks for unit in stated_units(" ".join(cells))}

    def picked(self, rows: Mask) -> "Extract":
        columns = {
            role: [Column(column.heading, column.cells[rows]) for column in columns]
            for role, columns in self.columns.items()
        }
        return replace(self, lines=self.lines[rows], columns=columns)

    def reheaded(self, role: str, heading: Heading) -> "Extract":
        return replace(self, columns=self.columns | {role: [Column(heading, self[role].cells)]})

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def __getitem__(self, role: str) -> Column:
        return self.columns[role][0]

    def fail(self, row: int, problem: str) -> NoReturn:
        raise GaugehouseError(f"{self.path}, line {self.lines[row]}: {problem}")

    def where(self, rows: Ints) -> str:
        return line_list(self.lines[rows].tolist())


def line_list(lines: list[int]) -> str:
    more = f" and {len(lines) - 8:,} more" if len(lines) > 8 else ""
    return f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:8]))}{more}"


@progress("Reading")
def read_extract(
    path: Path,
    needed: tuple[str, ...],
    optional: tuple[str, ...],
    options: ReadOptions,
    most_rows: int = MOST_ROWS,
) -> Extract:
    source = UserFile(path, options, most_rows, needed)
    known = recognise(source, options)
    table = known or find_table(source, needed, options)
    roles = assign_roles(path, table.headings, needed + optional, options)
    if not all(role in roles for role in needed):
        source.fail(why_missing(table.headings, needed, options))
    parts = {n: _Gathered() for columns in roles.values() for n in columns}
    lines: list[np.ndarray] = []
    count, sifter = 0, DataRows(source, table)
    wanted = _wanted_cells(path, table, options)
    for batch in sifter.batches():
        for n, value in wanted.items():
            batch = [row for row in batch if _as_key(row[1][n]) == value]
        lines.append(np.array([line for line, _ in batch], dtype=np.int32))
        if (count := count + len(batch)) > most_rows:
            source.fail(f"has more than {most_rows:,} rows. Split it.")
        for n, texts in parts.items():
            texts.add([cells[n].strip() for _, cells in batch])
    if sifter.passed_over:
        where = line_list(sorted(sifter.passed_over))
        log.info("%s: passed over comments, headers or totals on %s", path, where)
    if not count:
        source.fail(f"has no rows of data{' that --where picks' * bool(wanted)}")
    joined = {n: texts.joined() for n, texts in parts.items()}
    columns = {
        role: [Column(table.headings[n], joined[n]) for n in numbers]
        for role, numbers in roles.items()
    }
    remarks = table.titles + sifter.remarks
    is_cut = bool(known) and source.ends_mid_line and not sifter.passed_over
    return Extract(path, options, table, np.concatenate(lines), columns, remarks, is_cut)


class _Gathered:
    """A column's cells, in pieces so large that the system takes each back once it is joined."""

    def __init__(self) -> None:
        self._pieces: list[Texts] = []
        self._latest: list[str] = []

    def add(self, cells: list[str]) -> None:
        self._latest += cells
        if len(self._latest) >= 100_000 or not cells:
            self._pieces.append(np.array(self._latest, dtype=StringDType()))
            self._latest = []

    def joined(self) -> Texts:
        self.add([])
        whole, end = np.empty(sum(map(len, self._pieces)), dtype=StringDType()), 0
        while self._pieces:
            start, end = end, end + len(self._pieces[0])
            whole[start:end] = self._pieces.pop(0)
        return whole


def _as_key(cell: str) -> str:
    """A data frame or a spreadsheet saves the code 2 as 2.0, and 00065 as 65."""
    key = cell.strip().lower().removesuffix(".0")
    return key.lstrip("0") or "0" if key.isdecimal() else key


def _wanted_cells(path: Path, table: RawTable, options: ReadOptions) -> dict[int, str]:
    names = [heading.text.lower() for heading in table.headings]
    wanted = {}
    for column, value in options.where.items():
        if (name := column.strip().lower()) not in names:
            raise GaugehouseError(f"{path}: {no_such_column(column, table.headings)}")
        wanted[names.index(name)] = _as_key(value)
    return wanted
