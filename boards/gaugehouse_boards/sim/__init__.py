"""The simulated board of `gaugehouse sim`, on MicroPython or CPython. Start with `run`."""

import gc

if hasattr(gc, "threshold"):
    gc.threshold(16384)  # as a board's main.py does
