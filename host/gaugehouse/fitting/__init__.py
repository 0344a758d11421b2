"""Fits ratings to gaugings."""
