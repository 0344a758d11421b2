"""Small made-up records in Denver's zone, where Q = 10 h²."""

from pathlib import Path

import numpy as np

from support import write, write_stages

JANUARY = 1704092400  # 2024-01-01, at midnight in standard time
SEPTEMBER = 1727420400  # 2024-09-27, likewise
RATING = """format = 1
units = "si"
station = "T"
time_zone = "America/Denver"
[[rating]]
[[rating.segment]]
q1 = 10.0
offset = 0.0
exponent = 2.0
[rating.uncertainty]
standard_error = 0.03
"""


def waves(days, level=1.0):
    """Return hourly stages that never stand still."""
    return np.round(level + 0.1 * np.sin(np.arange(24 * days + 1) / 7), 3)


def make_site(stages, folder="T", keys="", start=JANUARY, step=3600):
    Path(folder).mkdir(parents=True, exist_ok=True)
    station = Path(folder).name
    write(f"{folder}/site.toml", f'format = 1\nid = "{station}"\nstages = "h.csv"\n{keys}')
    write(f"{folder}/rating.toml", RATING.replace('"T"', f'"{station}"'))
    write_stages(f"{folder}/h.csv", stages, start, step)
    return folder


def days_with(run, flag, *record):
    rows = run("daily", *record or ["T"]).rows
    return [int(row["date"][8:]) for row in rows if flag in row["flags"].split()]


def kinds(run, *record):
    return [row["kind"] for row in run("review", *record or ["T"]).rows]


def correct(run, start, until, *action, file="T", **expected):
    return run(
        "correct",
        "add",
        file,
        "--from",
        start,
        "--until",
        until,
        *action,
        "--reason",
        "r",
        **expected,
    )
