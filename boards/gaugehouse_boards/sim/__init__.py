"""The simulated board. `gaugehouse sim` starts it, on MicroPython or else on CPython."""
