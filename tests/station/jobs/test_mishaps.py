"""What goes wrong at a station on an ordinary day, and what the technician is then told."""

import re
from pathlib import Path

import numpy as np
import pytest

from site_rig import downloaded, flags_of, held_back
from support import START, iso, power_law, rating_text, read_rows, write, write_stages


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


def test_status_names_the_rating_its_dates_and_the_shift(site):
    shifts = "".join(
        f"[[rating.shift]]\nfrom = 2026-{month}-01\npoints = [[0.5, {size}], [2, 0]]\n"
        for month, size in (("02", 0.01), ("05", 0.02), ("09", -0.03))
    )
    later = "[[rating]]\nfrom = 2027-01-01\n" + power_law()
    write("n.toml", rating_text(f'name = "28.0"\nfrom = 2026-01-01\n{power_law()}{shifts}{later}'))
    site.run("push n.toml")
    text = site.run("status").text
    assert "named '28.0', from 1 Jan 2026, 00:00 UTC, until 1 Jan 2027, 00:00 UTC" in text
    assert re.search("0.5:0.02,2:0 m, of 1 May 2026.* towards 0.5:-0.03,2:0 m, of 1 Sep 2026", text)
    held = site.status()["rating"]
    assert (held["name"], held["from"]) == ("28.0", "2026-01-01T00:00:00+00:00")
    assert "of 2026-05-01T00:00:00+00:00" in held["shift"]


def test_a_rating_that_gives_no_discharge_now_holds_the_technician_back(site):
    write("old.toml", rating_text("until = 2026-01-01\n" + power_law()))
    assert "not pushed" in site.run("push old.toml", typed="\n").text
    said = site.run("visit --rating old.toml --yes")
    assert held_back(said)
    assert "its rating ended at 1 Jan 2026, 00:00 UTC" in said.text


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


def test_a_dead_sensor_is_still_a_finding_after_a_restart(site):
    site.level(None)
    site.sample(1)
    site.power_on()
    assert site.kinds() == ["sensor"]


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


def test_a_rating_pushed_in_a_visit_whose_download_fails_is_not_called_wrong(site):
    site.run("visit")
    site.on_request = lambda line: b" read records " in line and setattr(site, "pull_after", "read")
    said = site.run("visit --rating q14.toml --yes")
    assert held_back(said)
    assert "was left in force" not in said.text
