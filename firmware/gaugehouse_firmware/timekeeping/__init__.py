"""Keeps the time, and says when to sample and to switch off. Start with `timekeeper`."""
