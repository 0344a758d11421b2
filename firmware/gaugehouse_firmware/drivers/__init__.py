"""Sensor drivers. Each is given its bus, and has the life cycle of `sensor.Sensor`."""
