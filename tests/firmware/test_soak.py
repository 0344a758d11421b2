import os
from pathlib import Path

import numpy as np
import pytest

from gaugehouse.station.install.firmware_image import precompile
from support import ROOT, on_micropython


def _precompile():
    """A board never compiles, and so needs no heap for that."""
    for source in ROOT.glob("*/gaugehouse_*/**/*.py"):
        if source.stem not in ("hardware", "on_cpython") and ".venv" not in source.parts:
            target = Path("precompiled", *source.relative_to(ROOT).parts[1:]).with_suffix(".mpy")
            target.parent.mkdir(parents=True, exist_ok=True)
            precompile(source, target)


@pytest.mark.long
def test_the_heap_does_not_drain_while_the_flash_is_filled_three_times(prepared):
    """`python tools/run.py soak` gives it the whole flash. Otherwise the log has two files."""
    _precompile()
    full = os.environ.get("SOAK") == "full"
    result = on_micropython(
        "soak", "280K", fills=3, leave_blocks=0 if full else 44, every=5000 if full else 400
    )
    free = np.array(result.pop("free"))
    early, late = (np.median(part) for part in np.array_split(free[len(free) // 3 :], 2))
    print(result, f"free heap: least {free.min()}, middle third {early:.0f}, last third {late:.0f}")
    assert result["wraps"] >= 1
    assert late >= early - 64
