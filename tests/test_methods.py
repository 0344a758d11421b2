"""Each rating method against the standards' figures, in both engines."""

import math

import numpy as np
import pytest

from gaugehouse.engines import compute
from gaugehouse.rating.load import load_rating, parse_rating
from gaugehouse.series import Readings
from gaugehouse_shared.flags import flag_names
from support import EXAMPLES, START, column, iso, power_law, rating_of, read_rows, write

engines = pytest.mark.parametrize("engine", ["exact", "logger"])
NONE = math.nan


def rated(rating, engine, stage, **more):
    arrays = {k: np.array(v, dtype=int if k == "time" else float) for k, v in more.items()}
    flows = compute(rating, Readings(np.array(stage, dtype=float), **arrays), engine)
    return flows, [" ".join(flag_names(found)) for found in flows.flags]


def close(*values, rel=1e-4):
    return pytest.approx(list(values), rel=rel, nan_ok=True)


@pytest.mark.parametrize(
    ("b", "p", "aux", "rows"),
    [
        (0.15, 0.06, None, [(0.2, NONE, 0.035234)]),
        (2, 0.5, None, [(0.05, NONE, 0.0440344), (0.6, NONE, 2.04832)]),
        (2, 0.2, None, [(0.9, NONE, 4.91607)]),
        (2, 0.5, "crest-tapping", [(0.6, 0.1, 2.04832), (0.6, 0.3, 1.85008), (0.6, 0.54, 1.15238)]),
        (2, 0.5, "tailwater", [(0.6, 0.4, 2.04832), (0.6, 0.51, 1.90870), (0.6, 0.57, 1.30293)]),
    ],
)
def test_weir_values(run, b, p, aux, rows):
    run(
        "weir",
        "--breadth",
        b,
        "--height",
        p,
        "--crest-level",
        10,
        "-o",
        "w.toml",
        *(["--aux", aux] if aux else []),
    )
    write("h.csv", "stage_m,aux_m\n" + "".join(f"{10 + h},{10 + other}\n" for h, other, _ in rows))
    for engine, bound in (("exact", 1e-4), ("logger", 1e-3)):
        result = run("compute", "w.toml", "h.csv", "--engine", engine).rows
        assert column(result, "discharge_m3s") == close(*(row[2] for row in rows), rel=bound)


def test_the_example_of_iso_4360(run):
    sources = ["--breadth-uncertainty", "triangular:0.001"]
    sources += ["--head-uncertainty", "0.0004", "--head-uncertainty", "normal:0.0014"]
    budget = run(
        "weir", "--breadth", 0.15, "--height", 0.06, "--head", 0.2, *sources, "-o", "w.toml"
    )
    assert "± 4.5 %" in budget.out
    assert " ".join(budget.out.splitlines()[3].split()) == "breadth triangular 0.27 % 1"
    for engine in ("exact", "logger"):
        flows, _ = rated(load_rating("w.toml"), engine, [0.2])
        assert flows.discharge == close(0.0353, rel=3e-3)
        assert flows.upper / flows.discharge - 1 == pytest.approx(0.045, abs=5e-4)
        assert 1 - flows.lower / flows.discharge == pytest.approx(0.045, abs=5e-4)


@engines
def test_a_weir_in_feet_is_the_same_weir(engine):
    rating = rating_of(f"[rating.weir]\nbreadth = {2 / 0.3048}\nheight = {0.5 / 0.3048}", "us")
    assert rated(rating, engine, [0.05, 0.6])[0].discharge == close(0.0440344, 2.04832)


@engines
def test_a_weir_flags_each_trouble(engine):
    cases = [
        (-0.1, 0, 0, "no_flow"),
        (0.0, 0.2, 0, "no_flow"),
        (0.05, 0, 0.0440344, "beyond_limits"),
        (0.6, NONE, 2.04832, "aux_missing"),
        (0.6, -0.3, 2.04832, ""),
        (0.6, 0.3, 1.85008, "drowned"),
        (0.6, 0.7, NONE, "drowned beyond_limits"),
        (3.5, 0.1, NONE, "beyond_limits"),
    ]
    stage, aux, discharge, expected = zip(*cases, strict=True)
    flows, found = rated(load_rating(EXAMPLES / "weir-crest-tapping.toml"), engine, stage, aux=aux)
    assert flows.discharge == close(*discharge, rel=1e-3)
    assert found == list(expected)


@engines
def test_a_weir_takes_its_own_table_of_factors(engine):
    table = 'aux = "crest-tapping"\nreduction = [[0.2, 1], [0.4, 0.8], [0.9, 0.8]]'
    rating = rating_of(f"[rating.weir]\nbreadth = 2\nheight = 20\nchannel_breadth = 200\n{table}")
    flows, _ = rated(rating, engine, [1, 1, 1, 1], aux=[0.1, 0.3, 0.6, 0.95])
    assert flows.discharge / flows.discharge[0] == close(1, 0.9, 0.8, NONE, rel=1e-3)


@engines
def test_the_structure_equation(engine):
    flows, found = rated(load_rating(EXAMPLES / "structure.toml"), engine, [0.1, 0.12, 0.5, 0.8])
    assert flows.discharge == close(0, *(1.71 * 0.3 * h**1.5 for h in (0.02, 0.4, 0.7)), rel=4e-4)
    assert found == ["no_flow beyond_limits", "beyond_limits", "", "beyond_limits"]
    expanded = 2 * math.hypot(0.015, 1.5 * 0.001 / 0.4)
    assert flows.upper[2] / flows.discharge[2] == pytest.approx(math.exp(expanded), abs=2e-4)


def typed(rows, x, y, skip=()):
    points = {round(x(row), 6): float(row[y]) for row in rows if row[y] and row["id"] not in skip}
    return [list(point) for point in sorted(points.items())]


def stage_of(row):
    return float(row["stage_m"])


def typed_rating(rows, base, fall):
    table = f'[rating.table]\ninterpolation = "linear"\npoints = {typed(rows, stage_of, base)}'
    return rating_of(f"{table}\n[rating.fall]\n{fall}")


def through(rating, engine, rows):
    return rated(rating, engine, column(rows, "stage_m"), fall=column(rows, "fall_m"))


@engines
def test_iso_9123_table_1(data, engine):
    rows = read_rows(data / "iso/9123_tables-1-2.csv")
    rating = typed_rating(rows, "printed_unit_fall_qc_m3s", 'method = "unit-fall"')
    flows, found = through(rating, engine, rows)
    printed = [-0.2, 0, 0.4, 0, -1.8, -0.8, -3.3, 7.7, 5.0, -5.4, 13.0, -7.8, 0.2, -53.6, 6.4]
    # The standard rounds Q/√h to three figures before it takes the difference.
    differences = 100 * (1 - flows.discharge / column(rows, "discharge_m3s"))
    assert differences == pytest.approx(printed, abs=0.4)
    assert found == [""] * 13 + ["low_fall"] * 2


@engines
def test_iso_9123_table_2(data, engine):
    rows = read_rows(data / "iso/9123_tables-1-2.csv")
    # Gauging 429 has more fall than 428 and a smaller printed ratio: no one curve has both.
    contradicted = ["429"]
    ratio = typed(
        rows, lambda r: float(r["fall_m"]) / 1.3, "printed_constant_fall_ratio", contradicted
    )
    fall = f'method = "constant-fall"\nreference = 1.3\nratio = {[[0, 0], *ratio, [3, 1.6]]}'
    flows, _ = through(typed_rating(rows, "printed_constant_fall_qc_m3s", fall), engine, rows)
    printed = column(rows, "printed_constant_fall_q_m3s")
    half_a_figure = 0.5 * 10 ** (np.floor(np.log10(printed)) - 2)
    missed = (
        np.abs(flows.discharge - printed)
        > half_a_figure + (engine == "logger") * 1e-3 * printed + 1e-3
    )
    assert [row["id"] for row, miss in zip(rows, missed, strict=True) if miss] == contradicted


@engines
def test_iso_9123_table_3(data, engine):
    rows = read_rows(data / "iso/9123_table-3.csv")
    ratio = typed(
        rows, lambda r: float(r["fall_m"]) / float(r["printed_limiting_fall_m"]), "printed_ratio"
    )
    reference = typed(rows, stage_of, "printed_limiting_fall_m")
    fall = f'method = "limiting-fall"\nreference = {reference}\nratio = {[[0, 0], *ratio, [1, 1]]}'
    flows, _ = through(typed_rating(rows, "printed_qr_m3s", fall), engine, rows)
    differences = 100 * (column(rows, "discharge_m3s") / flows.discharge - 1)
    missed = ~(np.abs(differences - column(rows, "printed_difference_percent")) <= 0.4)
    # For gauging 150 the printed 122 and 118 are 3.4 % apart, not the printed 3.1.
    assert [row["id"] for row, miss in zip(rows, missed, strict=True) if miss] == ["150"]


@engines
def test_stage_fall_flags_each_trouble_and_takes_the_lower_rating(engine):
    rating = load_rating(EXAMPLES / "unit-fall.toml")
    flows, found = rated(rating, engine, [1.2] * 6, aux=[0.95, 1.16, 1.2, 1.3, NONE, -2.8])
    assert flows.discharge == close(55, 22, NONE, NONE, NONE, 130, rel=1e-3)
    assert found == ["", "low_fall", "no_fall", "no_fall", "aux_missing", ""]


@engines
def test_a_second_gauge_upstream_with_its_own_zero(engine):
    fall = '[rating.fall]\nmethod = "unit-fall"\naux = "upstream"'
    rating = rating_of(f"aux_zero = 1.0\n{power_law(10, 0, 1)}{fall}")
    assert rated(rating, engine, [2], aux=[1.25])[0].discharge == close(10)


@engines
def test_hysteresis_starts_afresh_after_a_gap_and_gives_up_on_a_collapse(engine):
    rating = rating_of(power_law(10, 0, 1) + "[rating.hysteresis]\ncoefficient = 3600")
    hours = np.array([0, 1, 2, 9, 10, 11])
    flows, found = rated(rating, engine, [1, 1.44, 1.08, 3, 3, 1.5], time=START + 3600 * hours)
    assert flows.discharge == close(10, 14.4 * 1.2, 10.8 * 0.8, 30, 30, 15)
    assert [bool(text) for text in found] == [True, False, False, True, False, True]


@engines
def test_dated_ratings_and_shifts(engine):
    day = [START + 86400 * n for n in range(100)]
    text = f"""format = 1
units = "si"
[[rating]]
from = {iso(day[0])}
until = {iso(day[50])}
{power_law(10, 0, 1)}
[[rating.shift]]
from = {iso(day[10])}
points = [[1, 0.1], [3, 0.0]]
[[rating.shift]]
from = {iso(day[20])}
points = [[0, -0.15]]
[[rating.shift]]
from = {iso(day[30])}
points = [[0, 0.3]]
step = true
[[rating]]
from = {iso(day[60])}
{power_law(20, 0, 1)}"""
    time = [day[0] - 1, day[10] - 1, day[10], day[15], day[30] - 1, day[30], day[50], day[60]]
    flows, found = rated(parse_rating(text), engine, [2] * 8, time=time)
    assert flows.shift == close(NONE, 0, 0.05, -0.05, -0.15, 0.3, NONE, 0)
    assert flows.discharge == close(NONE, 20, 20.5, 19.5, 18.5, 23, NONE, 40)
    assert found == ["no_rating", "", *["shifted"] * 4, "no_rating", ""]


@engines
def test_extrapolation_and_range_are_flagged_and_no_interval_is_invented(engine):
    gauged = "[rating.gauged]\nlowest_stage = 1\nhighest_stage = 2\nhighest_discharge = 20"
    stage = [-1, 0.5, 1, 2, 2.9, 3.1, 400, 9001, NONE]
    flows, found = rated(rating_of(power_law(10, 0, 1) + gauged), engine, stage)
    assert flows.discharge == close(0, 5, 10, 20, 29, 31, NONE, NONE, NONE)
    assert found == [
        *["extrapolated no_flow", "extrapolated", "", "", "extrapolated"],
        *["extrapolated far_extrapolated", "out_of_range", "no_stage out_of_range", "no_stage"],
    ]
    assert np.isnan([flows.lower, flows.upper]).all()


@engines
def test_a_table_has_no_value_past_its_ends_unless_it_is_extended(engine):
    table = (
        '[rating.table]\ninterpolation = "logarithmic"\npoints = [[1.01, 1.0201], [2.07, 4.2849]]\n'
    )
    stage = np.array([1.0, 1.01, 2.07, 2.08, 3.1]) * 0.3048
    flows, found = rated(rating_of(table, "us"), engine, stage)
    assert flows.discharge / 0.3048**3 == close(NONE, 1.0201, 4.2849, NONE, NONE)
    assert found == ["outside_table", "", "", "outside_table", "outside_table"]
    flows, found = rated(
        rating_of(table + "extend_up_to = 3\nextend_down_to = 0", "us"), engine, stage
    )
    assert flows.discharge / 0.3048**3 == close(1, 1.0201, 4.2849, 2.08**2, NONE)
    assert found == ["extrapolated", "", "", "extrapolated", "outside_table"]


@engines
def test_a_logarithmic_table_from_zero_flow_is_linear_at_first(engine):
    points = "points = [[0.5, 0], [1, 4], [2, 16], [4, 48]]\noffsets = [0, 1]\nbreakpoints = [2]"
    rating = rating_of(f'[rating.table]\ninterpolation = "logarithmic"\n{points}')
    flows, found = rated(rating, engine, [0.2, 0.75, 1.5, 3])
    assert flows.discharge == close(0, 2, 9, 32)
    assert found == ["no_flow", "", "", ""]
