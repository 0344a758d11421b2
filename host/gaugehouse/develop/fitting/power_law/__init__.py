"""Fits the curve of discharge by stage, with its uncertainty. Start with `power_fit`."""
