"""Talks to a logger over its cable. Start with `client`."""
