"""Staff readings that are mistyped or far from the sensor, and the trims that they leave."""

import csv
import io

import numpy as np
import pytest

from site_rig import STATION, downloaded, flags_of, held_back
from support import column, read_rows, write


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
    assert column(rows, "stage_m").max() == 1.09
    assert [row["stage_m"] for row in rows if "stage_suspect" in row["flags"]] == ["1.09"]
    assert corrected(site) == pytest.approx(np.ones(14), abs=1e-5)


@pytest.mark.parametrize(("staff", "is_large"), [(1.01, False), (1.1, True)])
def test_a_visit_that_moves_the_stage_far_says_so_at_its_end(site, staff, is_large):
    end = site.run(f"visit --staff {staff} --yes").text.partition("The station is logging")[2]
    assert ("moved the stage by 0.100 m" in end, "visit note" in end) == (is_large, True)


def test_a_visit_that_fails_at_its_end_still_says_how_far_it_moved_the_stage(site):
    def pull_the_cable_at_the_next_sample(line):
        if b" read records " in line:
            site.pull_after = "measure"

    site.on_request = pull_the_cable_at_the_next_sample
    said = site.run("visit --staff 1.1 --yes")
    assert held_back(said)
    assert (
        "moved the stage by 0.100 m"
        in said.text.partition("Before leaving: ")[0].partition("FAILED")[2]
    )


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


def test_a_river_that_rises_during_the_download_is_not_trimmed_into_the_offset(site):
    site.on_request = lambda line: b" read records " in line and site.level(110_000)
    assert site.run("visit --staff 1.0 --yes").is_clean
    assert (site.status()["gauges"]["stage"], site.status()["last"]["stage"]) == (0, 110_000)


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


def test_a_visits_last_record_is_not_trimmed_again(site):
    site.sample(2)
    site.run("visit --staff 1.05 --yes")
    assert corrected(site)[-1] == pytest.approx(1.05)


def test_another_stations_staff_readings_are_refused(run, sim, linear):
    for name in "AB":
        run("visit", "--staff", 1.1, "--yes", "--port", sim("--station", name, folder=name).port)
    run("compute", linear, "A.csv", "--staff", "B.sqlite", fails="of station 'B', not 'A'")
