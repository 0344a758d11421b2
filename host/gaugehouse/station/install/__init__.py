"""Puts the firmware on a board, or starts it on a simulated one. Start with `deploy`."""
