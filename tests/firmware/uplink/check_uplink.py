"""The uplink's hardware at its worst. tests/network has it with a real broker."""

import random
import socket
import sys

from booting import boot, installed
from check_power_cuts import cut_everywhere
from rig import START, CountingFlash, MemoryImage, Rig, load
from standin import Hardware, Namespace

from gaugehouse_boards.sim.devices.sim7080 import Sim7080
from gaugehouse_firmware.changes.rating_change import switch_rating
from gaugehouse_firmware.store.staging import PATH


class MadModem(Sim7080):
    def __init__(self, timer, madness):
        super().__init__(timer, Namespace(leave=lambda: None))
        self.read = lambda: madness(self.timer.us)

    def write(self, data):
        pass


def _fails(_):
    raise RuntimeError("the UART is on fire")


def _babble(_):
    words = (b"OK\r\n", b"ERROR", b">", b"+CARECV: ", b"199,", b"\xff\x30", b"+CPIN: READY\r\n")
    words += (b"+APP PDP: 0,ACTIVE", b"+CAOPEN: 0,0\r\n", b"0,", b"\r\n", b"4, \x02\0\0")
    return b"".join([random.choice(words) for _ in range(random.randrange(6))])


def check_no_sample_is_late_whatever_the_modem_does():
    random.seed(1)
    stuck = (
        b"+CPIN: READY\r\nOK\r\n+APP PDP: 0,ACTIVE+CAOPEN: 0,0\r\nOK\r\n>OK\r\n+CARECV: 0\r\nOK\r\n"
    )
    for madness in (
        lambda _: b"",
        lambda _: b"OK\r\n",
        lambda _: bytes(256),
        lambda _: stuck,
        _babble,
        _fails,
    ):
        rig = Rig(load("modem.json"), time=START + 1)
        rig.board.modem, sampling = MadModem(rig.timer, madness), rig.logger.sampling
        started, start = [], sampling.start_sample

        def note(logged, rig=rig, started=started, start=start):
            started.append((rig.timer.us + 1_000_000) % 60_000_000)
            start(logged)

        sampling.start_sample = note
        rig.sample(40)
        assert [(r.time - START, r.stage) for r in rig.records()] == [
            (60 * n, 100_000) for n in range(1, 41)
        ]
        assert max(started) < 1_000_000, started
        assert [kind for kind, _ in rig.logger.findings()] == ["uplink"]
        assert 2 <= rig.station.uplink.state["session"] <= 8  # it backs off


def with_modem(kind=Sim7080, time=START + 1):
    rig = Rig(load("modem.json"), time=time)
    rig.board.modem = kind(rig.timer, Namespace(leave=lambda: None))
    rig.board.modem.network.has_sim = False
    return rig


def check_a_slow_sensor_leaves_the_uplink_its_turn():
    rig = with_modem(time=START + 58)
    sensor = rig.board.lines[1].devices[0]
    sensor.seconds, sensor.takes_us = 21, 21_000_000  # so a burst of three would fill the minute
    rig.sample(2)
    assert [record.stage for record in rig.records()] == [100_000] * 2
    assert "SIM is missing" in rig.station.uplink.state["problem"]


def check_a_modem_that_refuses_to_power_down_is_switched_off_by_its_key():
    class Stubborn(Sim7080):
        def _answer(self, command):
            return b"\r\nERROR\r\n" if command == "+CPOWD=1" else super()._answer(command)

    rig = with_modem(Stubborn)
    rig.run(8)
    assert rig.board.modem.is_on
    rig.run(40)
    assert not rig.board.modem.is_on


def check_no_sample_falls_within_a_press_of_the_modems_key():
    for second in range(48, 58):
        rig, edges = with_modem(time=START + second), []
        drive = rig.board.modem.drive

        def note(on, rig=rig, edges=edges, drive=drive):
            edges.append((on, rig.timer.us))
            drive(on)

        rig.board.modem.drive = note
        rig.run(30)
        held = [after[1] - at for (on, at), after in zip(edges, edges[1:]) if on]
        assert held and 1_100_000 < min(held) <= max(held) < 1_500_000, (second, held)


def check_a_self_test_during_an_upload_gets_one_of_its_own():
    rig = with_modem()
    rig.run(8)
    session = rig.station.uplink.state["session"]
    rig.ask("try", "upload")
    rig.run(35)
    assert rig.station.uplink.state["session"] == session + 1


class Off(BaseException):
    pass


def check_a_latched_station_uploads_when_due_or_alarmed_and_leaves_the_modem_off():
    flash, time, attempts = CountingFlash(MemoryImage()), START, []
    Rig(None, flash, time - 10).configure(load("latched-modem.json"))
    while time < START + 20 * 3600:
        rig, wakes = Rig(None, flash, time + 1, armed=True), []
        rig.river.has_rung, rig.river.wake_in = True, wakes.append
        rig.river.levels["stage"] = 250_000 if time >= START + 18.5 * 3600 else 100_000

        def switch_off():
            raise Off

        rig.board.has_usb_power, rig.board.switch_off = lambda: False, switch_off
        try:
            rig.run(200)
            raise AssertionError("it stayed on")
        except Off:
            assert not (rig.board.modem and (rig.board.modem.is_on or rig.board.modem.violations))
        attempts += [(time - START) / 3600] if rig.board.modem else []
        time = rig.river.read() + wakes[-1]
    assert [r.time - START for r in rig.records()][-79:] == list(range(900, 20 * 3600, 900))
    # No broker answers, so the waits double up to 6 h. An alarm does not wait for them.
    assert attempts[:7] == [0, 1, 2, 4, 6, 12, 18] and attempts[7] == 18.5, attempts


def check_a_ratings_counter_is_stored_with_it():
    rig = Rig(load("modbus.json"))
    rig.push(load("first.bundle"))
    new = load("second.bundle")
    new_id = int.from_bytes(new[-4:], "little")
    with rig.board.files.open(PATH, "wb") as file:
        file.write(new)

    def both_or_neither(rig):
        assert rig.logger.ratings.counter == (77 if rig.logger.ratings.active_id == new_id else 0)

    content = bytes(rig.flash.image.content)
    cut_everywhere(
        content, lambda rig: switch_rating(rig.logger, new_id, PATH, 77), both_or_neither
    )


class Wlan:
    def __init__(self):
        self.is_on, self.joined = False, []

    def active(self, on):
        self.is_on = on

    def connect(self, name, password):
        self.joined.append(name)

    def isconnected(self):
        return False

    def status(self):
        return 1

    def ifconfig(self):
        return ("127.0.0.1",) * 4


def check_each_board_with_a_radio_logs_on_and_turns_it_off_when_the_network_is_gone():
    for board, platform in (("picow", "rp2"), ("pico2w", "rp2"), ("esp32", "esp32")):
        hardware, wlan = Hardware(platform, START + 1), Wlan()
        sys.modules["network"] = Namespace(
            STA_IF=0, STAT_WRONG_PASSWORD=-3, WLAN=lambda _, wlan=wlan: wlan
        )
        cause, content = boot(hardware, installed(board, "wifi"), 200)
        assert (cause, wlan.joined, wlan.is_on) == ("time is up", ["hut"], False), board
        assert hardware.set_to[:3] == (2026, 6, 1)
        rig = Rig(None, CountingFlash(MemoryImage(content)))
        assert [record.time - START for record in rig.records()] == [60, 120, 180]
        assert [event.detail for event in rig.events("uplink")] == ["no Wi-Fi network in time"]


def check_a_name_is_looked_up_without_waiting():
    sys.modules["network"] = Namespace(STA_IF=0, WLAN=lambda _: Wlan())
    from gaugehouse_boards import wifi

    server = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    for wifi._DNS_PORT in range(35353, 35453):
        try:
            server.bind(socket.getaddrinfo("127.0.0.1", wifi._DNS_PORT)[0][-1])
            break
        except OSError:
            pass
    lookup = wifi.WifiRadio(None).look_up("broker.example")
    next(lookup)
    question, asker = server.recvfrom(512)
    assert question[2:] == b"\1\0\0\1\0\0\0\0\0\0\6broker\7example\0\0\1\0\1"
    alias = b"\xc0\x0c\0\5\0\1\0\0\0\x3c\0\4\1b\xc0\x13"  # as long as an address
    address = b"\1b\xc0\x13\0\1\0\1\0\0\0\x3c\0\4\xc0\0\2\7"
    server.sendto(question[:2] + b"\x81\x80\0\1\0\2" + question[8:] + alias + address, asker)
    try:
        for _ in range(1000):
            next(lookup)
        raise AssertionError("no answer")
    except StopIteration as found:
        assert found.args[0] == "192.0.2.7"


def check_a_local_name_is_asked_for_by_multicast():
    sys.modules["network"] = Namespace(STA_IF=0, WLAN=lambda _: Wlan())
    from gaugehouse_boards import wifi

    sent, replies = [], []
    asking = Namespace(setblocking=lambda _: None, sendto=lambda *call: sent.append(call))
    asking.recv = lambda _: replies.pop()
    wifi.socket = Namespace(
        AF_INET=2, SOCK_DGRAM=2, socket=lambda *_: asking, getaddrinfo=lambda *place: [[place]]
    )
    lookup = wifi.WifiRadio(None).look_up("hut.local")
    next(lookup)
    assert sent[0][1] == ("224.0.0.251", 5353)
    # With no question, and the bit that flushes caches (RFC 6762, 6 and 10.2).
    record = b"\3hut\5local\0\0\1\x80\1\0\0\0\x78\0\4\xc0\0\2\7"
    replies.append(sent[0][0][:2] + b"\x84\0\0\0\0\1\0\0\0\0" + record)
    try:
        next(lookup)
        raise AssertionError("no answer")
    except StopIteration as found:
        assert found.args[0] == "192.0.2.7"
