"""Reads gaugings, stages, tables and surveys, in the forms in which people save them.

Start with `readers`. They take `values` from the `cells` of a file, whose format may be `known`.
"""
