"""The modem's driver against a modem that was written from its manuals."""

from pathlib import Path

import pytest

from guarded_broker import login
from office import Office, stored
from support import write


@pytest.fixture
def secure_office(guarded):
    with Office(guarded("office:o@"), "--ca", "ca.pem") as office:
        office.listens()
        yield office


def test_its_clock_is_set_and_the_authority_is_written_once(remote, guarded, secure_office):
    remote.set_out(guarded(), "sim7080", login())
    assert remote.upload(10) == ""
    writes = remote.get("modem.socket.flash_writes")
    assert remote.upload(10) == ""
    assert (remote.get("modem.socket.flash_writes"), remote.get("modem.is_on")) == (writes, False)


def test_a_modem_that_does_not_put_the_authority_in_force_is_sent_nothing(
    remote, guarded, secure_office
):
    remote.set_out(guarded(), "sim7080", login())
    remote.set("modem.socket.drops_authority", True)
    assert "no broker is trusted" in remote.upload(10)  # and the modem saw no violation


@pytest.mark.long
def test_a_first_search_may_take_minutes_and_later_ones_are_cut_short(remote, broker, office):
    remote.set_out(broker.url, "sim7080", 'every = "24 h"')
    remote.upload(10)
    remote.set("modem.network.search_ms", 17 * 60_000)
    write("m.toml", Path("m.toml").read_text("utf-8") + '\napn = "moved"')
    assert remote.run("configure m.toml").status == 0
    started = remote.time
    assert remote.upload(10) == ""
    assert remote.time - started > 16 * 60
    assert len(stored()) == remote.status()["log"]["count"]
    remote.set("modem.network.has_antenna", False)
    minutes = []
    for _ in range(5):
        started = remote.time
        assert remote.upload(10) == "no LTE-M network in time"
        minutes.append(round((remote.time - started) / 60))
    assert minutes == [3, 3, 3, 20, 3]


@pytest.mark.parametrize("attaches_by_apn", [False, True])
def test_an_apn_gets_its_user_and_password(remote, broker, office, attaches_by_apn):
    office.listens()
    for keys, problem in (
        ('apn = "iot"\napn_user = "trout"', "no data connection"),
        ('apn = "other"', "denies the SIM" if attaches_by_apn else "no data connection"),
        ('apn = "iot"\napn_user = "trout"\napn_password = "fry 1"', ""),
    ):
        remote.set_out(broker.url, "sim7080", keys)
        remote.set("modem.network.login", ["iot", "trout", "fry 1"])
        remote.set("modem.network.attaches_by_apn", attaches_by_apn)
        found = remote.upload(10)
        assert (problem in found, bool(found)) == (True, bool(problem)), found


@pytest.mark.parametrize("steps", [150, 400, 700])
def test_a_modem_that_a_crash_left_on_is_switched_off_at_the_next_boot(remote, broker, steps):
    remote.set_out(broker.url, "sim7080", 'every = "24 h"')
    remote.upload(100)
    remote.upload(100, steps)
    assert remote.get("modem.is_on")
    remote.crash()
    remote.online(60, 100)
    assert not remote.get("modem.is_on")
