"""Says what state a station is in, and what is wrong with it. Start with `findings`."""
