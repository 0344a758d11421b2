"""Answers a computer or a person on the cable. Start with `console`."""
