"""Reads surveyed cross-sections and high-water marks."""

import unicodedata
from pathlib import Path

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.units import Units
from ...formats.read_options import ReadOptions
from ...formats.values.extract import Extract, read_extract
from ...formats.values.numbers import Numbers
from ...hydraulics.section import CrossSection

MOST_POINTS = 20_000
_LENGTHS = ("elevation", "offset", "distance", "water_level")
_MARK_WEIGHTS = {"e": 1.0, "g": 1 / 4, "f": 1 / 16, "p": 1 / 64}


def read_sections(
    path: str | Path, options: ReadOptions | None = None
) -> tuple[list[CrossSection], Units]:
    """Read a survey in SI, with the system that it was written in."""
    optional = ("section", "distance", "water_level", "n")
    extract = read_extract(
        Path(path), ("offset", "elevation"), optional, options or ReadOptions(), MOST_POINTS
    )
    numbers = Numbers(extract, (*_LENGTHS, "n"))
    blank = np.full(len(extract.lines), np.nan)
    values = {role: numbers.length(role) if role in extract else blank for role in _LENGTHS}
    values["n"] = numbers.plain("n") if "n" in extract else blank
    numbers.report()
    for row in np.flatnonzero(np.isnan(values["offset"] + values["elevation"]))[:1]:
        extract.fail(row, "a surveyed point needs an offset and an elevation")
    for row in np.flatnonzero((values["n"] <= 0) | (values["n"] > 1))[:1]:
        extract.fail(row, "Manning's n must be between 0 and 1, such as 0.035")
    if "section" in extract:
        names = [str(cell) for cell in extract["section"].cells]
    else:
        names = [
            "" if np.isnan(distance) else f"at {distance:g} m" for distance in values["distance"]
        ]
    members: dict[str, list[int]] = {}
    spellings: dict[str, str] = {}
    current = "1"
    for row, name in enumerate(names):
        current = name or current  # a name may stand on a section's first row only
        current = spellings.setdefault(unicodedata.normalize("NFKC", current).casefold(), current)
        members.setdefault(current, []).append(row)
    return [
        _section(extract, name, np.array(rows), values) for name, rows in members.items()
    ], numbers.system


def _one_value(extract: Extract, role: str, rows: Ints, values: Floats) -> float:
    filled = rows[~np.isnan(values[rows])]
    for row in filled[values[filled] != values[filled[:1]]][:1]:
        extract.fail(row, f"a section has one {role.replace('_', ' ')}, and this is a second")
    return float(values[filled[0]]) if len(filled) else np.nan


def _section(extract: Extract, name: str, rows: Ints, values: dict[str, Floats]) -> CrossSection:
    offset, n = values["offset"][rows], values["n"][rows]
    if len(rows) < 3:
        extract.fail(rows[0], f"section {name} needs at least three points")
    offset = offset if offset[-1] >= offset[0] else -offset
    for row in rows[1:][np.diff(offset) < 0][:1]:
        extract.fail(row, f"the offsets of section {name} must run from one bank to the other")
    if np.isnan(n[0]) and not np.isnan(n).all():
        extract.fail(rows[0], f"the first point of section {name} needs an n")
    # An n on every row is a fill-down, where only a change can mark a new subsection.
    starts = (
        np.append(True, np.diff(n[:-1]) != 0) if not np.isnan(n[:-1]).any() else ~np.isnan(n[:-1])
    )
    starts[0] = True
    distance, level = (
        _one_value(extract, role, rows, values[role]) for role in ("distance", "water_level")
    )
    return CrossSection(
        name,
        offset,
        values["elevation"][rows],
        np.cumsum(starts) - 1,
        n[:-1][starts],
        distance,
        level,
    )


def read_marks(path: Path, options: ReadOptions) -> tuple[Floats, Floats, Floats]:
    """Return each high-water mark's distance and level in SI, and a weight from its grade."""
    extract = read_extract(path, ("distance", "water_level"), ("grade",), options, MOST_POINTS)
    numbers = Numbers(extract, ("water_level", "distance"))
    distance, level = numbers.length("distance"), numbers.length("water_level")
    numbers.report()
    for row in np.flatnonzero(np.isnan(distance + level))[:1]:
        extract.fail(row, "a mark needs a distance and a level")
    grades = extract["grade"].cells if "grade" in extract else [""] * len(level)
    weights = [_MARK_WEIGHTS.get(str(grade).lower()[:1], _MARK_WEIGHTS["g"]) for grade in grades]
    return distance, level, np.array(weights)
