"""Drivers of sensors and chips, each of which is given its bus. Start with `sensor`."""
