"""Keeps all that a station has given up, and reads it back. Start with `database`."""
