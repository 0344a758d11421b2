"""The rating file: how it is read and changed, and its exact evaluation. Start with `model`."""
