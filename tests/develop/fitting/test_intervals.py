"""Fits and intervals that one bad gauging, or an ungauged state, does not fool."""

import numpy as np
import pytest
from tools.benchmarks import intervals
from tools.benchmarks.made_up import KINDS

import gaugehouse
from gaugehouse_shared import flags
from made_gaugings import fit, gauged, holds, rated, table, truth
from support import START, column, power_law, rating_text, write, write_stages


@pytest.mark.parametrize("kind", KINDS)
def test_intervals_hold_within_and_beyond_the_gaugings(kind):
    shares = intervals.coverage(KINDS[kind], 10)
    assert 0.9 < shares[1:4].mean() < 0.99
    assert shares[[0, 4]].min() > 0.8


@pytest.mark.parametrize(("row", "factor"), [(29, 1.45), (29, 0.6), (0, 1.6), (14, 1.4)])
def test_one_bad_gauging_is_named_and_does_not_bend_the_curve(run, row, factor):
    stage, discharge, _ = gauged()
    discharge[row] *= factor
    assert fit(run, table(stage_m=stage, discharge_m3s=discharge))["outliers"] == [str(row + 1)]
    assert rated(0.4, 1, 3).discharge == pytest.approx(truth([0.4, 1, 3]), rel=0.07)


def test_a_flood_plain_that_five_gaugings_show_is_no_outlier(run):
    stage, discharge, _ = gauged()
    plain = 1 + 60 * np.maximum(stage - stage[-6], 0) ** 1.67 / truth(stage)
    assert fit(run, table(stage_m=stage, discharge_m3s=discharge * plain))["outliers"] == []
    assert rated(2.5).discharge == pytest.approx(truth(2.5) * plain[-1], rel=0.08)


def test_the_reported_top_gaugings(run, cases, data):
    assert fit(run, cases / "g_top_outlier.csv")["outliers"] == ["30"]
    assert holds(rated(3), 115)
    assert fit(run, cases / "lf_one_high.csv", "--method", "limiting-fall")["outliers"] == ["30"]
    assert rated(5.5, fall=2).discharge == pytest.approx(280, rel=0.05)
    # Table 3's top gaugings are 524 m³/s at 8.001 m, and 767 at 8.077 m.
    assert fit(run, data / "iso/9123_table-3.csv", "--method", "limiting-fall")["outliers"] == [
        "78"
    ]
    flows = rated(9, fall=3)
    assert 524 < flows.discharge[0] < 1200
    assert flows.upper[0] > 767


def test_stable_leaves_out_the_scatter_but_not_the_doubt_beyond_the_gaugings(run):
    stage, discharge, _ = gauged()
    widths = []
    for options in ([], ["--stable"]):
        fit(run, table(stage_m=stage, discharge_m3s=discharge), *options)
        flows = rated(1, 5)
        widths.append(np.log(flows.upper / flows.discharge))
    assert widths[1][0] < widths[0][0] / 2
    assert widths[1][1] > 0.4 * np.log(truth(5) / truth(2.5)) * 0.95


def test_no_loop_is_found_in_steady_gaugings_and_a_faster_rise_is_flagged(run, cases):
    found = fit(run, cases / "noloop.csv", "--method", "hysteresis")
    assert "hysteresis" not in found
    assert "no loop" in found["warnings"][0]
    flows = rated(1.3, 1.6, 1.601, 1.2, time=START + 3600 * np.arange(4))
    assert flows.discharge[[1, 3]] == pytest.approx([35.4, 20.0], rel=0.03)
    assert flows.flags.tolist() == [0, flags.EXTRAPOLATED, 0, flags.EXTRAPOLATED]
    assert intervals.false_loops(12) <= 1 / 12


@pytest.mark.parametrize("method", ["unit-fall", "constant-fall"])
def test_a_fall_unlike_those_gauged_near_that_stage_is_flagged(run, data, method):
    path = data / "iso/9123_tables-1-2.csv"
    fit(run, path, "--method", method)
    flows = rated(8.108, 2.286, fall=[0.29, 2.8])
    assert flows.flags.tolist() == [flags.EXTRAPOLATED] * 2
    assert flows.lower[0] < 593 < flows.upper[0]
    own = gaugehouse.read_gaugings(path)
    assert not rated(*own.stage[own.fall > 0.1], fall=own.fall[own.fall > 0.1]).flags.any()


@pytest.mark.parametrize(("falls", "exponent"), [((0.2, 2), 0.4), ((0.97, 1.03), 0.5)])
def test_a_fall_exponent_is_fitted_only_where_the_falls_vary(run, falls, exponent):
    stage, discharge, draw = gauged()
    fall = draw.uniform(*falls, 30)
    path = table(stage_m=stage, fall_m=fall, discharge_m3s=discharge * fall**0.4)
    found = fit(run, path, "--method", "constant-fall")
    assert found["fall"]["ratio_exponent"] == pytest.approx(exponent, abs=0.025)
    assert any("taken as 0.5" in text for text in found["warnings"]) == (exponent == 0.5)


def test_a_free_flow_rating_is_fitted_and_the_lower_discharge_holds(run):
    stage, discharge, draw = gauged(40)
    backwater, fall = np.arange(40) % 2 == 1, draw.uniform(0.2, 0.6, 40)
    discharge *= np.where(backwater, 1.2 * fall**0.5, 1)
    marks = np.where(backwater, "yes", "no")
    path = table(
        stage_m=stage,
        fall_m=np.where(backwater, fall, 1.5),
        discharge_m3s=discharge,
        backwater=marks,
    )
    fit(run, path, "--method", "unit-fall", "--free-flow")
    flows = rated(1, 1, fall=[0.25, 1.5])
    assert flows.discharge == pytest.approx(truth(1) * np.array([0.6, 1]), rel=0.03)
    assert not flows.flags.any()


def test_the_hysteresis_coefficient_by_equation_6(run):
    stage, discharge, _ = gauged(noise=0.001)
    path = table(stage_m=stage, discharge_m3s=discharge)
    fit(run, path, "--method", "hysteresis", "--slope", 0.0002, "--surface-width", 30)
    wave = 20 * 1.7 * 1.0**0.7 / 30
    rows = run("compute", "r.toml", write_stages("s.csv", [1.0, 1.2], step=3600)).rows
    expected = truth(1.2) * (1 + 0.2 / 3600 / (0.0002 * wave)) ** 0.5
    assert column(rows, "discharge_m3s")[1] == pytest.approx(expected, rel=0.003)


@pytest.mark.parametrize("second", [[], ["--aux-uncertainty", 0.001]])
def test_a_drowned_weirs_interval_takes_in_the_second_gauge(run, second):
    sizes = "--breadth", 2, "--height", 0.5, "--head-uncertainty", 0.003, "--aux", "tailwater"
    run("weir", *sizes, *second, "-o", "r.toml")
    error = 2 * np.hypot(0.003, 0.001 if second else 0.003)
    flows = rated(0.6, 0.6, 0.6, aux=[0.58, 0.58 - error, 0.2])
    moved, reach = (
        np.log(flows.discharge[1] / flows.discharge[0]),
        flows.upper / flows.discharge - 1,
    )
    assert moved > 0.13
    assert reach[0] == pytest.approx(np.hypot(moved, reach[2]), rel=0.02)
    assert reach[2] == pytest.approx(0.026, abs=0.001)


def test_the_gauges_errors_widen_the_interval_at_a_small_fall():
    body = power_law() + 'standard_error = 0.01\n[rating.fall]\nmethod = "unit-fall"\n'
    write("r.toml", rating_text(body + "[rating.uncertainty]\naux = 0.01\n"))
    flows = rated(2, 2, fall=[0.1, 2])
    expected = 2 * np.hypot(0.01, 0.5 * 0.01 / np.array([0.1, 2]))
    assert np.log(flows.upper / flows.discharge) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(("rows", "factor"), [([28, 29], 35.3), ([28, 29], 2), ([0, 1], 3)])
def test_two_at_an_end_that_no_control_could_reach_are_both_named(run, rows, factor):
    stage, discharge, _ = gauged()
    discharge[rows] *= factor
    found = fit(run, table(stage_m=stage, discharge_m3s=discharge))
    assert found["outliers"] == [str(row + 1) for row in rows]
    assert rated(0.4, 2.5).discharge == pytest.approx(truth([0.4, 2.5]), rel=0.07)


def test_a_leap_to_several_gaugings_in_other_units_is_warned_of(run):
    stage, discharge, _ = gauged()
    discharge[-5:] *= 35.3
    assert "leaps" in " ".join(fit(run, table(stage_m=stage, discharge_m3s=discharge))["warnings"])


@pytest.mark.parametrize(("limit", "flagged"), [(0.8, 0), (9, flags.EXTRAPOLATED)])
def test_a_limiting_fall_holds_for_greater_falls_only_if_it_was_seen(run, limit, flagged):
    stage, discharge, draw = gauged()
    fall = draw.uniform(0.2, 1.5, 30)
    discharge *= np.minimum(fall, limit) ** 0.5
    fit(run, table(stage_m=stage, fall_m=fall, discharge_m3s=discharge), "--method=limiting-fall")
    assert rated(1, fall=3).flags[0] == flagged


@pytest.mark.parametrize(
    ("method", "name", "value", "reason"),
    [
        ("unit-fall", "fall_m", -1, "most falls are negative"),
        ("hysteresis", "stage_change_m_per_h", 20, "too fast to be gauged"),
    ],
)
def test_a_second_variable_with_the_wrong_sign_or_unit(run, method, name, value, reason):
    stage, discharge, _ = gauged()
    path = table(stage_m=stage, discharge_m3s=discharge, **{name: np.full(30, value)})
    run("fit", path, "-o", "r.toml", "--method", method, fails=reason)
