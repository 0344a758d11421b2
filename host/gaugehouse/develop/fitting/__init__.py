"""Fits ratings to gaugings. Start with `methods`, which leads to each folder."""
