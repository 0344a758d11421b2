import json
import math

import numpy as np
import pytest

from oracles import G
from support import EXAMPLES, column, power_law, rating_text, write

# A main channel 10 m wide and 2 m deep, and a flood plain 20 m wide on its right.
COMPOUND = "offset_m,elevation_m,n\n0,4,0.03\n0,0,\n10,0,\n10,2,0.06\n30,2,\n30,4,\n"


def rectangles(*sections):
    """Write a reach of (distance, water level, bed, width, n)."""
    lines = ["section,distance_m,water_level_m,offset_m,elevation_m,n"]
    for name, (distance, level, bed, width, n) in enumerate(sections, 1):
        corners = [(0, bed + 9, n), (0, bed, ""), (width, bed, ""), (width, bed + 9, "")]
        lines += [f"S{name},{distance},{level},{x},{z},{mark}" for x, z, mark in corners]
    return write("reach.csv", "\n".join(lines))


def solved(run, *arguments):
    return json.loads(run("slope-area", *arguments, "--json").out)


def test_snake_creek(run, data):
    assert solved(run, data / "slope-area/snake_creek.csv")["discharge_m3s"] == pytest.approx(
        1364 * 0.3048**3, rel=5e-4
    )


@pytest.mark.parametrize("widths", [(20, 16, 14), (14, 20, 15), (18, 14, 20)])
def test_three_sections_give_equation_12(run, widths):
    levels, beds, (l12, l23) = (5.0, 4.7, 4.3), (3.0, 2.7, 2.3), (100, 140)
    rectangles(*zip((0, 100, 240), levels, beds, widths, [0.035] * 3, strict=True))
    a1, a2, a3 = areas = [2 * width for width in widths]
    k1, k2, k3 = (a * (a / (w + 4)) ** (2 / 3) / 0.035 for a, w in zip(areas, widths, strict=True))
    e12, e23 = 0.5 * (a2 > a1), 0.5 * (a3 > a2)
    heads = -((a3 / a1) ** 2) * (1 - e12) + (a3 / a2) ** 2 * (e23 - e12) + (1 - e23)
    expected = (
        k3 * 0.7**0.5 * (k3 / k2 * (k3 / k1 * l12 + l23) + k3**2 / (2 * G * a3**2) * heads) ** -0.5
    )
    result = solved(run, "reach.csv")
    assert result["discharge_m3s"] == pytest.approx(expected, rel=1e-9)
    assert any("expands" in warning for warning in result["warnings"]) == bool(e12 or e23)


def test_a_uniform_reach_and_its_uncertainty(run):
    rectangles((0, 2.4, 0.4, 10, 0.03), (200, 2.2, 0.2, 11, 0.03), (400, 2.0, 0, 10, 0.036))
    area, perimeter = 21, 14.5
    options = ["--uniform", "--level-uncertainty", 0.01, "--roughness-uncertainty", 10]
    result = solved(run, "reach.csv", *options)
    assert result["discharge_m3s"] == pytest.approx(
        area * (area / perimeter) ** (2 / 3) * 0.001**0.5 / 0.032
    )
    slope = 100 * 0.01 * 2**0.5 / 0.4
    assert result["uncertainty_percent"] == pytest.approx(
        (100 + 25 / 9 * 25 + slope**2 / 4 + 4 / 9 * 25) ** 0.5
    )
    result = solved(
        run,
        "reach.csv",
        *options,
        "--formula",
        "chezy",
        "--roughness",
        40,
        "--systematic-uncertainty",
        3,
    )
    assert result["discharge_m3s"] == pytest.approx(40 * area * (area / perimeter * 0.001) ** 0.5)
    assert result["uncertainty_percent"] == pytest.approx(
        (100 + 9 / 4 * 25 + slope**2 / 4 + 25 / 4 + 9) ** 0.5
    )
    assert result["sections"][0]["froude"] == pytest.approx(
        result["discharge_m3s"] / 20 / (G * 2) ** 0.5
    )


def test_levels_from_high_water_marks(run):
    surveyed = solved(run, rectangles((0, 2.4, 0.4, 10, 0.03), (400, 2.0, 0, 10, 0.03)))
    rectangles((0, "", 0.4, 10, 0.03), (400, "", 0, 10, 0.03))
    run("slope-area", "reach.csv", fails="needs a distance and a water level")
    write(
        "marks.csv",
        "distance_m,level_m,quality\n50,2.36,good\n50,2.34,good\n300,2.1,fair\n350,2.05,good\n",
    )
    assert solved(run, "reach.csv", "--marks", "marks.csv")["discharge_m3s"] == pytest.approx(
        surveyed["discharge_m3s"]
    )


def test_warnings_and_refusals(run):
    warnings = solved(run, rectangles((0, 2.1, 0.1, 10, 0.03), (100, 2.0, 0, 10, 0.03)))["warnings"]
    assert ["three are advised" in warnings[0], "ten times" in warnings[1]] == [True, True]
    rectangles((0, 6, 4, 10, 0.02), (50, 5.8, 3.8, 10, 0.02), (100, 3, 2.2, 10, 0.02))
    assert any("free fall" in warning for warning in solved(run, "reach.csv")["warnings"])
    run(
        "slope-area",
        rectangles((0, 2, 0, 10, 0.03), (100, 2.1, 0, 10, 0.03)),
        fails="does not fall",
    )
    run("slope-area", rectangles((0, 2, 3, 10, 0.03), (100, 1, 0, 10, 0.03)), fails="S1 is dry")
    run("slope-area", rectangles((0, 2, 0, 10, 0.03)), fails="at least two sections")
    run(
        "slope-area",
        rectangles((0, 2, 0, 10, 30), (9, 1, 0, 10, 0.03)),
        fails="line 2: Manning's n",
    )
    assert "110 to 250 mm   0.030 to 0.035" in run("slope-area", "--roughness-guide").out


def test_a_slope_area_result_joins_the_gaugings(run):
    rectangles((0, 4.4, 0.4, 10, 0.03), (400, 4.0, 0, 10, 0.03))
    write("flood.csv", run("slope-area", "reach.csv", "--as-gauging", 4.2).out)
    write(
        "g.csv",
        "stage_m,discharge_m3s\n" + "".join(f"{h},{9 * h**1.5}\n" for h in np.linspace(0.2, 2, 9)),
    )
    result = json.loads(run("fit", "g.csv", "--also", "flood.csv", "-o", "r.toml", "--json").out)
    assert (result["gaugings"], result["segments"][-1]["to_stage"]) == (10, 4.2)


def at(rows, stage):
    return next(
        {k: float(v or "nan") for k, v in row.items()}
        for row in rows
        if float(row["stage_m"]) == stage
    )


def test_a_section_with_a_flood_plain(run):
    row = at(run("section", write("s.csv", COMPOUND), "--slope", 0.001, "--step", 1).rows, 3)
    main, plain = 30 * (30 / 15) ** (2 / 3) / 0.03, 20 * (20 / 21) ** (2 / 3) / 0.06
    assert [row[name] for name in ("area_m2", "perimeter_m", "width_m")] == [50, 36, 30]
    assert row["conveyance_m3s"] == pytest.approx(main + plain)
    assert row["alpha"] == pytest.approx(
        (main**3 / 900 + plain**3 / 400) / ((main + plain) ** 3 / 2500)
    )
    row = at(run("section", write("v.csv", "x,z,n\n0,2,0.03\n3,0,\n4,2,\n"), "--step", 1).rows, 1)
    assert [row["area_m2"], row["perimeter_m"]] == pytest.approx(
        [1, math.hypot(1.5, 1) + math.hypot(0.5, 1)]
    )


def test_chezy_and_colebrook_white(run):
    options = ["section", write("s.csv", COMPOUND), "--slope", 0.001, "--step", 1, "--formula"]
    radius = 10 / 12
    assert at(run(*options, "chezy", "--roughness", 40).rows, 1)["discharge_m3s"] == pytest.approx(
        400 * (radius * 0.001) ** 0.5
    )
    friction = 0.02
    for _ in range(50):
        velocity = (8 * G * radius * 0.001 / friction) ** 0.5
        reynolds = 4 * velocity * radius / 1.14e-6
        friction = (
            -2 * math.log10(0.0005 / (14.8 * radius) + 2.51 / (reynolds * friction**0.5))
        ) ** -2
    assert at(run(*options, "darcy-weisbach", "--roughness", 0.0005).rows, 1)[
        "discharge_m3s"
    ] == pytest.approx(10 * velocity)


def manning(depth, n=0.04):
    return 10 * depth * (10 * depth / (10 + 2 * depth)) ** (2 / 3) * 0.001**0.5 / n


def test_a_rating_from_a_section_is_estimated_until_it_is_calibrated(run):
    write("h.csv", "stage_m\n-101\n-99.3\n-98.1\n")
    options = ["section", write("s.csv", COMPOUND), "--datum", 100, "-o", "r.toml"]
    run(*options, "--slope", 0.001)
    rows = run("compute", "r.toml", "h.csv", "--engine", "logger").rows
    assert column(rows, "discharge_m3s") == pytest.approx(
        [0, manning(0.7, 0.03), manning(1.9, 0.03)], rel=1e-3
    )
    assert [row["flags"] for row in rows] == ["no_flow", "estimated", "estimated"]
    write(
        "g.csv",
        "stage_m,discharge_m3s\n" + "".join(f"{d - 100},{manning(d)}\n" for d in (0.5, 1, 1.6)),
    )
    assert "roughness 0.04, 0.08" in run(*options, "--slope", 0.001, "--gaugings", "g.csv").err
    assert "slope 0.0005625" in run(*options, "--gaugings", "g.csv").err
    rows = run("compute", "r.toml", "h.csv").rows[1:]
    assert column(rows, "discharge_m3s") == pytest.approx([manning(0.7), manning(1.9)], rel=1e-3)
    assert [row["flags"] for row in rows] == ["", "extrapolated"]


def test_extensions_side_by_side_and_the_one_that_is_used(run):
    gauged = "standard_error = 0.03\n[rating.gauged]\n"
    gauged += "lowest_stage = 0.3\nhighest_stage = 1\nhighest_discharge = 8\n"
    write("r.toml", rating_text(power_law(8, 0, 2) + gauged + "# mine"))
    options = ["extend", "r.toml", "--to", 2, "--survey", write("s.csv", COMPOUND)]
    top = at(run(*options).rows, 2)
    conveyance = 8 * manning(2) / manning(1)
    names = ("logarithmic_m3s", "conveyance_m3s", "velocity_area_m3s")
    assert [top[name] for name in names] == pytest.approx([32, conveyance, 1.6 * 20], rel=1e-5)
    run("extend", "r.toml", "--to", 2, "--use", "conveyance", fails="give --survey")
    run("extend", "r.toml", "--to", 5, "--survey", "s.csv", fails="must take in the extension")
    for method in ("logarithmic", "conveyance"):
        run(*options, "--use", method)
    for engine in ("exact", "logger"):
        rows = run(
            "compute", "r.toml", write("h.csv", "stage_m\n1\n2\n2.01\n"), "--engine", engine
        ).rows
        assert column(rows, "discharge_m3s") == pytest.approx(
            [8, conveyance, np.nan], rel=1e-4, nan_ok=True
        )
        assert [row["flags"] for row in rows] == [
            "",
            "extrapolated far_extrapolated estimated",
            "outside_table",
        ]
        assert [bool(row["upper_m3s"]) for row in rows] == [True, True, False]


def test_a_roughness_of_another_formula_is_refused(run):
    run("slope-area", EXAMPLES / "reach.csv", "--roughness", 30, fails="n must be from")


def prism(*points):
    """Three like sections 100 m apart, on a slope of 0.001, with 2 m of water."""
    rows = (
        f"S{n},{100 * n},{2 - n / 10},{offset},{level - n / 10},{roughness}\n"
        for n in range(3)
        for offset, level, roughness in points
    )
    return write(
        "reach.csv", "section,distance_m,water_level_m,offset_m,elevation_m,n\n" + "".join(rows)
    )


RECTANGLE = ((0, 3, 0.03), (0, 0, ""), (20, 0, ""), (20, 3, ""))


def peak(run, *arguments):
    return json.loads(run("slope-area", *arguments, "--json").out)


def test_a_uniform_compound_reach_keeps_its_subsections_apart(run, cases):
    found = peak(run, cases / "prism.csv", "--uniform")
    assert found["discharge_m3s"] == pytest.approx(178.3, abs=0.05)


def test_alpha_by_equation_9(run):
    chezy = (40 / 24) ** (1 / 6) / 0.03
    root_g = 9.80665**0.5
    alpha = 1 + 0.88 * (0.34 + (1 + root_g / chezy) / (2.3 + 0.3 * chezy / root_g)) ** 2
    found = peak(run, prism(*RECTANGLE), "--empirical-alpha")
    assert found["sections"][0]["alpha"] == pytest.approx(alpha, abs=1e-3)


def test_the_correction_for_a_rapid_rise(run):
    steady = 40 * (40 / 24) ** (2 / 3) * 0.001**0.5 / 0.03
    wave = steady / 20 * (5 / 3 / 2 - 2 / 3 * 2 / 24)  # from the derivative of Manning's equation
    found = peak(run, prism(*RECTANGLE), "--uniform", "--rise", 1.5)
    expected = steady * (1 + 1.5 / 3600 / (0.001 * wave)) ** 0.5
    assert found["discharge_m3s"] == pytest.approx(expected, rel=1e-3)
    run("slope-area", "reach.csv", "--rise", 150, fails="change of level in an hour")
