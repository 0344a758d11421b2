"""`gauging`, from verticals. The expected values are the instruments', or worked by hand."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import gaugehouse
from support import write

FT = 0.3048
# Mid-section: 1 × 0.5 × 0.4 + 1.5 × 1 × 0.6 + 1.5 × 0.8 × 0.5.
# The panels' means give 0.05 + 0.375 + 0.99 + 0.1.
SMALL = "distance_m,depth_m,velocity_m_s\n0,0,0\n1,0.5,0.4\n2,1.0,0.6\n4,0.8,0.5\n5,0,0\n"


def gauged(text, **options):
    return gaugehouse.gauging(write("v.csv", text), **options)


def channel(count=41):
    """Depth 1 - x² and velocity 1 - x², for x from -1 to 1 over 10 m: Q = 5 × 16/15."""
    rows = [f"{5 * x + 5:.3f},{1 - x * x:.4f},{1 - x * x:.4f}" for x in np.linspace(-1, 1, count)]
    return ["distance_m,depth_m,velocity_m_s", *rows]


@pytest.mark.parametrize(
    ("name", "discharge", "area", "theirs"),
    [
        ("flowtracker.dis", 102.3251 * FT**3, 41.480 * FT**2, [1.6, 0.7, 1.0, 0.3, 0.1]),
        ("flowtracker2.ft", 1.39379, 3.03328, [1.137, 0.541, 1.0, 0.132, 0.116]),
    ],
)
def test_an_instruments_file_gives_its_own_results(run, data, name, discharge, area, theirs):
    path = data / "verticals" / name
    found = json.loads(run("gauging", path, "--json", "--report", "r.html").out)
    assert (found["discharge_m3s"], found["area_m2"]) == pytest.approx((discharge, area), rel=1e-4)
    # The instruments state one deviation, and take that for the verticals from a curve.
    verticals, *others = np.array(list(found["sources_percent"].values())) / 2
    assert others == pytest.approx(theirs, abs=0.05)
    assert verticals == pytest.approx({"s": 1.9, "t": 2.196}[name[-1]], abs=0.21)
    assert (found["warnings"], found["grade"]) == ([], "fair")
    run("gauging", _cut(path), fails="cut off" if name[-1] == "s" else "is damaged")


def _cut(path):
    content = path.read_bytes()
    target = write("cut" + path.suffix, "")
    target.write_bytes(content[: content.rindex(b"\n", 0, len(content) - 900)])
    return target


def test_a_dis_is_worked_out_again_and_a_difference_is_told(data):
    text = (data / "verticals/flowtracker.dis").read_text(encoding="utf-8")
    found = gaugehouse.gauging(write("a.dis", text.replace("0  2.8865  24.5", "0  3.8865  24.5")))
    assert found.discharge / FT**3 == pytest.approx(102.3251 + 2.08, rel=1e-4)
    assert ("itself gave 102.3" in found.warnings[0], found.stage) == (True, 3.28 * FT)


@pytest.mark.parametrize("method", ["mid-section", "mean-section"])
def test_a_made_up_channel_gives_its_known_discharge(method):
    found = gauged("\n".join(channel()), method=method)
    assert (found.discharge, found.area) == pytest.approx((16 / 3, 20 / 3), rel=2e-3)
    assert found.warnings == []


def test_both_methods_and_the_budget_by_hand():
    found = gauged(SMALL)
    assert (found.discharge, found.area) == pytest.approx((1.7, 3.2))
    assert gauged(SMALL, method="mean-section").discharge == pytest.approx(1.515)
    each = math.hypot(0.2, 0.9, 0.6) / 1.7 * math.hypot(0.075, 0.04, 0.005, 0.005, 0.005)
    assert found.uncertainty == pytest.approx(2 * math.hypot(0.125, 0.01, each), rel=1e-3)
    assert (found.grade, found.largest_source) == ("poor", "the number of verticals")
    assert "line 4 (53%)" in found.warnings[1]
    assert "too few verticals" in found.warnings[0]


@pytest.mark.parametrize(
    ("points", "mean"),
    [
        ({"0.6": 7}, 7),
        ({"0.2": 9, "0.8": 5}, 7),
        ({"20%": 9, "60%": 8, "80%": 5}, 7.5),
        ({"surface": 10, "0.2": 9, "0.6": 8, "0.8": 5, "bed": 2}, 7.3),
        ({"0": 10, "0.2": 9, "0.4": 8.5, "0.6": 8, "0.8": 5, "1": 2}, 7.3),
    ],
)
def test_the_mean_in_a_vertical(points, mean):
    rows = "".join(f"1,1,{point},{v}\n" for point, v in points.items())
    text = f"distance_m,depth_m,point,velocity_cm_s\n0,0,,\n{rows}2,0,,\n"
    assert gauged(text).discharge == pytest.approx(mean / 100)
    assert gauged(text.replace("\n1,1,0.8", "\n,,0.8")).discharge == pytest.approx(mean / 100)


@pytest.mark.parametrize(
    ("more", "rows", "discharge"),
    [
        ("", "0,1,|1,1,2|2,1,", 2 + 2 * 0.65),
        ("", "0,0,0|0,1,1|1,1,2|2,1,1|2,0,0", 3),
        (",factor", "0,1,,0.9|1,1,2,|2,1,,0.5", 2 + 0.9 + 0.5),
        (",angle", "0,0,,|1,1,2,60|2,1,0.5,180|3,0,,", 0.5),
        ("", "0,0,LEW|1,1,-0.5|2,1,2|3,0,REW", 1.5),
        (",note", "0,0,,|1,1,2,|2,1,1,pier|4,1,1,pier|5,1,2,|6,0,,", 5),
        ("", "0,0,|1,1,2|2,1,1|2,0,|4,0,|4,1,1|5,1,2|6,0,", 5),
        ("", "9,0,|8,1,1|7,1,|6,1,3|5,0,", 6),
    ],
)
def test_edges_walls_piers_angles_and_reverse_flow(more, rows, discharge):
    text = f"distance_m,depth_m,velocity_m_s{more}\n" + rows.replace("|", "\n")
    assert gauged(text).discharge == pytest.approx(discharge)


def test_a_column_for_each_point_in_feet():
    head = "Station (ft),Depth (ft),V0.2 (ft/s),V0.6 (ft/s),V0.8 (ft/s)\n"
    found = gauged(head + "0,0,,,\n1,1,,2,\n2,3,4,,2\n3,0,,,\n")
    assert found.discharge == pytest.approx(11 * FT**3)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace(",", "\t").upper(),
        lambda text: text.replace(",", "  "),
        lambda text: text.replace("\n", "\r\n,,\r\n\r\n"),
        lambda text: "\ufeffMill Ford, 14 June 2021,\nMeter 7, depth by rod\n\n" + text,
        lambda text: "Distance,Depth,Velocity\nm,m,m/s\n" + text.partition("\n")[2],
    ],
)
def test_a_table_saved_another_way_gives_the_same(saved):
    assert gauged(saved(SMALL)).discharge == pytest.approx(1.7)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("4,0.8", "1.4,0.8", "line 5: the distance 1.4 is out of order"),
        ("2,1.0", "2,-1.0", "line 4: the depth is negative"),
        ("depth_m", "depth", "line 1: 'depth' has no unit"),
        ("velocity_m_s", "velocity", "line 1: 'velocity' has no unit"),
        ("2,1.0", "2,", "line 4: a vertical needs a distance and a depth"),
        ("2,1.0,0.6", "2,1.0,0.6\n2,1.0,0.7", "line 5: this distance has a velocity already"),
    ],
)
def test_a_fault_names_its_row_and_changes_no_file(run, old, new, words):
    kept = write("g.csv", "stage_m,discharge_m3s\n1,2\n")
    run(
        "gauging", write("v.csv", SMALL.replace(old, new)), "--stage", 1, "--add", kept, fails=words
    )
    assert kept.read_text("utf-8") == "stage_m,discharge_m3s\n1,2\n"


@pytest.mark.parametrize("factor", [10, 0.1, -1])
@pytest.mark.parametrize(("cell", "name"), [(1, "depth"), (2, "velocity")])
def test_a_slip_is_named(cell, name, factor):
    lines = channel()
    cells = lines[15].split(",")
    cells[cell] = str(
        float(cells[cell]) * (abs(factor) * 5 if cell == 1 and factor < 0 else factor)
    )
    lines[15] = ",".join(cells)
    assert f"the {name} on line 16" in gauged("\n".join(lines)).warnings[0]


def test_the_report_draws_the_section_and_keeps_a_files_name_as_text(run):
    said = run("gauging", write("a&b.csv", SMALL), "--report", "r.html")
    assert "Wrote the report r.html" in said.err
    page = Path("r.html").read_text(encoding="utf-8")
    assert ("a&amp;b" in page, "image/svg" in page) == (True, True)


def test_a_field_sheets_other_columns_mislead_nothing():
    head = "Station,Dist from left bank (m),Depth (m),Time (s),Velocity at point (m/s),Ice,Remarks"
    rows = [
        "{},{},{},42,{},0,behind pier".format(n, *row.split(","))
        for n, row in enumerate(SMALL.split()[1:])
    ]
    found = gauged("\n".join([head, *rows]))
    assert (found.discharge, "'Ice' is not used" in found.warnings[0]) == (pytest.approx(1.7), True)
