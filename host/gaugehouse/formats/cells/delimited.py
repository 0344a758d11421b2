"""Splits a file's text into lines, and its lines into cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TextIO

from ...base.errors import GaugehouseError
from .raw_table import SPACES, Row

LONGEST_LINE = 100_000
DELIMITERS = ("\t", ";", ",", "|", SPACES)
_CLUTTER = re.compile("[\ufeff\x1a\0]")
_SPACED_CELL = re.compile(r'"([^"]*)"|((?:[^\s(\[]|[(\[][^)\]]*[)\]]?|\s+(?=[(\[]))+)')
_DATE_THEN_TIME = re.compile(r"(\d[-/.]\d\d+) +(\d?\d:\d\d\S*)(?: +([AP]M\b))?", re.I)


def without_clutter(text: str) -> str:
    return _CLUTTER.sub("", text)


def line_blocks(path: Path, text: TextIO) -> Iterator[list[str]]:
    """Yield lines by the thousand, as a step for each would be slow."""
    while block := text.read(LONGEST_LINE) + text.readline(LONGEST_LINE):
        lines = io.StringIO(without_clutter(block)).readlines()
        if max(map(len, lines), default=0) >= LONGEST_LINE:
            raise GaugehouseError(f"{path}: has a line of over {LONGEST_LINE:,} characters")
        if "#" in block and '"' in block:
            lines = [_safe_comment(line) if line[0] == "#" else line for line in lines]
        yield lines


def _safe_comment(line: str) -> str:
    """A quote within a comment must not swallow the lines after it. A lone # is a heading."""
    is_header = line[1:].lstrip(" ")[:1] in ",;\t" and line.count('"') % 2 == 0
    return line if is_header else line.replace('"', "")


def split_lines(path: Path, lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    if delimiter == SPACES:
        for number, line in enumerate(lines, 1):
            line = _DATE_THEN_TIME.sub(lambda m: f"{m[1]}T{m[2]}{m[3] or ''}", line)
            yield number, [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number:
                _check_spanning(path, number, cells, delimiter)
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise GaugehouseError(f'{path}, line {number}: a quote (") is never closed') from None


def _check_spanning(path: Path, number: int, cells: list[str], delimiter: str) -> None:
    """Tell a remark of several lines from a stray quote that has taken in rows of data."""
    row = re.compile(rf"\n[^\n{delimiter}]*\d{re.escape(delimiter)}\s*-?\d")
    if any(row.search(cell) for cell in cells):
        raise GaugehouseError(f'{path}, line {number}: a quote (") is never closed')
