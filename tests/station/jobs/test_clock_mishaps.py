"""A wrong clock, at the station or on the laptop."""

from xml.etree import ElementTree

import pytest

from gaugehouse_shared.flags import flag_names
from site_rig import downloaded, flags_of, held_back

YEAR = 365 * 86400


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
