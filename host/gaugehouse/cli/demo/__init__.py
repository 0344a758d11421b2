"""The demo, with its broker and its made-up record. Start with `tour`."""
