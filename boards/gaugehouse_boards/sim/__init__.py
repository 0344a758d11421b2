"""The simulated board of `gaugehouse sim`, on MicroPython or CPython. Start with `run`."""
