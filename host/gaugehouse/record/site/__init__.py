"""All that decides a station's figures, and the files that it names. Start with `definition`."""
