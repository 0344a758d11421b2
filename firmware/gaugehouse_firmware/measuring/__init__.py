"""Takes each sample from the sensors to the log. Start with `sampling`."""
