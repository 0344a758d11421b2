"""A day says what it does not know."""

import numpy as np
import pytest

from support import START, at_hours, column, iso, write, write_stages

HOURS = np.arange(0, 24.01, 0.25)
FLOOD = 0.5 + 1.5 * np.exp(-((HOURS - 12) ** 2) / 1.44)


def test_a_hole_over_a_flood_is_bridged_flagged_and_not_covered(run):
    write(
        "r.toml",
        "format = 1\nunits = 'si'\n[[rating]]\n[[rating.segment]]\nq1 = 10\noffset = 0\nexponent "
        "= 1\n[rating.uncertainty]\nstandard_error = 0.03",
    )
    (whole,) = run("daily", "r.toml", at_hours(*zip(HOURS, FLOOD, strict=True))).rows
    assert (whole["coverage_percent"], whole["flags"], whole["uncertainty_percent"]) == (
        "100",
        "",
        "6",
    )
    seen = (HOURS <= 9) | (HOURS >= 15)
    (day,) = run("daily", "r.toml", at_hours(*zip(HOURS[seen], FLOOD[seen], strict=True))).rows
    assert (day["coverage_percent"], day["bridged_percent"], day["flags"]) == (
        "75",
        "25",
        "bridged",
    )
    assert day["uncertainty_percent"] == ""


def test_a_change_of_the_sampling_step_is_no_gap(run, linear):
    hours = [*np.arange(0, 10, 0.5), *np.arange(10, 14, 1 / 60), *np.arange(14, 24.1, 0.5)]
    (day,) = run("daily", linear, at_hours(*((hour, 1) for hour in hours))).rows
    assert (day["coverage_percent"], day["flags"]) == ("100", "")


def test_a_part_of_a_day_is_flagged(run, linear):
    (day,) = run("daily", linear, at_hours((11, 1), (12, 1), (13, 1))).rows
    assert (day["coverage_percent"], day["flags"]) == ("8.3", "partial")


def test_two_stages_at_one_time_are_refused_unless_the_time_is_in_doubt(run, linear):
    run("daily", linear, at_hours((0, 1), (1, 1), (2, 1), (1, 2)), fails="on lines 3 and 5")
    assert run("daily", linear, at_hours((0, 1), (1, 1), (1, 1))).rows[0]["mean_m3s"] == "10"
    rows = f"{iso(START)},1,\n{iso(START)},9,time_suspect\n{iso(START + 900)},1,\n"
    (day,) = run("daily", linear, write("h.csv", "time,stage_m,flags\n" + rows)).rows
    assert (day["mean_m3s"], day["maximum_m3s"]) == ("10", "10")


@pytest.mark.parametrize("lone", [[2.3], [0.0], [0.0, 0.0, 0.0]])
def test_a_lone_spike_or_dropout_flags_its_day_until_it_is_deleted(run, linear, lone):
    write_stages("h.csv", [0.5] * 40 + lone + [0.5] * (153 - len(lone)))
    assert [day["flags"] for day in run("daily", linear, "h.csv").rows] == [
        "no_flow " * (not lone[0]) + "spike",
        "",
    ]
    run("screen", "h.csv", "--corrections", "c.toml", "--accept", "all")
    days = run("daily", linear, "h.csv", "--corrections", "c.toml").rows
    assert (list(column(days, "mean_m3s")), days[0]["flags"]) == (
        [5, 5],
        "no_stage deleted bridged",
    )


@pytest.mark.parametrize(
    ("heading", "mark", "flags"),
    [
        ("stage_m,flags", "estimated", "estimated stage_estimated"),
        ("stage_m,flags", "ice", "ice"),
        ("02_00065,02_00065_cd", "A:e", "estimated stage_estimated"),
        ("02_00065,02_00065_cd", "P", "provisional"),
        ("02_00065,02_00060_cd", "A:e", ""),
    ],
)
def test_a_sources_qualifiers_carry_through_and_outlast_recomputing(
    run, linear, heading, mark, flags
):
    rows = "".join(f"{iso(START + 3600 * hour)},0.5,{mark}\n" for hour in range(25))
    run("compute", linear, write("h.csv", f"time,{heading}\n{rows}"), "-o", "q.csv")
    assert [run("daily", linear, name).rows[0]["flags"] for name in ("h.csv", "q.csv")] == [
        flags
    ] * 2
