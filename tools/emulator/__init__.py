"""Stock MicroPython on an emulated Pico or Pico W, wired to simulated devices. Start with `board`.

It needs rp2040py, and PICO_UF2 or PICO_W_UF2 to name MicroPython's image.
"""

import os

VARIABLES = {"pico": "PICO_UF2", "picow": "PICO_W_UF2"}


def why_absent(board: str) -> str:
    """Return why that board cannot be emulated here, or nothing if it can."""
    name = VARIABLES[board]
    return "" if os.environ.get(name) else f"{name} does not name a MicroPython image"
