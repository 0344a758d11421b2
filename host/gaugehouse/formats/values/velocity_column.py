"""The index velocity of a file of stages or of gaugings."""

import contextlib

from ...base.arrays import Floats
from ...base.errors import GaugehouseError
from ..read_options import ReadOptions
from ..roles import listed
from .extract import Extract
from .numbers import Numbers


def velocity_role(options: ReadOptions) -> tuple[str, ...]:
    return () if options.with_velocity is False else ("velocity",)


def read_velocity(extract: Extract, numbers: Numbers) -> Floats | None:
    """Where nobody asked for it, a column that is in any doubt is passed over."""
    columns = extract.columns.get("velocity", [])
    own = Numbers(extract, ("stage", "velocity"))
    own.taken = numbers.taken
    if extract.options.with_velocity:
        if len(columns) != 1:
            raise GaugehouseError(
                f"{extract.path}: has {'several columns' if columns else 'no column'} for the "
                f"index velocity among {listed(extract.table.headings)}. Choose one with "
                "--column velocity=NAME."
            )
        return own.speed("velocity")
    with contextlib.suppress(GaugehouseError):
        if len(columns) == 1 and own.named_unit("velocity"):
            return own.speed("velocity")
    return None
