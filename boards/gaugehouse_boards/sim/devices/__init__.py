"""Simulated sensors and chips, each written from its manual. Start with `line`."""
