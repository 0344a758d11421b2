"""Compiles a station file into the logger's settings. Start with `station_file`."""
