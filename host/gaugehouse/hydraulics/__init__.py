"""Curves, structures and channels: equations only, with no files. Start with `curves`."""
