"""What goes wrong at a station on an ordinary day, and what the technician is then told."""

import csv
import io
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from gaugehouse_shared.flags import flag_names
from site_rig import STATION
from support import START, column, iso, power_law, rating_text, read_rows, write, write_stages

YEAR = 365 * 86400


def flags_of(site):
    return flag_names(site.sample(1)["flags"])


def downloaded(site):
    assert site.run("download -o A.csv").status == 0
    return read_rows("A.csv")


def held_back(said):
    return said.status == 1 and "do not leave yet" in said.text and "is logging" not in said.text


def pushed(site, name):
    return re.search(r"Rating (\w{8})", site.run(f"push {name}").text)[1]


def test_a_sound_station_gets_a_clean_visit_with_two_prompts_and_no_question(site):
    site.sample(5)
    said = site.run("visit", typed="1.00\n\n")
    assert said.is_clean, said.text
    assert not re.search(r"\[[Yy]/[Nn]\]|Warning|Fault", said.text)
    assert site.status()["faults"] == []


def test_a_damaged_rating_is_a_finding_in_every_view_until_a_push_cures_it(site):
    lost = pushed(site, "q14.toml")
    assert site.harm(bytes.fromhex(lost)[::-1].hex(), -20)  # its checksum is its last word
    site.power_on()
    site.power_on()
    assert flags_of(site) == ["rating_suspect"]
    cause = f"rating {lost} was left in force"
    assert cause in site.status()["faults"][0]
    for view in (
        site.run("status").text,
        site.run("download -o A.csv").text,
        site.send("status\r"),
    ):
        assert cause in view
        assert "Push the right rating" in view
    assert held_back(site.run("visit"))
    assert site.run("visit --rating q14.toml --yes").is_clean
    site.power_on()
    assert flags_of(site) == []
    rows = read_rows("A.csv")
    assert "rating_suspect" in [row["flags"] for row in rows]
    assert "rating_suspect" not in site.run("compute q14.toml A.csv").text


@pytest.mark.parametrize("ledger_too", [False, True])
def test_a_root_folder_that_is_rolled_back_is_found_out(site, ledger_too):
    site.run("set-stage 1.09")
    lost = pushed(site, "q14.toml")
    downloaded(site)
    if ledger_too:
        site.remove("/events/ledger")
    assert site.harm(b"], 9000]".hex(), 0)  # the trim, and with it all that was written later
    assert site.power_on()
    assert flags_of(site) == ([] if ledger_too else ["rating_suspect", "stage_suspect"])
    assert sorted(site.kinds()) == ["offset", "rating"]
    said = site.run("visit")
    assert held_back(said)
    assert lost in said.text
    assert site.run("visit --staff 1.09 --rating q14.toml --yes").is_clean


def test_a_sensor_far_from_the_staff_holds_the_technician_back_until_it_is_settled(site):
    site.level(43_000)
    assert held_back(site.run("visit --staff 1.23 --yes"))
    site.power_on()
    assert flags_of(site) == ["stage_suspect"]
    assert held_back(site.run("visit"))
    assert site.run("visit --staff 0.43").is_clean


def test_a_lesser_difference_that_is_left_open_is_a_finding_by_its_size(site):
    assert site.run("visit --staff 1.008").is_clean
    said = site.run("visit --staff 1.015")
    assert (said.status, said.is_clean) == (0, False)
    assert held_back(site.run("visit --staff 1.05"))
    assert "0.050 m below the staff" in site.run("status").text
    assert site.run("visit --staff 1.05 --yes").is_clean


@pytest.mark.parametrize("whose", ["logger", "laptop"])
def test_a_visit_leaves_a_clock_that_differs_by_a_year_and_says_so(site, whose):
    if whose == "logger":
        site.chip("leapt", -YEAR)
        site.power_on()
    else:
        site.laptop_error = YEAR
    before = site.status()["clock"]
    for said in (site.run("visit --yes"), site.run("visit", typed="\n\n\n")):
        assert held_back(said)
        assert "365 days behind this computer" in said.text
    assert site.status()["clock"] - before < 3600


def test_a_visit_sets_a_clock_that_has_drifted(site):
    site.laptop_error = 200
    said = site.run("visit")
    assert (said.status, said.is_clean) == (0, False)
    assert site.run("visit --yes").is_clean


def waterml_times(site):
    said = site.run("compute q10.toml A.sqlite --format waterml -o a.xml")
    assert said.status == 0, said.text
    return [e.text for e in ElementTree.parse("a.xml").iter() if e.tag.endswith("}time")]


def test_a_clock_set_back_by_seconds_asks_and_flags_only_the_repeated_time(site):
    site.sample(3)
    site.laptop_error = -12
    assert "left as it is" in site.run("set-clock", typed="\n").text
    assert "The clock is:" in site.run("set-clock").text
    site.sample(2)
    rows = downloaded(site)[1:]
    assert [row["flags"] for row in rows] == ["", "", "time_suspect", "", ""]
    assert rows[2]["time"] == rows[3]["time"]
    assert len(set(waterml_times(site))) == len(waterml_times(site)) == 5


def test_the_rows_of_a_wrong_clock_are_flagged_back_to_when_it_was_last_seen_right(site):
    site.sample(2)
    sound = len(downloaded(site))
    site.chip("leapt", 3600)
    site.power_on()
    site.sample(3)
    assert "left as it is" in site.run("set-clock", typed="\n").text
    site.run("set-clock", typed="y\n")
    site.sample(6)
    found = [row["flags"] for row in downloaded(site)]
    assert (found[1:sound], found.count("time_suspect")) == (["", ""], 3)
    assert len(waterml_times(site)) == sound + 6


def test_a_wrong_laptop_that_set_the_clock_costs_only_the_rows_until_it_was_put_right(site):
    site.sample(3)
    for site.laptop_error in (YEAR, 0):
        site.run("set-clock")
        site.sample(2)
    rows = downloaded(site)
    assert [row["time"][:4] for row in rows[1:] if row["flags"]] == ["2027"] * 2


def test_a_new_board_is_announced_and_held_to_what_the_old_one_had(site):
    site.swap()
    site.set_up()
    site.swap()
    site.run("push q14.toml")
    site.run("set-stage 1.09")
    site.sample(4)
    assert site.run("visit").is_clean
    site.swap()
    assert site.kinds() == ["rating", "offset", "new_log"]
    said = site.run("visit")
    assert held_back(said)
    assert "this is a new log" in said.text.split("Before leaving")[1]
    assert site.run("visit --staff 1.09 --rating q14.toml --yes").is_clean


@pytest.mark.parametrize("station", ["", "A"])
def test_a_log_that_overlaps_the_archive_is_refused(run, sim, station):
    def board(folder, stage, start):
        stages = write_stages("h.csv", [stage] * 96, start=start)
        return sim("--station", station, "--replay", stages, folder=folder).port

    run("download", "-o", "record.csv", "--port", board("one", 1, START))
    before = [Path(name).read_bytes() for name in ("record.csv", "record.sqlite")]
    port = board("two", 2, START + 43200 + 300)
    run("download", "-o", "record.csv", "--port", port, fails="overlap")
    assert [Path(name).read_bytes() for name in ("record.csv", "record.sqlite")] == before
    said = run("download", "-o", "record.csv", "--port", port, "--since", iso(START + 129000)).err
    assert "new log" in said
    assert "lost" not in said
    assert "lost" not in run("download", "-o", "record.csv", "--port", port).err
    assert [row["stage_m"] for row in read_rows("record.csv")] == ["1"] * 96 + ["2"]


def test_a_slip_in_set_stage_shows_its_effect_and_enter_means_no(site):
    site.level(123_000)
    said = site.run("set-stage 12.3", typed="\n")
    assert f"to {10 * 12.1**1.5:.1f}"[:-1] in said.text
    assert site.status()["gauges"]["stage"] == 0
    assert site.run("visit").is_clean
    site.run("set-stage 12.3")
    assert site.status()["gauges"]["stage"] == 1_107_000


def corrected(site, *more):
    said = site.run(" ".join(["compute q10.toml A.csv --staff A.sqlite -o q.csv", *more]))
    assert said.status == 0, said.text
    return column(read_rows("q.csv"), "stage_m")


def test_a_second_staff_reading_replaces_a_slip(site):
    site.sample(10)
    site.run("set-stage 1.09")
    site.sample(1)
    site.run("set-stage 1.00")
    site.sample(2)
    rows = downloaded(site)
    assert [row["stage_m"] for row in rows if "stage_suspect" in row["flags"]] == ["1.09"]
    assert corrected(site) == pytest.approx(np.ones(14), abs=1e-5)


@pytest.mark.parametrize(("staff", "is_large"), [(1.01, False), (1.1, True)])
def test_a_visit_that_moves_the_stage_far_says_so_at_its_end(site, staff, is_large):
    end = site.run(f"visit --staff {staff} --yes").text.partition("The station is logging")[2]
    assert ("moved the stage by 0.100 m" in end, "visit note" in end) == (is_large, True)


def test_any_staff_reading_can_be_struck_out(site):
    for staff in (1.09, 1.0):
        site.sample(8)
        site.run(f"set-stage {staff}")
    assert not any("suspect" in row["flags"] for row in downloaded(site))  # they are hours apart
    assert corrected(site).max() > 1.07
    events = csv.DictReader(io.StringIO(site.run("events A.csv").text))
    slip = [event["time"] for event in events if "staff 1.090" in event["detail"]][0]
    for written in (slip, slip[:16]):
        assert corrected(site, "--strike", written) == pytest.approx(np.ones(17), abs=1e-5)
    assert (
        "The nearest is"
        in site.run("compute q10.toml A.csv --staff A.sqlite --strike 2020-01-01").text
    )


def test_a_station_file_that_drops_or_brings_back_a_trim_is_a_finding_until_set_stage(site):
    site.run("set-stage 1.09")
    said = site.run("configure ft.toml", typed="\n")
    assert "trim of 0.090 m" in said.text
    assert "1.090 m, becomes 0.305 m" in said.text
    assert site.kinds() == []
    site.run("configure ft.toml")
    assert site.kinds() == ["offset"]
    said = site.run("configure m.toml")
    assert "was 0.000 m and is now 0.090 m" in said.text
    assert "is logging" not in said.text
    site.power_on()
    assert flags_of(site) == ["stage_suspect"]
    site.run("set-stage 1.09")
    assert (site.kinds(), flags_of(site)) == ([], [])
    write("m.toml", STATION.format(unit="m").replace("900", "600"))
    assert site.run("configure m.toml", typed="").is_clean


def test_a_rating_in_feet_at_a_metric_station_names_both_units(site):
    site.level(40_000)
    write("us.toml", rating_text(power_law(), "us", station="A"))
    assert "The rating is in ft, and the station file in m" in site.run("push us.toml").text
    said = site.run("set-stage 0.40", typed="\n")
    assert "0.4 is taken as ft; for m, give --units si" in said.text
    assert held_back(site.run("visit --staff 0.40 --yes"))
    assert site.status()["gauges"]["stage"] == 0
    assert site.run("visit --staff 0.40 --units si").is_clean
    assert site.run("visit --staff 1.312").is_clean


def test_a_rollback_that_loses_its_cable_says_how_to_repeat_it(site):
    good, bad = pushed(site, "q10.toml"), pushed(site, "q20.toml")
    site.pull_after = "rollback"
    said = site.run("rollback")
    assert said.status == 1
    assert f"rollback --to {good}" in said.text
    assert not re.search(r"Errno", said.text)
    said = site.run("rollback", typed="\n")
    assert f"In force now: {good} (named 'r10')" in said.text
    assert f"Going back to: {bad} (named 'r20')" in said.text
    for _ in range(2):
        assert f"Rating {good}" in site.run(f"rollback --to r{good}").text
    assert f"It holds: {good} (named 'r10'); {bad}" in site.run("rollback --to 28.0").text


@pytest.mark.parametrize(
    ("line", "request_"),
    [
        ("push q14.toml", "commit"),
        ("set-stage 1.1", "staff"),
        ("set-clock", "clock"),
        ("configure m.toml", "commit"),
    ],
)
def test_each_other_change_can_be_repeated_after_a_broken_link(site, line, request_):
    site.pull_after = request_
    assert "The change may have been made" in site.run(line).text
    first = site.status()
    assert site.run(line).status == 0
    assert [site.status()[key] for key in ("gauges", "ratings")] == [
        first["gauges"],
        first["ratings"],
    ]


def test_a_frozen_clock_chip_is_counted_past_flagged_and_reported(site):
    site.sample(1)
    site.chip("frozen")
    for _ in range(2):
        assert flags_of(site) == ["time_unset"]
        assert site.kinds() == ["clock_stopped"]
        site.power_on()
    assert held_back(site.run("visit --yes"))
    assert flags_of(site) == ["time_unset"]
    site.chip("sound")
    assert site.run("visit --yes").is_clean
    assert flags_of(site) == []
    assert downloaded(site)[-2]["flags"] == ""


def test_a_clock_chip_that_leaps_is_not_followed(site):
    first = site.sample(1)["time"]
    site.chip("leapt", YEAR)
    record = site.sample(1)
    assert (record["time"] - first, flag_names(record["flags"])) == (900, ["time_unset"])


def test_status_names_the_rating_its_dates_and_the_shift(site):
    shifts = "".join(
        f"[[rating.shift]]\nfrom = 2026-{month}-01\npoints = [[0.5, {size}], [2, 0]]\n"
        for month, size in (("02", 0.01), ("05", 0.02), ("09", -0.03))
    )
    later = "[[rating]]\nfrom = 2027-01-01\n" + power_law()
    write("n.toml", rating_text(f'name = "28.0"\nfrom = 2026-01-01\n{power_law()}{shifts}{later}'))
    site.run("push n.toml")
    text = site.run("status").text
    assert "named '28.0', from 2026-01-01T00:00:00+00:00, until 2027-01-01T" in text
    assert re.search("0.5:0.02,2:0 m, of 2026-05-01.* towards 0.5:-0.03,2:0 m, of 2026-09-01", text)
    assert site.status()["rating"]["name"] == "28.0"


def test_a_rating_that_gives_no_discharge_now_holds_the_technician_back(site):
    write("old.toml", rating_text("until = 2026-01-01\n" + power_law()))
    assert "not pushed" in site.run("push old.toml", typed="\n").text
    said = site.run("visit --rating old.toml --yes")
    assert held_back(said)
    assert "its rating ended at 2026-01-01" in said.text


def test_a_push_is_shown_at_a_fresh_reading_and_only_a_small_change_is_the_default(site):
    site.sample(1)
    site.run("set-stage 0.84")
    said = site.run("push q20.toml", typed="\n")
    assert "At the present stage, 0.840 m" in said.text
    assert "not pushed" in said.text
    assert (
        "in force"
        in site.run(f"push {write('n.toml', rating_text(power_law(10.5)))}", typed="\n").text
    )


def test_a_river_that_rises_during_the_download_is_not_trimmed_into_the_offset(site):
    site.on_request = lambda line: b" read records " in line and site.level(110_000)
    assert site.run("visit --staff 1.0 --yes").is_clean
    assert (site.status()["gauges"]["stage"], site.status()["last"]["stage"]) == (0, 110_000)


def test_a_dead_sensor_is_still_a_finding_after_a_restart(site):
    site.level(None)
    site.sample(1)
    site.power_on()
    assert site.kinds() == ["sensor"]


def bench(site, *levels):
    """Type each level, and put the water there before the sensor is read."""
    moves = iter(levels)
    site.on_request = lambda line: (
        b" measure " in line and site.level(round(next(moves, levels[-1]) * 1e5))
    )
    return site.run("bench", typed="".join(f"{level}\n" for level in levels))


def test_the_bench_check_catches_a_wrong_unit_which_set_stage_would_hide(site):
    assert "The slope is right" in bench(site, 0.2, 0.7).text
    assert "too close to tell" in bench(site, 0.2, 0.25).text
    site.run("configure ft.toml")
    said = bench(site, 0.2, 1.0)
    assert said.status == 1
    assert "it reports metres, and the station file says feet" in said.text
    site.run("set-stage 1.0")
    assert held_back(site.run("visit --staff 1.0"))
    site.run("configure m.toml")
    assert site.run("visit --staff 1.0 --yes").is_clean


def test_two_staff_readings_show_a_wrong_unit_too(site):
    site.run("configure ft.toml")
    site.run("set-stage 1.0")
    site.level(130_000)
    said = site.run("visit --staff 1.3 --yes")
    assert held_back(said)
    assert "moved 0.30 times as far as the water" in said.text


def test_a_rating_file_too_large_to_keep_on_the_logger_is_named(site):
    remarks = "".join(f"# {n}\n" for n in np.random.default_rng(0).integers(0, 2**62, 6000))
    write("big.toml", rating_text(power_law()) + remarks)
    assert "too large to be kept on the logger" in site.run("push big.toml").text
    assert "lacks its file" in site.run("status").text


def test_a_wiped_board_is_held_to_the_archive_of_the_folder(run, sim):
    run("visit", "--staff", 1.05, "--yes", "--port", sim("--station", "A").port)
    port = sim(folder="wiped").port
    said = run("visit", "--port", port, fails="never been held to the staff")
    assert "offset was left at 0.050 m" in said.out


def test_a_visits_last_record_is_not_trimmed_again(site):
    site.sample(2)
    site.run("visit --staff 1.05 --yes")
    assert corrected(site)[-1] == pytest.approx(1.05)


def test_a_rating_pushed_in_a_visit_whose_download_fails_is_not_called_wrong(site):
    site.run("visit")
    site.on_request = lambda line: b" read records " in line and setattr(site, "pull_after", "read")
    said = site.run("visit --rating q14.toml --yes")
    assert held_back(said)
    assert "was left in force" not in said.text


def test_another_stations_staff_readings_are_refused(run, sim, linear):
    for name in "AB":
        run("visit", "--staff", 1.1, "--yes", "--port", sim("--station", name, folder=name).port)
    run("compute", linear, "A.csv", "--staff", "B.sqlite", fails="of station 'B', not 'A'")
