"""The rating file: what it holds, how it is read, and how it is changed."""
