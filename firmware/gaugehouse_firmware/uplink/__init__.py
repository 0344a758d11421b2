"""Sends the log over MQTT, if the station file asks for that. Start with `plan`."""
