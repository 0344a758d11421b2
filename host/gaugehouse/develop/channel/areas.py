"""The area of the standard section by stage, from a table or a survey."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...base.arrays import Floats
from ...base.errors import GaugehouseError
from ...formats.read_options import ReadOptions
from ...formats.values.extract import read_extract
from ...formats.values.numbers import Numbers
from ...hydraulics.curves import Points
from .surveys import MOST_POINTS, read_sections

_TOLERANCE = 2e-4  # of the area, for straight lines between a survey's stages


def _from_table(path: Path, options: ReadOptions) -> Points:
    extract = read_extract(path, ("stage", "area"), (), options, MOST_POINTS)
    numbers = Numbers(extract, ("stage", "area"))
    stage, area = numbers.length("stage"), numbers.area("area")
    numbers.report()
    for row in np.flatnonzero(np.isnan(stage + area))[:1]:
        extract.fail(row, "needs a stage and an area in every row")
    order = np.argsort(stage, kind="stable")
    for row in order[1:][(np.diff(stage[order]) == 0) | (np.diff(area[order]) < 0)][:1]:
        extract.fail(row, "each stage comes once, and the area never falls as it rises")
    return Points(stage[order], area[order])


def _from_survey(path: Path, options: ReadOptions, datum: float) -> Points:
    sections, _ = read_sections(path, options)
    if len(sections) > 1:
        raise GaugehouseError(f"{path}: has several sections. Pick one with --where.")
    section = sections[0].above(datum)

    def area(stage: Floats) -> Floats:
        parts = np.array_split(stage, 1 + len(stage) * len(section.offset) // 1_000_000)
        return np.concatenate([section.wetted(part).area for part in parts])

    stage = np.linspace(section.bed, section.brim, 9)
    while len(stage) < 400:
        middle, ends = (stage[1:] + stage[:-1]) / 2, area(stage)
        allowed = _TOLERANCE * np.maximum(ends[1:], ends[-1] / 100)
        if not (coarse := np.abs(area(middle) - (ends[1:] + ends[:-1]) / 2) > allowed).any():
            break
        stage = np.union1d(stage, middle[coarse])
    return Points(stage, area(stage))


def read_areas(path: Path, options: ReadOptions, datum: float = 0.0) -> Points:
    """Return areas by stage, in SI. `datum` is the elevation of the gauge's zero in a survey."""
    options = replace(options, with_velocity=False)
    try:
        return _from_table(path, options)
    except GaugehouseError as as_table:
        try:
            return _from_survey(path, options, datum)
        except GaugehouseError as as_survey:
            is_survey = not any(words in str(as_survey) for words in ("no column", "no header"))
            raise (as_survey if is_survey else as_table) from None
