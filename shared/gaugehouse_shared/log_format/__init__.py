"""Records and events as they are stored. Start with `chunk`."""
