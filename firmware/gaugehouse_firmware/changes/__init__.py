"""Changes to a logger, by cable or over the air. Start with `rating_change`.

Each is loaded only while it is made.
"""
