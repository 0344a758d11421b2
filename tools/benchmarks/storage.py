"""What the log holds, and what it costs in erases, reads, bytes on the wire and time awake."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import gaugehouse
from gaugehouse.bundle.compiler import compile_rating
from gaugehouse.rating.load import parse_rating
from gaugehouse.station.install.firmware_image import board_files
from gaugehouse.station.link.serial_link import BAUD
from gaugehouse.station.setup.station_file import load_station

from .common import ROOT, data_files, on_micropython

_RATING = """format = 1
units = "si"
[[rating]]
[[rating.segment]]
q1 = 30
offset = 0.9
exponent = 2.1
standard_error = 0.04
gaugings = 25
mean_log_depth = 0
log_depth_spread = 12
[rating.uncertainty]
stage = 0.003
[[rating.shift]]
from = 2026-01-01
points = [[1.2, 0.01], [1.6, 0.02], [4, 0]]
[[rating.shift]]
from = 2034-01-01
points = [[1.2, -0.05], [4, 0]]
"""


def prepare(scratch: Path, settings: dict[str, Any]) -> None:
    """The stages are two USGS series, with 1 mm of noise, read to the millimetre."""
    folder = scratch / "prepared"
    folder.mkdir()
    (folder / "station.json").write_text(json.dumps(settings))
    series = [gaugehouse.read_stages(path).stage for path in data_files("usgs/*.uv.csv")]
    stage = np.tile(np.concatenate(series), 3)
    stage = stage[stage == stage]
    millimetres = np.round(1000 * stage + np.random.default_rng(1).normal(0, 1, len(stage)))
    (folder / "stages.json").write_text(json.dumps((100 * millimetres.astype(int)).tolist()))
    (folder / "rating.bundle").write_bytes(compile_rating(parse_rating(_RATING)).to_bytes())
    for name, content in board_files("pico").items():
        (folder / name).write_bytes(content)


def measure(scratch: Path) -> Iterator[str]:
    prepare(scratch, load_station(ROOT / "docs/examples/station.toml"))
    found = on_micropython("flash_use", scratch, "24M")
    yield f"records held: {found['held']:,} (plain append of 32 bytes: {found['plain'][0]:,})"
    yield f"erases a record: {found['erases']:.3f} (plain append: {found['plain'][1]:.2f})"
    yield f"erases a record, with a latched boot for each: {found['latched']:.3f}"
    seconds = found["wire"] * 35_040 * 10 / BAUD
    yield f"bytes on the wire a record, both ways: {found['wire']:.2f}; a year in {seconds:.1f} s"
    for name, week, full in zip(("boot", "download"), found["week"], found["full"], strict=True):
        yield f"{name}: {full} reads when full, {week} with a week's log, ratio {full / week:.2f}"
