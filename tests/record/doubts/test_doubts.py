"""Whatever is known to be wrong reaches the figure, until it is mended or kept."""

import json
from dataclasses import replace

import numpy as np
import pytest

import gaugehouse
from gaugehouse.base.flag_words import IN_DOUBT
from made_sites import JANUARY, RATING, correct, days_with, kinds, make_site, waves
from support import column, iso, power_law, rating_of, rating_text, write, write_stages

APPROVE = ("--from", "2024-01-01", "--until", "2024-01-14", "--by", "the office")
SERIES = (
    "01047200_sandy_2016-11.uv.csv",
    "11532500_smith_2016.uv.csv",
    "01103025_alewife_2015-09.iv.rdb",
)


def stuck():
    stages = waves(14)
    stages[3 * 24 : 11 * 24] = stages[3 * 24]
    return stages


@pytest.mark.parametrize("record", [["T"], ["T/rating.toml", "T/h.csv"]])
def test_a_stuck_sensor_marks_every_output(run, record):
    make_site(stuck())
    assert days_with(run, "stuck", *record) == list(range(4, 12))
    assert run("yearbook", *record).out.count("?") >= 8
    assert run("compute", *record, "--format", "shef").out.count("Q/QRIRZ") == 8 * 24 - 1
    assert "suspect" in run("compute", *record, "--format", "waterml").out
    (doubt,) = json.loads(run("review", *record, "--json").out)["doubts"]
    assert (doubt["kind"], doubt["from"]) == ("flat", "2024-01-04T01:00:00-07:00")


def test_an_approval_names_what_is_open_and_keeping_closes_it(run):
    make_site(stuck())
    assert "Open doubts: flat (1)" in run("correct", "approve", "T", *APPROVE).err
    assert "with doubts still open: flat (1)" in run("yearbook", "T").out
    assert "closes no doubt" in correct(run, "2024-01-04", "2024-01-05", "--keep").err
    assert days_with(run, "stuck") == list(range(4, 12))  # a part is not enough
    assert "No longer in doubt" in correct(run, "2024-01-04", "2024-01-11", "--keep").err
    assert (kinds(run), days_with(run, "stuck"), run("screen", "T").rows) == ([], [], [])
    assert "changed" not in run("yearbook", "T").out


def test_a_prorated_offset_does_not_hide_a_stuck_sensor(run):
    make_site(stuck())
    correct(run, "2024-01-01", "2024-01-15", "--offset", "0,0.02")
    assert kinds(run) == ["flat"]


def test_a_stuck_sensor_is_mended_by_deleting_and_filling(run):
    make_site(stuck())
    run("screen", "T", "--accept", "all")
    correct(run, "2024-01-04", "2024-01-11", "--fill")
    assert (kinds(run), run("screen", "T").rows) == ([], [])


def test_a_step_is_flagged_until_it_is_mended(run):
    make_site(waves(6) + 0.22 * (np.arange(145) >= 84))
    assert days_with(run, "stage_suspect") == [4, 5, 6]
    run("screen", "T", "--accept", "all")
    assert (kinds(run), days_with(run, "corrected")) == ([], [4, 5, 6])


@pytest.mark.parametrize("action", [["--delete"], ["--discharge", "10"]])
def test_a_step_outlasts_the_loss_of_its_own_day(run, action):
    make_site(waves(6) + 0.5 * (np.arange(145) >= 64))
    correct(run, "2024-01-03", "2024-01-03", *action)
    assert days_with(run, "stage_suspect")[-3:] == [4, 5, 6]
    correct(run, "2024-01-04", "2024-01-07", "--offset", "-0.5")
    assert kinds(run) == []


def test_a_mistyped_staff_reading_marks_the_days_that_it_moves(run):
    stages = waves(30)
    make_site(stages, keys='staff = "staff.csv"')
    write_stages("T/staff.csv", stages[::120] + 0.3 * (np.arange(7) == 2), JANUARY, 5 * 86400)
    assert (kinds(run), days_with(run, "stage_suspect")) == (["staff"], list(range(6, 16)))
    correct(run, "2024-01-11", "2024-01-11", "--strike")
    assert kinds(run) == []


def test_a_spike_at_midnight_flags_both_its_days(run):
    stages = waves(3)
    stages[24] = 5
    make_site(stages)
    assert days_with(run, "spike") == [1, 2]


def gaugings(*rows):
    lines = [f"{iso(JANUARY + hour * 3600)},{stage},{flow}" for hour, stage, flow in rows]
    write("T/gaugings.csv", "\n".join(["time,stage_m,discharge_m3s", *lines]))


def test_a_gauging_off_the_rating_spoils_all_between_the_sound_ones(run):
    make_site(h := waves(10))
    rows = [(hour, h[hour], 10 * h[hour] ** 2) for hour in (36, 84, 156)]
    gaugings(*rows)
    assert kinds(run) == []
    gaugings(rows[0], (84, h[84], 5 * h[84] ** 2), rows[2])
    assert "50 % below the rating" in run("review", "T").out
    assert days_with(run, "rating_suspect") == list(range(2, 8))
    gaugings((-400, 1, 5))
    assert days_with(run, "rating_suspect") == list(range(1, 11))
    correct(run, "2023-12-15", "2023-12-15", "--keep")
    assert kinds(run) == []
    gaugings(rows[0], (84, h[84] + 0.2, 10 * (h[84] + 0.2) ** 2), rows[2])
    assert (kinds(run), days_with(run, "stage_suspect")) == (["gauged stage"], list(range(2, 8)))


def test_a_jump_where_ratings_meet_marks_the_peak(run):
    make_site(np.round(np.linspace(2, 1.9, 73), 4))
    later = "[[rating]]\nfrom = 2024-01-02T12:00:00-07:00\n"
    write("T/rating.toml", RATING + later + power_law(11.3, 0, 2))
    assert "13 % above the one before" in run("review", "T").out
    assert "(in doubt)" in run("yearbook", "T").out
    write("T/rating.toml", RATING + later + power_law(10.2, 0, 2))
    assert kinds(run) == []


def test_a_past_that_an_undated_rating_rewrites_is_told(site, run):
    site.sample(8)
    assert site.run("download -o a.csv").status == 0
    assert "recomputed" not in kinds(run, "q10.toml", "a.sqlite")
    said = run("compute", write("new.toml", rating_text(power_law(13))), "a.sqlite")
    assert "30 % above those of the rating that was then in force" in said.err
    assert "rating_suspect" in said.rows[-1]["flags"]


def test_what_the_station_flagged_is_listed_and_can_be_kept(run):
    make_site(waves(2))
    write_stages("T/h.csv", waves(2), JANUARY, 3600, flags=["spike" * (n == 5) for n in range(49)])
    assert kinds(run) == ["station"]
    correct(run, "2024-01-01T05:00", "2024-01-01T05:00", "--keep")
    assert (kinds(run), days_with(run, "spike")) == ([], [])


def test_a_structure_beyond_its_limits_has_no_interval_and_a_drowned_one_is_marked(run):
    run("structure", "v-notch", "--angle", "90", "--aux", "tailwater", "-o", "v.toml")
    write_stages("h.csv", [2.6] * 25, step=3600, aux_m=[-1] * 25)
    (day,) = run("daily", "v.toml", "h.csv").rows
    assert ("beyond_limits" in day["flags"], day["uncertainty_percent"]) == (True, "")
    write_stages("h.csv", [0.3] * 25, step=3600, aux_m=[0.1] * 25)
    assert "d the structure was drowned" in run("yearbook", "v.toml", "h.csv").out


def test_real_records_raise_no_doubt_but_their_gaps(run, data):
    write("r.toml", rating_text(power_law(10, -5, 2)))
    found = {
        kind for path in (data / "usgs").glob("*.[iu]v.*") for kind in kinds(run, "r.toml", path)
    }
    assert found == {"gap"}


def test_days_that_random_faults_spoil_are_flagged(data):
    chance, counts = np.random.default_rng(0), np.zeros((2, 2))
    series = [replace(gaugehouse.read_stages(data / "usgs" / name), flags=None) for name in SERIES]
    for readings in series * 30:
        rating = rating_of(power_law(10, round(np.nanmin(readings.stage) - 0.5, 3), 2))
        stage, row = readings.stage.copy(), chance.integers(100, len(readings.stage) - 500)
        size, kind = chance.choice([-1, 1]) * chance.uniform(0.1, 0.4), chance.integers(3)
        rows = slice(row, row + (chance.integers(1, 5), chance.integers(50, 400), 400)[kind])
        stage[rows] = stage[row] if kind == 1 else stage[rows] + size * (1, 0, 1)[kind]
        true, days = (
            gaugehouse.daily(gaugehouse.compute(rating, replace(readings, stage=each)))
            for each in (readings.stage, stage)
        )
        error, is_flagged = np.abs(days.mean / true.mean - 1), days.flags & IN_DOUBT != 0
        counts += [[np.sum(is_flagged & own), np.sum(own)] for own in (error > 0.1, error == 0)]
    caught, false = counts[:, 0] / counts[:, 1]
    print(f"flagged: {caught:.1%} of {counts[0, 1]} wrong days, {false:.1%} of {counts[1, 1]} true")
    assert (caught > 0.85, false < 0.05) == (True, True)


def test_the_uncertainty_of_a_mean_does_not_average_away_and_counts_estimates(run):
    make_site(waves(31))

    def percent():
        year = json.loads(run("yearbook", "T", "--json").out)["years"][0]
        assert year["months"][0]["uncertainty_percent"] == year["uncertainty_percent"]
        return year["uncertainty_percent"]

    assert percent() == pytest.approx(6)
    correct(run, "2024-01-01", "2024-01-10", "--discharge", "20")
    rest = column(run("daily", "T").rows, "mean_m3s")[10:].sum()
    assert percent() == pytest.approx((30 * 200 + 6 * rest) / (200 + rest), abs=0.01)
