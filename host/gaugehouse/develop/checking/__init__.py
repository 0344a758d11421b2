"""Tests a rating against gaugings (ISO 1100-2 clause 6, ISO 9123 clause 11).

Start with `verdict`.
"""
