import json

import pytest

from support import EXAMPLES, write

STATION = 'format = 1\nid = "A"\n{}\n[stage]\ndriver = "sdi12"\nunit = "m"\nburst = 1\n{}'
AT_12_V = 5 / 12 / 0.85


@pytest.fixture
def estimate(run):
    def estimate(top, *options, more=""):
        station = write("s.toml", STATION.format(top, more))
        return json.loads(run("battery", station, "--json", *options).out)

    return estimate


def test_a_latched_station_by_hand(estimate):
    found = estimate('power = "latched"\nwarm_up = 3', "--sensor-ma", 5, "--sensor-seconds", 2)
    awake = 0.35 + 2 + 0.1
    board = (21 * (2 + awake) + 0.99 * 3) / 900 + 21 * 2 / 7200
    board += (1.5 + 0.09) * ((2 + awake + 3) / 900 + 2 / 7200)  # the clock module, with its LED
    assert found["mean_ma"] == pytest.approx(board * AT_12_V + 5 * (3 + awake) / 900 + 0.02)


@pytest.mark.parametrize(("cell", "monthly"), [("lead-acid", 0.95), ("lithium", 0.9 ** (1 / 60))])
def test_the_life_is_that_of_a_battery_run_down_hour_by_hour(estimate, cell, monthly):
    found = estimate('power = "latched"\nwarm_up = 0', "--battery", cell, "--ah", 3)
    charge, hours = 3000, 0
    while charge > 600:
        charge, hours = charge * monthly ** (1 / 730.5) - found["mean_ma"], hours + 1
    assert found["days"] == pytest.approx(hours / 24, abs=0.1)


def test_what_keeps_a_station_on_is_counted(estimate):
    assert estimate("")["mean_ma"] > 8  # the sensor, with no warm-up
    assert estimate("warm_up = 1", more="[telemetry]")["mean_ma"] > 21 * AT_12_V
    hourly = estimate("warm_up = 1", more='[uplink]\nlink = "sim7080"\nbroker = "mqtt://a"')
    assert hourly["mean_ma"] - estimate("warm_up = 1")["mean_ma"] == pytest.approx(
        45 * 30 / 3600 + 0.02
    )
    flood = "[fast]\ninterval = 60\nabove = 2"
    seldom, always = (estimate("warm_up = 1", "--fast-share", n, more=flood) for n in (0, 1))
    assert always["loads"][0]["ma"] == pytest.approx(15 * seldom["loads"][0]["ma"])


def test_the_modules_that_stay_powered_while_the_board_sleeps_are_counted(estimate):
    def extra(*options, more=""):
        loads = estimate("warm_up = 1", *options, more=more)["loads"]
        names = ("Clock's LED", "RS-485", "Range finder")
        return sum(load["ma"] for load in loads if load["name"] in names) / AT_12_V

    modbus = '[aux]\ndriver = "modbus"\nport = 2\nregister = 0\ntype = "int16"\nunit = "m"'
    finder = '[aux]\ndriver = "maxbotix"\nport = 2\ndatum = 3'
    found = [extra(), extra("--no-clock-led"), extra(more=modbus), extra(more=finder)]
    assert found == pytest.approx([1.5, 0, 1.5 + 0.9, 1.5 + 2])


def test_the_example_and_refusals(run):
    said = run("battery", EXAMPLES / "station.toml").out
    assert float(said.split("Mean:")[1].split()[0]) <= 0.15
    run("battery", EXAMPLES / "station.toml", "--ah", "nan", fails="NaN")
    both = write("s.toml", STATION.format('power = "latched"\nwarm_up = 0', "[telemetry]"))
    run("battery", both, fails="cannot answer a telemetry unit")
