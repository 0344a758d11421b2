"""Sums a rated record by day, month and year. Start with `daily`."""
