"""Ten years of record: its days, its report and how long that takes to draw, and its site."""

import importlib.util
import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..browser import CHROMIUM, browser_page, open_report
from .common import GAUGEHOUSE, ROOT, Unavailable, wall_time

_PLAIN_PANDAS = """import sys, pandas
table = pandas.read_csv(sys.argv[1])
stage = table["stage_m"].set_axis(pandas.to_datetime(table["time"], format="ISO8601"))
(10 * (stage - 0.2) ** 1.5).resample("D").agg(["mean", "min", "max"]).to_csv(sys.argv[2])
"""


def write_ten_years(folder: Path) -> None:
    """Floods that come at random and recede, with 1 mm of noise, a drift and a prorated shift."""
    random, count = np.random.default_rng(1), 3652 * 96
    rain = (random.random(count) < 1 / 1500) * random.exponential(0.5, count)
    age = np.arange(3000) / 60
    stage = 0.7 + np.convolve(rain, age * np.exp(1 - age))[:count] + random.normal(0, 0.001, count)
    times = np.datetime_as_string(np.datetime64("2026-01-01T00:00") + np.arange(count) * 15)
    rows = (f"{when}Z,{level:.3f}\n" for when, level in zip(times, stage, strict=True))
    (folder / "h.csv").write_text("time,stage_m\n" + "".join(rows), encoding="utf-8")
    rating = (ROOT / "docs/examples/power-law.toml").read_text(encoding="utf-8")
    (folder / "r.toml").write_text(rating.replace("2027", "2090"), encoding="utf-8")
    drift = "from = 2026-01-01\nuntil = 2035-12-31\noffset = [0, 0.1]\nreason = 'drift'\n"
    (folder / "c.toml").write_text(f"format = 1\n[[correction]]\n{drift}", encoding="utf-8")


def measure(scratch: Path) -> Iterator[str]:
    write_ten_years(scratch)
    command = "yearbook r.toml h.csv --corrections c.toml --report p.html"
    started = time.perf_counter()
    subprocess.run([GAUGEHOUSE, *command.split()], cwd=scratch, check=True, capture_output=True)
    megabytes = (scratch / "p.html").stat().st_size / 1e6
    yield f"{megabytes:.1f} MB, made in {time.perf_counter() - started:.1f} s"
    if CHROMIUM is None:
        raise Unavailable("chromium is not on the PATH")
    with browser_page() as page:
        started = time.perf_counter()
        open_report(page, scratch / "p.html")
        page.screenshot()
        yield f"opened and painted in {time.perf_counter() - started:.2f} s"


def measure_daily(scratch: Path) -> Iterator[str]:
    if importlib.util.find_spec("pandas") is None:
        raise Unavailable("pandas is not installed")
    write_ten_years(scratch)
    stages, output = scratch / "h.csv", scratch / "d.csv"
    ours = wall_time([GAUGEHOUSE, "daily", scratch / "r.toml", stages, "-o", output], 3)
    theirs = wall_time([sys.executable, "-c", _PLAIN_PANDAS, stages, scratch / "p.csv"], 3)
    yield f"ten years: {ours:.2f} s, plain pandas {theirs:.2f} s, ratio {ours / theirs:.1f}"


def _publish(folder: Path) -> str:
    started = time.perf_counter()
    command = [str(GAUGEHOUSE), "publish", str(folder), "-o", str(folder / "out")]
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    seconds = time.perf_counter() - started
    return f"{seconds:.1f} s, and {usage.ru_maxrss / 1000:.0f} MB in the largest process"


def measure_publish(scratch: Path) -> Iterator[str]:
    if sys.platform != "linux":
        raise Unavailable("it needs Linux, to measure memory")
    write_ten_years(scratch)
    rating = re.sub(r"(?m)^station.*", "", (scratch / "r.toml").read_text(encoding="utf-8"))
    (scratch / "r.toml").write_text(rating, encoding="utf-8")
    keys = "stages = '../../h.csv'\nrating = '../../r.toml'\ncorrections = '../../c.toml'\n"
    for count in (4, 100):
        for number in range(count):
            (folder := scratch / str(count) / f"S{number}").mkdir(parents=True)
            (folder / "site.toml").write_text(f"format = 1\nid = 'S{number}'\n{keys}")
        yield f"{count} sites of ten years: {_publish(folder.parent)}"
    (folder / "site.toml").touch()
    yield f"again, with one changed: {_publish(folder.parent)}"
