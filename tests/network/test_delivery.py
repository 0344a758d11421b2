"""The real firmware, a real broker and the real receiver."""

import json
import math
import random
import re
import shutil
import sys
import time
from pathlib import Path

import pytest

from gaugehouse.network.connection import Connection
from gaugehouse.network.office.roll import Heard
from gaugehouse.report.overview import write_overview
from gaugehouse.station.setup.broker_url import parse_broker
from office import Broker, Office, stored, until
from support import HOSTILE, read_rows, write, write_stages

LINKS = ("wifi", "sim7080")


def retained(broker, topics):
    connection = Connection(parse_broker(broker.url), None, [topics])
    found = dict(connection.messages(0.5))
    connection.close()
    return found


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.long
def test_a_month_arrives_once_while_everything_is_killed_at_random(remote, broker, office, link):
    remote.set_out(broker.url, link, 'every = "3 h"\n[alarms]\nstage_above = 1.8\n')
    chance, end, down, kills = random.Random(link), remote.time + 30 * 86400, {}, []
    while remote.time < end:
        remote.level(round(140_000 + 50_000 * math.sin(remote.time / 200_000)))
        # It stops at a random step of the next upload.
        remote.online(3 * 3600, 20, chance.randrange(1, 30 if link == "wifi" else 1500))
        for server in [server for server, back in down.items() if remote.time > back]:
            server.start()
            del down[server]
        if chance.random() < 0.2:
            kills.append(
                victim := chance.choice([broker, office, *["station", "flash", "modem"] * 2])
            )
            if victim == "modem":
                remote.modem(chance.choice(["hangs", "restarts", "goes off"]))
            elif isinstance(victim, str):
                if victim == "flash":
                    remote.cut_after(chance.randrange(3))
                    remote.online(0, 20)
                remote.power_on(2)
            elif victim not in down:
                victim.kill()
                down[victim] = remote.time + chance.uniform(0, 12 * 3600)
        remote.online(0, 20)
    assert set(kills) == {broker, office, "station", "flash", "modem"}
    for server in down:
        server.start()
    office.listens()
    assert remote.upload() == ""
    received = stored()
    assert remote.run("download -o cable.csv").status == 0
    assert received == stored("cable.sqlite")
    times = [
        row["time"]
        for row in read_rows("cable.csv")
        if row["time"][14:19] in ("00:00", "15:00", "30:00", "45:00")
    ]
    assert len(set(times)) == len(times) >= 30 * 96
    assert len(times) == int(remote.time) // 900 - (round(end) - 30 * 86400) // 900


def test_the_latest_sample_is_retained_even_unpaired_and_with_no_receiver(remote, broker):
    remote.start(f'[uplink]\nlink = "wifi"\nbroker = "{broker.url}"\n')
    remote.sample(1)
    assert "Pair it" in remote.upload()
    found = retained(broker, "#")
    latest = json.loads(found["gaugehouse/A/latest"])
    assert latest["time"] == "2026-06-01T00:15:00Z"
    assert (latest["stage_m"], latest["flags"]) == (1, [])
    assert latest["discharge_m3s"] == pytest.approx(10 * 0.8**1.5, rel=1e-4)
    announced = json.loads(found["homeassistant/sensor/A/discharge/config"])
    assert (announced["state_topic"], announced["unit_of_measurement"]) == (
        "homeassistant/sensor/A/state",
        "m³/s",
    )
    assert remote.kinds() == ["uplink"]


def test_the_cursor_waits_for_the_receiver_and_downloads_mix_in(remote, broker):
    remote.set_out(broker.url, more='every = "24 h"')
    remote.sample(150)
    assert "acknowledgement" in remote.upload(50)
    Path("office").mkdir()
    assert remote.run("download -o part.csv --archive office/A.sqlite").status == 0
    remote.sample(150)
    with Office(broker.url) as office:
        office.listens()
        assert remote.upload() == ""
        assert len(stored()) == remote.status()["log"]["count"]
        remote.sample(3)
        assert "3 new records" in remote.run("download -o both.csv --archive office/A.sqlite").text
        assert remote.upload() == ""
    remote.run("download -o cable.csv")
    assert read_rows("both.csv") == read_rows("cable.csv")


@pytest.mark.parametrize("link", LINKS)
def test_a_latched_station_uploads_before_it_switches_off(remote, broker, office, link):
    remote.set_out(broker.url, link, "[alarms]\nstage_above = 1.5")
    write("m.toml", 'power = "latched"\nwarm_up = 0\n' + Path("m.toml").read_text("utf-8"))
    office.listens()
    assert remote.run("configure m.toml").status == 0
    remote.power_on(900 - round(remote.time) % 900)
    for _ in range(4):
        remote.latched_boot()
    on_the_hour = len(stored())
    remote.latched_boot()
    assert len(stored()) == on_the_hour >= 4
    remote.level(200_000)
    remote.latched_boot()
    assert len(stored()) == on_the_hour + 2
    until(lambda: "alarm stage_above began" in office.said())


def test_a_lost_archive_is_filled_again(remote, broker, office):
    remote.set_out(broker.url, more='every = "24 h"')
    remote.sample(700)
    assert remote.upload() == ""
    before = stored()
    Path("office/A.sqlite").unlink()
    assert remote.run("push q14.toml").status == 0
    assert remote.upload() == ""
    assert stored() == before
    assert "Fault" not in remote.run("status --archive office/A.sqlite").text


def test_an_alarm_goes_at_once_and_reaches_the_users_command_as_data(remote, broker, browser):
    alarms = "[alarms]\nstage_above = 1.5\ndischarge_above = 30\nrise_per_hour = 2.5\n"
    remote.set_out(broker.url, more='every = "24 h"\n' + alarms)
    write("hook.py", "import sys; open('told.txt', 'ab').write(sys.stdin.buffer.read())")
    told = write("told.txt", "")
    with Office(
        broker.url, "--on-alarm", f'"{sys.executable}" hook.py', "--silence", "3 s"
    ) as office:
        office.listens()
        # About the limit it does not chatter, as it must fall by 5 cm first.
        for level in (100, 151, 149, 151, 146, 144, 150, 240, None):
            remote.level(level and 1000 * level)
            remote.online(900, 1)
        until(lambda: "silence" in told.read_text("utf-8"))
        notices = [json.loads(line) for line in told.read_text("utf-8").splitlines()]
        others = ("silence", "clock", "no_rating")  # the last is of the time before the first push
        assert [(n["alarm"], n["state"]) for n in notices if n["alarm"] not in others] == [
            ("stage_above", "on"), ("stage_above", "off"), ("stage_above", "on"),
            ("discharge_above", "on"), ("rise_per_hour", "on"), ("sensor", "on"),
        ]  # fmt: skip
        assert "began at 2026-06-01T00:30:00+00:00: the stage is 1.510 m" in office.said()
        until(lambda: "Silent" in Path("office/overview.html").read_text(encoding="utf-8"))
    events = remote.run("events office/A.sqlite --units us").text
    assert "stage_above began: the stage is 4.954 ft" in events
    assert "stage_above ended: the stage is 4.724 ft" in events
    browser.goto(Path("office/overview.html").resolve().as_uri())
    row = browser.inner_text("tbody tr")
    assert [word for word in ("Alarm: stage_above", "stage sensor", "ago") if word not in row] == []


def test_the_overview_keeps_a_stations_words_as_text():
    summary = {"findings": [("serious", HOSTILE)], "trend": HOSTILE}
    write_overview(
        Path("o.html"), {"A": Heard(time=1, alarms=[HOSTILE], summary=summary), "B": Heard()}
    )
    assert "<script>$" not in (page := Path("o.html").read_text(encoding="utf-8"))
    assert page.count("&lt;script&gt;") == 4


def test_the_overview_puts_a_flood_first_and_fits_a_phone(browser):
    about = {"name": "Mill Ford", "limits": {"stage_above": 150_000}}
    shown = {"stage": "3.000 m", "discharge": "90.000 m³/s", "time": "2026-06-01T00:00:00+00:00"}
    stations = {
        "A": Heard(time=1, alarms=["clock"], summary={"findings": [("serious", "11 min out")]}),
        "B": Heard(time=1, is_silent=True),
        "Z": Heard(time=1, alarms=["stage_above"], about=about, summary=shown),
    }
    write_overview(Path("o.html"), stations)
    browser.set_viewport_size({"width": 360, "height": 640})
    browser.goto(Path("o.html").resolve().as_uri())
    assert browser.locator("tbody th").all_inner_texts() == ["Mill Ford\nZ", "B", "A"]
    assert "stage_above 1.500 m" in browser.inner_text("tbody tr")
    box = browser.get_by_text("Alarm: stage_above").bounding_box()
    assert box["y"] + box["height"] < 640
    assert browser.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_rating_is_pushed_through_the_broker(remote, broker, office, run):
    remote.set_out(broker.url, "sim7080")
    remote.sample(1)
    office.listens()
    assert remote.upload() == ""
    run("push", "q14.toml", "--broker", broker.url, "--station", "B", fails="is for station 'A'")
    run("push", "q20.toml", "--broker", broker.url, "--wait", "1 s", "--force")  # a slip
    said = run("push", "q14.toml", "--broker", broker.url, "--wait", "1 s").out
    assert "which was waiting" in said
    assert "from 7.155 to 10.02" in said
    assert "is queued for A" in said
    assert "not yet in force" in said
    assert remote.upload() == ""
    assert "r14" in remote.run("status").text
    assert len(remote.status()["ratings"]) == 2
    until(lambda: "is in force" in office.said())
    assert retained(broker, "gaugehouse/A/down/#") == {}


@pytest.mark.parametrize("python", [(), ("--cpython",)])
def test_the_simulator_uploads_with_only_python_installed(run, sim, linear, python):
    with Broker(program=None) as broker, Office(broker.url) as office:
        uplink = f'[uplink]\nlink = "wifi"\nbroker = "{broker.url}"\nevery = "6 h"\n'
        sensor = '[stage]\ndriver = "sdi12"\nunit = "m"\n'
        write("s.toml", f'format = 1\nid = "A"\npower = "latched"\nwarm_up = 1\n{sensor}{uplink}')
        run("pair", "--port", sim("--config", "s.toml", *python).port)
        office.listens()
        sim("--replay", write_stages("h.csv", [1 + n / 1000 for n in range(100)]), *python)
        said = run("push", linear, "--broker", broker.url, "--force").out
        assert "in force, by the station's signed word" in said
        until(lambda: len(stored()) == 100)


def test_a_queued_rating_gives_way_to_a_later_cable_or_key_and_the_office_is_told(
    remote, broker, office, run
):
    remote.set_out(broker.url, more='every = "24 h"')
    office.listens()
    for line, reason in (
        ("push q20.toml", "another was pushed"),
        ("pair --renew", "the station has a new key"),
    ):
        assert remote.upload() == ""
        run("push", "q14.toml", "--broker", broker.url, "--wait", "1 s")
        remote.laptop_error = time.time() + 1 - remote.time
        assert remote.run(line).status == 0
        assert remote.upload() == ""
        assert "r20" in remote.run("status").text
        until(lambda reason=reason: f"is NOT in force: {reason}" in office.said())


def test_the_last_notice_is_true_after_a_new_folder_or_a_wiped_logger(remote, broker):
    more = 'every = "24 h"\n[alarms]\nstage_above = 1.5'
    remote.set_out(broker.url, more=more)

    def heard(*levels):
        with Office(broker.url) as office:
            office.listens()
            for level in levels:
                remote.level(level)
                remote.online(900, 1)
            assert remote.upload() == ""
            return re.findall(r"alarm ((?!clock)\w+ (?:is )?\w+)", office.said())

    assert len(heard(200_000, 100_000, 200_000)) == 3
    shutil.rmtree("office")
    assert heard() == ["stage_above is on"]
    remote.swap()
    remote.level(100_000)
    for line in ("configure m.toml", "pair --renew"):
        assert remote.run(line).status == 0
    assert heard() == ["stage_above is off", "no_rating is on", "rating is on"]
