"""The commands that work with the record. Start with `record_commands`."""
