"""Turns a file's bytes into a table of text cells. Start with `user_file`."""
