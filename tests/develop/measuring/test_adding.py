"""`gauging --rating` and `--add`. The gauging is of 5 m³/s, in a flume of 10 m by 0.5 m."""

import json
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

from gaugehouse import ReadOptions, read_gaugings
from support import power_law, rating_text, write

WHEN = "2026-03-04T09:30Z"


@pytest.fixture
def gauging(run):
    rows = "".join(f"{n / 4},0.5,1,wall\n" for n in range(41))
    write("v.csv", "distance_m,depth_m,velocity_m_s,note\n" + rows)
    return lambda *more, **expected: run("gauging", "v.csv", *more, **expected)


def test_it_says_how_far_it_lies_from_the_rating_and_whether_to_gauge_again(gauging):
    rating = write("r.toml", rating_text(power_law(5, 0, 2)))
    assert "You may leave" in gauging("--stage", 1.01, "--rating", rating).out
    said = gauging("--stage", 1.25, "--rating", rating).out
    assert "36.0 % below it. That implies a shift of -0.250 m" in said
    assert "GAUGE AGAIN" in said
    lies = json.loads(gauging("--stage", "125cm", "--rating", rating, "--json").out)["rating"]
    assert (lies["shift_m"], lies["gauge_again"]) == (pytest.approx(-0.25), True)
    assert "GAUGE AGAIN" in gauging("--stage", -1, "--rating", rating).out
    gauging("--rating", rating, fails="Give it with --stage")


@pytest.mark.parametrize(
    ("text", "row", "encoding"),
    [
        ("time,stage_m,discharge_m3s\n2025-01-02 10:00,1,4\n",
         "2026-03-04 09:30,1.200,5.000,", "utf-8"),
        ("No;Date;H (cm);Q (l/s);U95 (%);By\r\nG-09;25.01.2025 10:00;80,5;3000;5;Zoë",
         "G-10;04.03.2026 09:30;120,0;5000;3,", "cp1252"),
        ("Q_cfs\tDate\tTime\tstage_ft\tsigma (cfs)\n90\t1/25/2025\t2:00 PM\t3.1\t2\n\nMean\t90\n",
         "176.6\t03/04/2026\t09:30 AM\t3.9370\t3.", "utf-16"),
        ("# Ford\ntime,tz,stage_m,Q_gpm\n2025-01-02 10:00,EST,1,4\n",
         "2026-03-04 04:30,EST,1.200,79252,", "utf-8"),
        ("time,h_m,Q_m3s\n2025-01-02T10:00:00+09:00,1,4\n",
         "2026-03-04T18:30:00+09:00,", "utf-8-sig"),
        ("date h_m Q_m3s\n02-Jan-2025 1 4\n", "04-Mar-2026 1.2000 5.0000 ", "utf-8"),
        ("year,month,day,h_m,Q_m3s\n2025,1,2,1,4\n", "2026,3,4,1.200,5.000,", "utf-8"),
    ],
)  # fmt: skip
def test_it_is_added_once_in_the_files_own_layout(gauging, text, row, encoding):
    (path := Path("g.csv")).write_bytes(text.encode(encoding))
    said = json.loads(gauging("--stage", 1.2, "--time", WHEN, "--add", path, "--json").out)
    once = path.read_bytes()
    assert f"\n{row}" in once.decode(encoding)
    assert once.count(b"\r") == once.count(b"\n") * ("\r" in text)
    found = read_gaugings(path)
    assert (len(found), found.stage[1]) == (2, pytest.approx(1.2, abs=1e-3))
    assert 200 * found.uncertainty[1] == pytest.approx(said["uncertainty_percent"], rel=0.03)
    assert "already" in gauging("--stage", 1.2, "--time", WHEN, "--add", path).err
    assert path.read_bytes() == once


def test_a_new_file_a_workbook_and_a_file_with_options_of_its_own(gauging):
    book = openpyxl.Workbook()
    book.active.append(["time", "stage_m", "discharge_m3s"])
    book.active.append([datetime(2025, 1, 2, 10), 1, 4])
    book.save("g.xlsx")
    write("g.csv", "date,h_m,Q_m3s\n01/02/2025,1,4\n")
    adding = "--stage", 1.2, "--time", WHEN, "--add"
    assert gauging(*adding, "g.csv", fails="within --add-options").err.count("For this file") == 1
    gauging(*adding, "g.csv", "--add-options", "--date-order mdy")
    assert Path("g.csv").read_text("utf-8").splitlines()[-1].startswith("03/04/2026,")
    for name in ("g.xlsx", "new.csv"):
        gauging(*adding, name)
        found = read_gaugings(name, ReadOptions())
        assert (found.time[-1], found.discharge[-1]) == (
            datetime.fromisoformat(WHEN).timestamp(),
            5,
        )


def test_no_time_or_another_gauging_of_that_time_changes_nothing(gauging):
    path = write("g.csv", text := "time,stage_m,discharge_m3s\n2026-03-04 09:10,1.2,4\n")
    gauging("--stage", 1.2, "--add", path, fails="Give --time")
    gauging("--stage", 1.2, "--add", path, "--time", "2026-03-04T09:10", fails="take that row out")
    assert path.read_text("utf-8") == text


def test_a_bare_stage_or_time_is_held_to_the_file_of_gaugings(gauging):
    path = write("g.csv", "time (PST),stage_cm,Q_m3s\n2025-01-02 10:00,50,4\n")
    gauging("--stage", 82, "--time", "2026-03-04T10:30", "--add", path, fails="--stage 82cm")
    gauging("--stage", "82cm", "--time", "2026-03-04T10:30", "--add", path)
    assert "\n2026-03-04 10:30,82.0," in path.read_text("utf-8")
    gauging("--stage", "28cm", "--time", "2026-03-04T10:30", "--add", path, fails="of that time")


def test_a_file_with_no_units_is_not_guessed_and_one_with_no_rows_will_do(gauging):
    rating = write("r.toml", rating_text(power_law(5, 0, 2), "us"))
    path = write("g.csv", "time,stage,discharge\n")
    adding = "--stage", "4ft", "--time", WHEN, "--rating", rating, "--add", path
    gauging(*adding, fails="names no units")
    gauging(*adding, "--add-options", "--units us")
    assert ",4.000,176.6," in path.read_text("utf-8")
