"""The hardware beneath the firmware. Start with `main`, where a board boots, and then `common`."""
