import json
import math
from datetime import UTC, datetime

import numpy as np
import pytest

import gaugehouse
from gaugehouse.record.exports.yearbook_text import rounded
from support import EXAMPLES, at_hours, power_law, rating_text, write, write_stages

FIRST = int(datetime(2023, 10, 1, tzinfo=UTC).timestamp())


@pytest.mark.parametrize(("units", "km2", "depth"), [("si", 1e6, 1000), ("us", 5280**2, 12)])
def test_a_leap_water_year_matches_a_plain_sum(run, units, km2, depth):
    write("r.toml", rating_text(power_law(10, 0, 2), units))
    stages = [round(1 + 0.5 * math.sin(n / 200) + n / 9000, 3) for n in range(366 * 24 + 1)]
    path = write_stages("h.csv", stages, FIRST, 3600)
    write(
        "h.csv",
        path.read_text("utf-8").replace("stage_m", "stage_m" if units == "si" else "stage_ft"),
    )
    flows = [10 * stage**2 for stage in stages]
    volumes = {}
    for n in range(len(flows) - 1):
        month = datetime.fromtimestamp(FIRST + 3600 * n, UTC).month
        volumes.setdefault(month, []).append(1800 * (flows[n] + flows[n + 1]))
    options = ["--year-start", "10-01", "--area", 250]
    (year,) = json.loads(run("yearbook", "r.toml", "h.csv", "--json", *options).out)["years"]
    volume = sum(map(sum, volumes.values()))
    assert (year["volume"], year["mean"], year["runoff"]) == pytest.approx(
        (volume, volume / 366 / 86400, volume / 250 / km2 * depth)
    )
    assert [month["mean"] for month in year["months"]] == pytest.approx(
        [sum(hours) / len(hours) / 3600 for hours in volumes.values()]
    )
    for name, pick in (("peak", max), ("minimum", min)):
        assert year[name] == pytest.approx(pick(flows))
        assert datetime.fromisoformat(
            year[f"{name}_time"]
        ).timestamp() == FIRST + 3600 * flows.index(pick(flows))
    assert (year["year"], year["complete"], len(year["months"][4]["days"])) == (2024, True, 29)
    calendar = json.loads(run("yearbook", "r.toml", "h.csv", "--json").out)["years"]
    assert [(each["complete"], len(each["months"])) for each in calendar] == [(False, 12)] * 2
    assert (calendar[0]["months"][0]["mean"], sum(each["volume"] for each in calendar)) == (
        None,
        pytest.approx(volume),
    )


def test_the_table_marks_estimated_and_incomplete_values(run, linear):
    at_hours(*((hour, 0.12345) for hour in range(60)))
    run("correct", "add", "c.toml", "--from", "2026-06-02", "--discharge", 0.5, "--reason", "ice")
    text = run("yearbook", linear, "h.csv", "--corrections", "c.toml").out
    cells = {line.split()[0]: line.split()[1:] for line in text.splitlines() if line}
    assert [cells[day][5] for day in "1234"] == ["1.23", "0.500e", "1.23*", "-"]
    assert (len(cells["31"]), cells["mean"]) == (7, ["0.936e*"])
    assert "2 of its 365 days are whole" in text
    assert "from h.csv, c.toml, with r.toml" in text
    run("yearbook", linear, "h.csv", "--year-start", "02-29", fails="cannot start on")
    assert "corrected" not in text
    run("correct", "add", "c.toml", "--from", "2026-06-01", "--offset", 0.01, "--reason", "datum")
    text = run("yearbook", linear, "h.csv", "--corrections", "c.toml").out
    assert "Some stages were corrected" in text


def test_a_peak_above_the_table_is_said_to_be_higher(run):
    write("h.csv", "time,stage_ft\n" + "".join(f"2016-01-01T0{n}:00,{9 + n}\n" for n in range(5)))
    assert "the water went higher" in run("yearbook", EXAMPLES / "table.toml", "h.csv").out


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (12345, "12,300"),
        (99.95, "100"),
        (9.996, "10.0"),
        (2.345, "2.35"),
        (0.01249, "0.012"),
        (0.0004, "<0.001"),
        (0, "0"),
    ],
)
def test_rounding(value, text):
    assert rounded(value, 3) == text


def test_the_api(linear):
    time = np.datetime64("2025-01-01") + np.arange(365 * 4 + 1) * np.timedelta64(6, "h")
    flows = gaugehouse.compute(gaugehouse.load_rating(linear), np.full(len(time), 0.2), time=time)
    (year,) = gaugehouse.yearbook(flows, area=1e8)
    assert (year.mean, year.months[1].volume, year.runoff) == pytest.approx(
        (2, 2 * 28 * 86400, 0.63072)
    )
