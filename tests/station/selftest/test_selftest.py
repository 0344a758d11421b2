"""Each cut wire and wrong setting fails its own part, and no other."""

import re
import shutil
from pathlib import Path

import pytest

from gaugehouse.network.keys import Key, load_key, save_key
from guarded_broker import PASSWORD, login
from office import Office
from support import write

SDI12 = '[aux]\ndriver = "sdi12"\nport = 2\nunit = "m"\n'
PARTS = SDI12 + '[temperature]\ndriver = "current-loop"\nunit = "C"\nat_4_ma = 0\nat_20_ma = 40\n'
PARTS += "[battery]\ndivider = 11\nlow = 11.5\n[display]\naddress = 60\n"
ON_I2C = ["clock", "temperature sensor", "display"]


def failures(site):
    """Return the advice for each part that fails."""
    said = site.run("selftest")
    found = dict(re.findall(r"^FAIL +(.*?): (.*\n(?: {10}.*)?)", said.text, re.M))
    assert said.status == bool(found), said.text
    return found


def test_each_wire_that_is_cut_or_swapped_fails_the_parts_on_it(site):
    site.start(PARTS)
    for wire, parts, words in (
        ("none", [], ""),
        ("TX 1", ["stage sensor"], "TX (GP0)"),
        ("RX 1", ["stage sensor"], "RX (GP1)"),
        ("DIRECTION 1", ["stage sensor"], "DIRECTION (GP2)"),
        ("TX/RX 1", ["stage sensor"], "not swapped"),
        ("A/B 1", ["stage sensor"], "A and B swapped"),
        ("TX 2", ["aux sensor"], "TX (GP4)"),
        ("RX 2", ["aux sensor"], "RX (GP5)"),
        ("DIRECTION 2", ["aux sensor"], "DIRECTION (GP6)"),
        ("TX/RX 2", ["aux sensor"], "not swapped"),
        ("POWER", ["stage sensor", "aux sensor", "battery"], "POWER (GP10)"),
        ("ANALOG", ["battery"], "ANALOG (GP26)"),
        ("SCL", ON_I2C, "SCL (GP9)"),
        ("SDA", ON_I2C, "SDA (GP8)"),
        ("SCL/SDA", ON_I2C, "not swapped"),
        ("DS3231", ["clock"], "DS3231's 3V3"),
        ("ADS1115", ["temperature sensor"], "ADS1115's 3V3"),
        ("SSD1306", ["display"], "display's 3V3"),
    ):
        site.power_on()
        site.level(50_000, "aux")
        site.miswire(wire)
        found = failures(site)
        assert list(found) == parts, (wire, found)
        assert [advice for advice in found.values() if words not in advice] == []


def test_a_wrong_setting_is_named(site):
    site.start(PARTS)
    site.level(50_000, "aux")
    sound = Path("m.toml").read_text("utf-8")
    for old, new, part, words in (
        ("address = 60", "address = 61", "display", "other address"),
        ("register = 0", "register = 8", "stage sensor", "Its wires work"),
        ("port = 2", 'port = 2\naddress = "3"', "aux sensor", "'address'"),
        ("burst = 1", "burst = 1\nrange = [2, 3]", "stage sensor", "1.000 m, which is outside"),
        ("low = 11.5", "low = 13", "battery", "12.60 V, which is low"),
    ):
        site.run(f"configure {write('s.toml', sound.replace(old, new))} --force")
        found = failures(site)
        assert words in found.pop(part), found
        # A gauge that is read in a new way must be set to the staff again.
        assert all("set-stage" in advice for advice in found.values()), found
    site.laptop_error = 600
    assert "10 min behind" in failures(site)["clock"]


def test_the_latch_is_judged_by_the_boots_without_usb(site):
    write("l.toml", 'power = "latched"\nwarm_up = 0\n' + Path("m.toml").read_text("utf-8"))
    assert site.run("configure l.toml").status == 0
    assert "not tried latch: the alarm is set, but USB" in site.run("selftest").text
    for has_rung, words in ((True, "INT/SQW"), (False, "HOLD (GP11)")):
        site.power_on(1000, True, has_rung)
        assert words in failures(site)["latch"]


@pytest.fixture
def office(guarded):
    with Office(guarded("office:o@"), "--ca", "ca.pem") as office:
        office.listens()
        yield office


@pytest.mark.parametrize("link", ["wifi", "sim7080"])
@pytest.mark.long
def test_the_step_at_which_an_upload_fails_is_named(remote, guarded, office, link):
    own = 'ssid = "hut"\nwifi_password = "gray1ing"\n' if link == "wifi" else 'apn = "iot"\n'

    def tried(url=None, keys=None, mishap=lambda: None):
        remote.set_out(url or guarded(), link, own + (keys or login()))
        mishap()
        return failures(remote)

    assert list(tried(keys=login(password="wrong"))) == ["login"]
    assert list(tried(keys=login(ca="stranger.pem"))) == ["certificate"]
    assert list(tried(guarded(host="127.0.0.1"))) == ["certificate"]
    assert list(tried("mqtts://localhost:1")) == ["connection"]
    assert list(tried(keys=login("B", "b"))) == ["acknowledgement"]
    assert "another key" in tried(mishap=lambda: save_key("A", Key(bytes(32), 0)))["key"]
    assert "has no key for" in tried(mishap=lambda: shutil.rmtree("keys"))["key"]
    if link == "wifi":
        for right in (("barn", "gray1ing"), ("hut", "other")):
            assert list(tried(mishap=lambda right=right: remote.wifi_login(*right))) == ["Wi-Fi"]
    else:
        for name, value, part in (
            ("login", ["other", "", ""], "APN"),
            ("has_sim", False, "SIM"),
            ("has_antenna", False, "mobile network"),
        ):
            mishap = lambda name=name, value=value: remote.set(f"modem.network.{name}", value)  # noqa: E731
            assert list(tried(mishap=mishap)) == [part]
        for wire in ("TX 2", "RX 2", "DIRECTION 2", "TX/RX 2"):
            found = tried(mishap=lambda wire=wire: (remote.online(0, 10), remote.miswire(wire)))
            assert list(found) == ["modem"]
            assert "TX (GP4) goes to its RXD" in found["modem"]
            remote.online(0, 10)
            assert not remote.get("modem.is_on")

    assert tried() == {}
    report = Path("selftest-A.txt").read_text(encoding="utf-8")
    assert "pass      acknowledgement" in report
    assert [s for s in (PASSWORD, "gray1ing", load_key("A").secret.hex()) if s in report] == []
    assert "'host'" not in report.partition("Settings, without the uplink")[2]


def test_the_station_logs_throughout_a_long_search(remote, broker):
    remote.set_out(broker.url, "sim7080")
    remote.set("modem.network.has_antenna", False)
    count, started = remote.status()["log"]["count"], remote.time
    assert list(failures(remote)) == ["mobile network"]
    assert remote.status()["log"]["count"] - count == remote.time // 900 - started // 900 >= 1
