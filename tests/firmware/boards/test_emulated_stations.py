"""Whole stations on stock MicroPython, with devices on their own pins, against mosquitto."""

import re

import pytest

from emulated import MODBUS, SDI12, EmulatedSite, need
from guarded_broker import login
from office import Office, stored, until
from support import column, power_law, rating_text, read_rows, write

EVERY = 120
WEIR = '[rating.weir]\nbreadth = 2\nheight = 0.5\naux = "crest-tapping"'


@pytest.fixture
def office(guarded):
    need("pico")
    with Office(guarded("office:o@"), "--ca", "ca.pem") as office:
        office.listens()
        yield office


def station(url, link, sensor=SDI12, keys=None, power="sleep"):
    wifi = 'ssid = "RP2040PY-GUEST"\nwifi_password = "any at all"\n' * (link == "wifi")
    return (
        f'interval = {EVERY}\nwarm_up = 1\npower = "{power}"\n{sensor}'
        "[display]\naddress = 60\n[alarms]\nstage_above = 2\n"
        f'[uplink]\nlink = "{link}"\nbroker = "{url}"\nevery = {EVERY}\n{wifi}{keys or login()}'
    )


@pytest.mark.parametrize("power", ["sleep", "latched"])
def test_a_pico_w_uploads_fifty_times_over_tls_with_20_kb_to_spare(guarded, office, run, power):
    with EmulatedSite("picow", station(guarded(), "wifi", power=power), ballast=20_000) as site:
        board, levels = site.board, {}
        site.wait(EVERY + 60 - site.time % EVERY)
        before = office.said().count("new record")
        for number in range(50):
            board.river.levels["stage"] = level = 100_000 + 2500 * number
            if number == 20:
                rating = write("q.toml", rating_text(power_law(14)))
                options = ("--ca", "ca.pem", "--station", "A", "--wait", "1 s", "--force")
                run("push", rating, "--broker", guarded("office:o@"), *options)
            site.wait(EVERY - 60 - 1)
            if number % 10 == 0:  # so the display runs during the upload, and the push
                board.press()
            levels[int(site.time + 10) // EVERY] = level, 14 if number > 20 else 10
            site.wait((60 - site.time) % EVERY)
            expected = before + number + 1
            try:
                until(lambda expected=expected: office.said().count("new record") == expected, 5)
            except AssertionError:
                site.plug()
                pytest.fail(f"upload {number} did not arrive: {site.status()}")
        assert office.said().count("alarm stage_above began") == 1
        assert len(board.boots) >= 35 if power == "latched" else not board.boots
        assert board.display.shown
        site.plug()
        assert re.findall(r",(crash|uplink),.*", site.events()) == []
        assert len(set(stored())) == len(stored()) >= before + 50
        assert set(stored()) <= set(stored("cable.sqlite"))
        rows = read_rows("cable.csv")[before : before + 50]
        assert column(rows, "stage_m").tolist() == [level / 1e5 for level, _ in levels.values()]
        expected = [q1 * (level / 1e5 - 0.2) ** 1.5 for level, q1 in levels.values()]
        assert column(rows, "discharge_m3s") == pytest.approx(expected, rel=1e-4)
        print(f"{power}: the watchdog went unfed for {board.longest_unfed_ms} ms at most")


def test_a_pico_w_finds_a_local_name_and_takes_only_the_ratings_that_fit(guarded, office):
    with EmulatedSite("picow", station(guarded(host="broker.local"), "wifi")) as site:
        site.plug()
        points = [[n / 100, n + n % 2 / 2] for n in range(1, 1300)]
        table = f'[rating.table]\ninterpolation = "logarithmic"\npoints = {points}'
        said = site.run(f"push {write('r.toml', rating_text(table))} --force")
        assert "more memory than this board has left" in said.text
        assert site.run(f"push {write('r.toml', rating_text(WEIR))} --force").status == 0
        said = site.run("selftest")
        assert "pass      acknowledgement" in said.text, said.text
        assert "pass      heap" in said.text


def test_a_pico_w_refuses_a_broker_of_another_authority(guarded, office):
    with EmulatedSite("picow", station(guarded(), "wifi", keys=login(ca="stranger.pem"))) as site:
        site.plug()
        assert "FAIL      certificate: the broker's certificate is not" in site.run("selftest").text
        assert "new record" not in office.said()


@pytest.mark.parametrize(
    ("sensor", "power"), [(SDI12, "sleep"), (MODBUS, "latched")], ids=["sdi12", "modbus"]
)
def test_a_pico_uploads_over_tls_through_a_modem_whose_clock_is_unset(
    guarded, office, sensor, power
):
    with EmulatedSite("pico", station(guarded(), "sim7080", sensor, power=power)) as site:
        modem = site.board.bench.modem
        assert modem.clock.startswith("80/")
        site.wait(3 * EVERY + 60 - site.time % EVERY)
        assert (len(stored()) >= 3, modem.is_on) == (True, False)
        site.plug()
        said = site.run("selftest")
        assert "Every part passed" in said.text, said.text
        assert "pass      stage sensor: 1.000 m" in said.text
        assert site.status()["heap_bytes"] >= 100_000


def test_a_pico_refuses_a_broker_of_another_authority_through_the_modem(guarded, office):
    with EmulatedSite("pico", station(guarded(), "sim7080", keys=login(ca="stranger.pem"))) as site:
        site.plug()
        said = site.run("selftest").text
        assert re.findall(r"FAIL +(.*)", said) == [
            "certificate: the broker's certificate is not trusted"
        ]
        assert "new record" not in office.said()


@pytest.mark.parametrize(("wire", "words"), [("INT", "INT/SQW"), ("HOLD", "HOLD (GP11)")])
def test_the_self_test_finds_a_cut_wire_of_the_latch_and_a_chip_that_is_gone(wire, words):
    with EmulatedSite(
        "pico", f'interval = {EVERY}\nwarm_up = 1\npower = "latched"\n{SDI12}'
    ) as site:
        site.wait(EVERY + 30 - site.time % EVERY)
        site.board.cut.add(wire)
        site.wait(EVERY)
        site.plug()
        said = site.run("selftest").text
        assert (re.findall(r"FAIL +(\w+)", said), words in said) == (["latch"], True), said
        del site.board.chips[0x68]
        assert re.findall(r"FAIL +(\w+)", site.run("selftest").text) == ["clock", "latch"]
