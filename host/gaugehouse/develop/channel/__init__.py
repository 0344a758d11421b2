"""Ratings and extensions from surveyed cross-sections. Start with `surveys`."""
