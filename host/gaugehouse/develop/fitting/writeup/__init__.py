"""Writes up a fit, for the rating file and for a person. Start with `rating_tables`."""
