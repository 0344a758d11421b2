"""A rating as the logger holds it: compiled, proved and run. Start with `compiler`."""
