"""Writes a record as agencies exchange and print it. Start with `waterml`."""
