"""The archive, and from it to figures that can be published. Start with `rerating`."""
