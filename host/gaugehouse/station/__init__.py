"""Reaches a station, and sets one up. Start with `jobs`.

Nothing here imports numpy until a rating or a record needs it.
"""
