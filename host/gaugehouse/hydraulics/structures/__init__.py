"""Standard weirs and flumes. Start with `standard`, and then `cipolletti`.

Each design's module has `SIZES`, and an `equation` that takes them in SI.
"""

from . import (
    broad_crested,
    cipolletti,
    compound,
    cutthroat,
    flat_v,
    parshall,
    rbc,
    rectangular,
    v_notch,
)  # fmt: skip

DESIGNS = {
    module.__name__.rpartition(".")[2].replace("_", "-"): module
    for module in (
        v_notch, rectangular, cipolletti, compound, broad_crested, flat_v, parshall, cutthroat, rbc
    )
}  # fmt: skip
