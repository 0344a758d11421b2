"""Makes rating files from tables and from USGS ratings. Start with `points`."""
