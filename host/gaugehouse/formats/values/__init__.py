"""Turns text cells into numbers, times and flags. Start with `extract`."""
