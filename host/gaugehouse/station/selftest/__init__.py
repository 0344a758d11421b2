"""Tries each part of a station, for someone who has just built it. Start with `run`."""
