"""The benchmarks. Run them with `python tools/run.py bench`."""
