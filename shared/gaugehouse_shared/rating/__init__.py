"""Turns readings into a discharge, by a bundle of integers. Start with `engine`."""
