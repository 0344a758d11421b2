"""From a rating file, over a serial port, through the firmware on littlefs, and back."""

import json
import random
import subprocess
import sys
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest

from gaugehouse.rating.load import load_rating
from gaugehouse.station.install.simulator import has_micropython
from gaugehouse.station.link.client import connect
from support import (
    EXAMPLE_RATINGS,
    EXAMPLES,
    START,
    column,
    power_law,
    rating_text,
    read_rows,
    write,
    write_stages,
)


def logged(run, sim, rating, stages, *options):
    run("push", rating, "--port", sim(*options).port)
    station = sim("--replay", stages, *options)
    run("download", "--port", station.port, "-o", "record.csv")
    return station, read_rows("record.csv")


def assert_same(downloaded, computed):
    assert [{name: row[name] for name in computed[0]} for row in downloaded] == computed


def test_sandy_river(run, sim, data):
    stages, rating = data / "usgs/01047200_sandy_2016-11.uv.csv", EXAMPLES / "table.toml"
    station, rows = logged(run, sim, rating, stages)
    assert station.printed[-1] == "replayed 2880"
    assert ("on micropython" in run("status", "--port", station.port).out) == has_micropython()
    assert_same(rows, run("compute", rating, stages, "--engine", "logger").rows)
    published = read_rows(stages)
    assert [row["time"] for row in rows] == [row["time"] for row in published]
    assert list(column(rows, "stage_ft")) == list(column(published, "stage_ft"))
    discharge = column(rows, "discharge_cfs")
    exact = column(run("compute", rating, stages).rows, "discharge_cfs")
    assert discharge == pytest.approx(exact, rel=1e-4)
    usgs = column(published, "discharge_raw_cfs")
    assert [float(f"{value:.3g}") for value in exact] == list(usgs)
    assert np.all(
        np.abs(discharge - usgs) <= 0.5 * 10 ** (np.floor(np.log10(usgs)) - 2) + 1e-4 * usgs
    )
    shift = column(published, "effective_shift_ft")
    assert np.nanmax(np.abs(column(rows, "shift_ft") - shift)) < 4e-5


@pytest.mark.parametrize("path", EXAMPLE_RATINGS, ids=lambda path: path.stem)
def test_every_method_runs_on_the_station(run, sim, path):
    rating = load_rating(path)
    lowest = rating.ratings[0].curve.knots[0] * rating.units.metres
    head = 1.2 - 1.1 * np.cos(np.arange(200) / 15)
    aux = lowest + head * np.random.default_rng(0).uniform(0.1, 1.02, 200)
    step = 900 if path.stem == "hysteresis" else 150_000
    second = (
        {"velocity_m_s": np.round(aux - aux.mean(), 4)}
        if rating.needs_velocity
        else {"aux_m": np.round(aux, 4)}
    )
    write_stages("h.csv", np.round(lowest + head, 4), step=step, **second)
    _, rows = logged(run, sim, path, "h.csv")
    assert np.isfinite(column(rows, f"discharge_{rating.units.discharge}")).sum() > 50
    assert_same(rows, run("compute", path, "h.csv", "--engine", "logger").rows)


def test_the_cpython_fallback_says_so_and_shares_the_flash(run, sim):
    stages = write_stages("h.csv", np.linspace(0.3, 3, 120).round(3))
    station, rows = logged(run, sim, EXAMPLES / "power-law.toml", stages, "--cpython")
    assert any("running on CPython" in line for line in station.printed)
    assert_same(
        rows, run("compute", EXAMPLES / "power-law.toml", stages, "--engine", "logger").rows
    )
    run("download", "--port", sim().port, "-o", "again.csv")
    assert read_rows("again.csv") == rows


def test_without_a_rating_the_station_logs_stage_and_says_what_is_missing(run, sim):
    write_stages(
        "h.csv", [0.5, None, -499.99999, 8999.99999, 9500], fall_m=[0.1, 0.2, None, -0.3, 0]
    )
    run("download", "--port", sim("--replay", "h.csv").port, "-o", "record.csv")
    rows = read_rows("record.csv")
    assert [row["stage_m"] for row in rows] == ["0.5", "", "-499.99999", "8999.99999", ""]
    assert [row["fall_m"] for row in rows] == ["0.1", "0.2", "", "-0.3", "0"]
    assert {row["discharge_m3s"] for row in rows} == {""}
    assert [row["flags"] for row in rows[:2]] == ["no_rating", "no_stage no_rating sensor_fault"]


def test_a_refused_rating_leaves_the_one_in_force(run, sim):
    port = sim().port
    run("push", write("good.toml", rating_text(power_law(), station="A")), "--port", port)
    with connect(port) as logger:
        before = logger.status().rating_id
    noise = np.random.default_rng(0).uniform(0.1, 1, 1700)
    ragged = np.column_stack([np.arange(1700) / 100, np.cumsum(noise)]).tolist()
    table = '[rating.table]\ninterpolation = "linear"\npoints = {}'
    for text, reason in [
        ("not a rating", "not valid TOML"),
        (rating_text(table.format([[1, 5], [2, 4]])), "discharge falls"),
        (rating_text(table.format(ragged)), "cannot meet the error bound"),
        (rating_text(power_law(11), station="B"), "is for station 'B', and this logger is at 'A'"),
    ]:
        run("push", write("bad.toml", text), "--port", port, fails=reason)
    with connect(sim().port) as logger:
        assert logger.status().rating_id == before


@pytest.mark.long
def test_killed_again_and_again_the_station_ends_with_each_row_once(run, sim):
    draw = random.Random(1)
    stages = write_stages("h.csv", [round(1 + np.sin(n / 40) / 2, 3) for n in range(3000)])
    run("push", EXAMPLES / "hysteresis.toml", "--port", sim().port)
    for _ in range(4):
        with connect(sim("--replay", stages, wait=False).port) as logger:
            enough = min(logger.status().log.taken + draw.randint(50, 400), 3000)
            while logger.status().log.taken < enough:
                pass
    station = sim("--replay", stages)
    run("download", "--port", station.port, "-o", "record.csv")
    rows = read_rows("record.csv")
    assert_same(
        rows, run("compute", EXAMPLES / "hysteresis.toml", stages, "--engine", "logger").rows
    )
    with connect(station.port) as logger:
        totals = logger.status().totals
    volume = np.trapezoid(column(rows, "discharge_m3s"), dx=900)
    assert totals.all.double_ml / 2e6 == pytest.approx(volume, rel=1e-6)
    assert totals.gaps == 0


def test_totals_count_gaps_and_split_the_day_at_midnight(run, sim):
    # Discharge in mL/s is the stage in hundredths of a millimetre, so the sums are exact.
    write("r.toml", rating_text(power_law(0.1, 0, 1)))
    stages = [0.1, 0.3, None, 0.2, 0.2, 0.6, 0.4]
    write_stages("h.csv", stages, start=START - 16200, step=3600)
    station, _ = logged(run, sim, "r.toml", "h.csv")
    with connect(station.port) as logger:
        totals = logger.status().totals
    assert (totals.gaps, totals.gap_seconds) == (1, 7200)
    figures = ("double_ml", "seconds", "least", "most")
    yesterday = (40_000 + 40_000) * 3600 + 60_000 * 1800
    today = 100_000 * 1800 + 100_000 * 3600
    assert [getattr(totals.yesterday, name) for name in figures] == [
        yesterday,
        9000,
        10_000,
        30_000,
    ]
    assert [getattr(totals.today, name) for name in figures] == [today, 5400, 40_000, 60_000]
    assert totals.all.double_ml == yesterday + today


def test_a_station_file_given_to_the_simulator_stays_on_its_flash(run, sim):
    sim("--config", EXAMPLES / "station.toml")
    assert json.loads(run("status", "--port", sim().port, "--json").out)["station"] == "EXAMPLE"


def test_one_folder_cannot_hold_two_stations(run, sim):
    sim()
    run("sim", "station", fails="another simulated station")


@pytest.mark.long
def test_the_demo_runs_twice_and_spares_other_files():
    demo = [sys.executable, "-m", "gaugehouse", "demo", "--out"]
    for _ in range(2):
        printed = subprocess.run(
            [*demo, "my demo"], capture_output=True, encoding="utf-8", check=True
        )
    assert printed.stderr == ""
    for step in ("fit", "sim", "push", "download"):
        assert f"$ gaugehouse {step} " in printed.stdout
    assert "DEMO: alarm stage_above began" in printed.stdout
    rows = read_rows("my demo/record.csv")
    assert len(rows) == 384
    expected = 39.49 * (column(rows, "stage_m") - 0.115) ** 1.53013
    assert column(rows, "discharge_m3s") == pytest.approx(expected, rel=1e-4)
    assert "DEMO" in Path("my demo/office/overview.html").read_text(encoding="utf-8")
    assert Path("my demo/demo.png").read_bytes().startswith(b"\x89PNG")
    write("rating.toml", "mine")
    assert subprocess.run([*demo, "."], capture_output=True).returncode == 1
    assert Path("rating.toml").read_text("utf-8") == "mine"


def test_the_simulator_saves_the_display_as_a_picture(run, sim):
    if not has_micropython():
        pytest.skip("MicroPython has no wheel for this platform")
    sim("--screen", "a.png").wait_for("screens:")
    picture = matplotlib.image.imread("a.png")
    assert picture.shape[1] == 288
    assert 0.05 < picture[16:144, 16:272].mean() < 0.3
    run("sim", "other", "--screen", "b.png", "--replay", write("h.csv", ""), fails="h.csv")
    assert not Path("b.png").exists()
