"""`shift update`, on the day of a new gauging."""

import io
from pathlib import Path

import numpy as np
import pytest

import gaugehouse
from made_sites import make_site
from shifting_rivers import BY_HAND, FIRST, MONTH, at, gauged, width
from support import iso, write

STILL = [0.0] * 20


@pytest.fixture
def update(run):
    write("r.toml", BY_HAND)
    return lambda *more, **expected: run("shift", "update", "r.toml", *more, **expected)


def origins(run):
    return [row["origin"] for row in run("shift", "list", "r.toml").rows]


def test_gaugings_on_the_rating_change_no_discharge_and_renew_the_interval(run, update):
    assert "no discharge changes" in update(gauged(STILL)).out
    old = width(at(0.8, 44))
    assert "# as surveyed" in (text := Path("r.toml").read_text("utf-8"))
    assert "is unchanged" in update("g.csv").err
    assert Path("r.toml").read_text("utf-8") == text
    assert "24 new gaugings" in update(gauged([0] * 44)).out
    assert (origins(run), width(at(0.8, 44)) < old) == ([], True)


def test_one_gauging_far_off_is_provisional_until_the_next_bears_it_out(run, update):
    path = gauged([*STILL, -0.3])
    suggested = run("shift", "suggest", "r.toml", path)
    assert (len(suggested.rows), "No shift" in suggested.err) == (1, False)
    assert "Gauge again" in run("check", "r.toml", path).out
    assert "about 0%" not in run("check", "r.toml", path).out
    said = update(path)
    assert "Gauge again" in said.err
    assert f"change from {iso(FIRST + round(19.5 * MONTH))[:10]}" in said.out
    assert origins(run) == ["provisional"]
    assert at(1.9, 20).lower < 25.6 < at(1.9, 20).upper
    assert "Gauge again" not in update(gauged([*STILL, -0.3, -0.3])).err
    assert set(origins(run)) == {"fitted"}
    assert at(1.0, [19, 20, 21]).discharge == pytest.approx([10, 4.9, 4.9], rel=0.05)


@pytest.mark.parametrize("later", [[0, 0, 0], []])
def test_a_provisional_shift_goes_when_its_gauging_is_gainsaid_or_withdrawn(run, update, later):
    update(gauged([*STILL, 0], factors={20: 0.5}))
    update(gauged(STILL + later, factors={20: 0.5} if later else None))
    assert "provisional" not in origins(run)
    assert at(1.0, [19.7, 20, 23]).discharge == pytest.approx([10] * 3, rel=0.01)


def test_a_file_of_one_new_gauging_will_do_and_the_past_stays(run, update):
    shifts = [*np.linspace(0, 0.2, 30), 0.2, 0.21]
    run("fit", gauged(shifts[:30]), "--shifting", "-o", "r.toml")
    past = at(0.8, np.arange(-3, 29.1, 0.5)).discharge
    for count in (31, 32):
        assert "1 new gauging" in update(gauged(shifts[:count], since=count - 1)).out
    assert at(0.8, np.arange(-3, 29.1, 0.5)).discharge == pytest.approx(past, rel=1e-4)
    assert at(0.8, 31).discharge == pytest.approx(10.2, rel=0.03)


def test_a_rating_that_was_never_right_is_shifted_from_its_first_gauging(update):
    update(gauged([0.05] * 12))
    assert at(0.75, [0, 11, 20]).discharge == pytest.approx([6.4] * 3, rel=0.02)


def test_a_lone_gauging_far_off_a_rating_by_hand_is_within_the_new_interval(update):
    assert "Gauge again" in update(gauged([-0.15])).err
    assert at(0.65, 0.1).lower < 2.5 < at(0.65, 0.1).upper


def test_a_shift_that_a_person_entered_is_kept_and_built_on(run, update):
    run("shift", "add", "r.toml", "--from", iso(FIRST + round(9.5 * MONTH)), "--points", "1:0.1")
    entered = run("shift", "list", "r.toml").rows
    assert "no discharge changes" in update(gauged([0] * 10 + [0.1] * 10)).out
    update(gauged([0] * 10 + [0.1] * 10 + [0.25] * 3))
    assert run("shift", "list", "r.toml").rows[:1] == entered
    assert at(0.6, [5, 15, 22]).discharge == pytest.approx([3.6, 4.9, 7.225], rel=0.03)


def test_a_gauging_that_no_shift_can_meet_is_not_passed_in_silence(run, update):
    said = update(gauged([*STILL, 0], factors={20: 0}))
    assert "found none: 21" in said.err
    assert "holds as it is" not in said.out
    assert "No shift is needed" not in run("shift", "suggest", "r.toml", "g.csv").err


def test_it_asks_before_it_changes_an_approved_period(run):
    make_site(np.linspace(1, 1.2, 60), "A", start=FIRST + 19 * MONTH, step=86400)
    rating = write("A/rating.toml", BY_HAND)
    period = ["--from", iso(FIRST + 19 * MONTH)[:10], "--until", iso(FIRST + 20 * MONTH)[:10]]
    run("correct", "approve", "A", *period, "--by", "Ada")
    assert "approved" not in run("shift", "update", rating, gauged(STILL)).err
    before = Path(rating).read_text("utf-8")
    moved = "shift", "update", rating, gauged([*STILL, 0.2, 0.2])
    assert "approved by Ada" in run(*moved, "--dry-run").err
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sys.stdin", io.StringIO())
        run(*moved, fails="give --yes")
    assert Path(rating).read_text("utf-8") == before
    assert "approved by Ada" in run(*moved, "--yes").err
    assert Path(rating).read_text("utf-8") != before


@pytest.mark.parametrize("row", [0, 10, 20])
@pytest.mark.parametrize("fits", [False, True])
def test_a_stage_typed_tenfold_moves_nothing(run, update, row, fits):
    shifts = np.repeat([0, 0.15], [14, 7])
    shifts[row] = -7.2
    path = gauged(shifts)
    said = run("fit", path, "--shifting", "-o", "r.toml") if fits else update(path)
    assert f"not used: {row + 1}." in said.err
    assert at(0.8, [0, 10, 20]).discharge == pytest.approx([6.4, 6.4, 9.025], rel=0.04)


def test_a_first_gauging_typed_tenfold_is_refused_but_two_that_agree_are_followed(update):
    update(gauged([-7.2]), fails="Look for a slip")
    assert Path("r.toml").read_text("utf-8") == BY_HAND
    assert "not used: 2." in update(gauged([0, -7.2]), "--dry-run").err
    said = update(gauged([-1.5, -1.5])).err
    assert ("not used" in said, "See to the warnings" in said) == (False, True)


@pytest.mark.parametrize("command", ["update", "suggest"])
def test_with_no_gauging_left_there_is_no_verdict(run, command):
    write("r.toml", BY_HAND)
    empty = write("e.csv", f"time,stage_m,discharge_m3s\n{iso(FIRST)},1,\n")
    run("shift", command, "r.toml", empty, fails="no gauging can be used")
    run("shift", command, "r.toml", gauged(STILL), "--since", "2090-01-01", fails="is left")
    with pytest.raises(gaugehouse.GaugehouseError, match="has no gauging"):
        gaugehouse.update_shifts(gaugehouse.load_rating("r.toml"), gaugehouse.read_gaugings(empty))


def test_a_new_fit_says_that_it_loses_an_update(run, update):
    update(gauged(STILL))
    assert "shift update` again" in run("fit", "g.csv", "-o", "r.toml").err
    assert "shift update` again" not in run("fit", "g.csv", "-o", "r.toml").err


def test_a_row_that_is_there_twice_does_not_bear_itself_out(run, update):
    text = Path(gauged([*STILL, -0.3])).read_text("utf-8")
    said = update(write("g.csv", text + text.splitlines()[-1]))
    assert ("count once: 22" in said.err, origins(run)) == (True, ["provisional"])


@pytest.mark.parametrize("older", ["file", "row"])
def test_an_older_file_or_a_misdated_row_drops_no_later_gauging(update, older):
    update(gauged([*STILL, 0.2, 0.2, 0.2]))
    row = f"time,stage_m,discharge_m3s\n{iso(FIRST + 100 * 86400)},0.75,5.6\n"
    said = update(gauged(STILL) if older == "file" else write("g.csv", row))
    assert "nothing was dropped" in said.err
    assert f"{int(older == 'row')} new gauging" in said.out
    assert at(0.8, [10, 22]).discharge == pytest.approx([6.4, 10], rel=0.04)


def test_a_date_that_is_mended_takes_the_wrong_one_away(update):
    update(gauged(STILL))
    row = "time,stage_m,discharge_m3s\n{}-09-01T12:00Z,0.75,5.6\n"
    assert "in the future: 1" in update(write("g.csv", row.format(2083))).err
    assert "Dropped 1 gauging" in update(write("g.csv", row.format(2023))).err
    assert "2083" not in Path("r.toml").read_text("utf-8")


@pytest.mark.parametrize("count", [2, 3])
def test_gaugings_in_other_units_are_questioned(update, count):
    feet = [-2.28 * depth for depth in (0.5, 1.4, 0.7)][:count]
    said = update(gauged(feet, factors=dict.fromkeys(range(count), 35.3)))
    assert ("Check their units" in said.err, "holds as it is" in said.out) == (True, False)


def test_a_gauging_that_a_later_shift_by_hand_shuts_out_renews_nothing(run, update):
    update(gauged(STILL))
    run("shift", "add", "r.toml", "--from", iso(FIRST + 40 * MONTH), "--points", "1:0.1", "--step")
    last = gaugehouse.load_rating("r.toml").ratings[0].ageing.gaugings[-1]
    assert "adds only after that" in update(gauged([*STILL, -0.3])).err
    assert gaugehouse.load_rating("r.toml").ratings[0].ageing.gaugings[-1] == last
