"""Each board's real image behind the latch of docs/power.md, from one boot to the next."""

import json
import struct

from booting import BOARDS, boot, installed
from rig import START, CountingFlash, MemoryImage, Rig, load
from standin import Hardware

from gaugehouse_boards.sim.devices.modbus import ModbusDevice
from gaugehouse_shared import flags
from gaugehouse_shared.messages.frame import pack_frame, unpack_frame

BACKSTOP_US = 7200 * 1_000_000


class Site:
    def __init__(self, board="pico", station="latched", bundle="first", backstop=True):
        self.hardware = hardware = Hardware(BOARDS[board], START + 100)
        self.chip, hardware.has_latch, hardware.backstop = hardware.chip, True, True
        rig = Rig(None, CountingFlash(MemoryImage(installed(board))))
        assert rig.push(load(bundle + ".bundle"))[0] == "ok"
        assert rig.configure(load(station + ".json"))[0] == "ok"
        self.content = bytes(rig.flash.image.content)
        self.backstop_at = hardware.timer.us + BACKSTOP_US if backstop else None
        self._started = hardware.timer.us
        self.boots = []  # how long each lasted, and why it ended
        self.while_off = lambda: None

    def seconds(self):
        return 100 + (self.hardware.timer.us - self._started) / 1e6

    def wait_for_power(self, until):
        hardware = self.hardware
        hardware.held, hardware.watchdog_ms, hardware.line.powered = False, None, False
        if not hardware.is_fed():
            self.while_off()
        while not hardware.is_fed(True) and self.seconds() < until:
            hardware.timer.us += 1_000_000 - hardware.timer.us % 1_000_000
            if self.backstop_at and hardware.timer.us >= self.backstop_at:
                hardware.backstop, self.backstop_at = True, hardware.timer.us + BACKSTOP_US
        return self.seconds() < until

    def run(self, until, script=lambda elapsed: None):
        while self.wait_for_power(until):
            started = self.seconds()
            self.hardware.timer.us += 1_400_000  # as long as a real boot takes
            cause, self.content = boot(self.hardware, self.content, until - started, script)
            self.boots.append((self.seconds() - started, cause))

    def opened(self):
        return Rig(None, CountingFlash(MemoryImage(self.content)), START + int(self.seconds()))

    def times(self):
        return [record.time - START for record in self.opened().records()]

    def events(self):
        """Without those of the test's own two boots, push and settings."""
        return [event.kind for event in self.opened().events()][3:-1]


def check_each_board_samples_on_the_quarter_hour_and_is_otherwise_off():
    for board in BOARDS:
        site = Site(board)
        site.chip.twelve_hour = board == "pico2"
        site.run(5 * 3600 + 100)
        assert site.times()[1:] == list(range(900, 5 * 3600 + 1, 900)), board
        assert all(cause == "off" and seconds < 8 for seconds, cause in site.boots), site.boots
        assert len(site.boots) == 1 + 20 + 2  # the backstop's two store nothing
        assert site.events() == ["boot"]
        assert site.hardware.line.devices[0].violations == []
        assert site.hardware.asleep_us > 20 * 1.5e6  # in the warm-up
        assert {record.stage for record in site.opened().records()} == {150_000}


def flood(seconds):
    """Steady for long, then a flood with a dip below its threshold, and a spike."""
    hours = int(seconds) // 60 / 60
    if 15 < hours < 15.1:
        return 1.55
    height = max(0, min(0.22, (hours - 13) * 0.4, (14.5 - hours) * 0.6))
    return 1 + height - 0.04 * (13.7 < hours < 14)


def check_it_logs_what_a_station_that_stays_on_does():
    results = []
    for stays_on in (False, True):
        site = Site(station="latched-flood", bundle="hysteresis")
        site.hardware.has_latch = not stays_on
        level = lambda site=site: struct.pack(">f", flood(site.chip.now() - START))  # noqa: E731
        site.hardware.line.devices = [ModbusDevice(1, 0, level)]
        site.run(15 * 3600 + 1830)
        rig = site.opened()
        records = [(r.time - START, r.stage, r.discharge, r.flags) for r in rig.records()]
        results.append((records, json.loads(rig.ask("status"))["totals"]))
        assert site.events() == ["boot"] and (len(site.boots) == 1) == stays_on
    unlike = [pair for pair in zip(results[0][0], results[1][0]) if pair[0] != pair[1]]
    assert not unlike, unlike[:3]
    assert results[0] == results[1]
    records = results[0][0]
    steps = {later[0] - earlier[0] for earlier, later in zip(records[1:], records[2:])}
    assert {60, 300} <= steps
    assert [r[0] for r in records if r[3] & flags.STUCK] == list(range(21_900, 46_801, 300))
    assert any(r[3] & flags.SPIKE for r in records)
    assert not any(r[3] & flags.NO_HYSTERESIS for r in records[20:])


def check_a_hang_or_a_crash_costs_one_sample():
    for mishap in (lambda site: site.hardware.pass_us(9_000_000), lambda _: 1 // 0):
        site, struck = Site(backstop=False), []

        def script(_, site=site, mishap=mishap, struck=struck):
            if site.seconds() > 1800 and not struck:
                struck.append(True)
                mishap(site)

        site.run(3700, script)
        assert site.times()[1:] == [900, 2700, 3600]
        assert sum(seconds for seconds, _ in site.boots) < 45


def check_a_missed_alarm_comes_round_within_the_hour():
    site = Site(backstop=False)
    site.run(1000)
    site.hardware.timer.us += 900_000_000
    site.chip.set(site.chip.now())  # so it passed without a match
    site.run(6400)
    assert site.times()[1:] == [900, 5400, 6300]
    assert site.events() == ["boot", "boot"]


def check_a_clock_that_lost_the_time_still_wakes_it_and_all_the_times_can_be_restored():
    site = Site()
    site.run(1000)
    site.chip.lose_power()  # a dead coin cell, and a change of battery
    site.hardware.backstop = True
    site.run(4 * 3600)
    assert all(cause == "off" for _, cause in site.boots)
    unset = [r.time for r in site.opened().records() if r.flags & flags.TIME_UNSET]
    assert [b - a for a, b in zip(unset[1:], unset[2:])] == [900] * 13
    site.hardware.usb_power = True
    true_time = START + int(site.seconds()) + 2
    site.hardware.input = pack_frame("t", "clock", str(true_time))
    site.run(4 * 3600 + 20)
    change = json.loads(site.opened().events("clock")[0].detail)
    assert (change["unset_from"], change["count"]) == (2, 2 + len(unset))
    assert abs(unset[0] + change["after"] - change["before"] - (START + 1001)) <= 2


def check_with_a_chip_that_cannot_wake_it_the_backstop_does_and_it_stays_on():
    def freeze(chip):
        chip.frozen_at = chip.now()

    for mishap in (
        freeze,
        lambda chip: chip.lose_power(),
        lambda chip: setattr(chip, "absent", True),
    ):
        site = Site()
        site.run(800)
        site.while_off = lambda site=site, mishap=mishap: mishap(site.chip)
        site.hardware.chip.control &= ~1
        site.run(6 * 3600 + 300)
        assert site.boots[-1][1] == "time is up" and site.boots[-1][0] > 7000, site.boots
        records = list(site.opened().records())[-7:]
        assert [b.time - a.time for a, b in zip(records, records[1:])] == [900] * 6, site.times()
        assert all(record.flags & flags.TIME_UNSET for record in records)


def check_the_button_or_usb_keeps_it_on_for_a_visit():
    for board in BOARDS:
        site = Site(board)
        site.run(300)
        hardware = site.hardware

        def visit(elapsed, hardware=hardware):
            hardware.pressed, hardware.usb_power = False, 100 < elapsed < 700
            if 650 < elapsed < 660 and not hardware.output:
                hardware.input = hardware.input or b"\rstatus\r"

        hardware.pressed = True
        site.run(1900, visit)
        assert b"Stage:" in hardware.output and b"Fault" not in hardware.output
        assert 700 < site.boots[1][0] < 1000 and site.boots[1][1] == "off"
        assert site.times()[1:] == [900, 1800]


def check_a_latch_that_does_not_let_go_is_a_finding_and_the_logging_goes_on():
    site = Site()
    site.hardware.has_latch = False

    def visit(elapsed):
        if elapsed > 1750 and not site.hardware.output:
            site.hardware.usb_power, site.hardware.input = True, b"\rstatus\r"

    site.run(1900, visit)
    assert b"did not switch off" in site.hardware.output
    assert site.times()[1:] == [900, 1800]
    assert site.hardware.asleep_us > 1600e6


def check_a_power_cut_at_any_write_of_a_boot_leaves_it_waking_and_whole():
    site, cuts = Site(station="latched-steady"), 0
    level = lambda: struct.pack(">f", 1 + site.seconds() ** 3 % 99_991 / 1e4)  # noqa: E731
    site.hardware.line.devices = [ModbusDevice(1, 0, level)]
    site.run(200)
    for sample in range(1, 45):
        due = 300 * sample
        assert site.wait_for_power(due + 1)
        state = site.content, site.hardware.timer.us, site.chip.alarm, site.chip.status
        for cut in range(100):
            site.content, site.hardware.timer.us, site.chip.alarm, site.chip.status = state
            site.chip.set(START + int(site.seconds()))
            flash = CountingFlash(MemoryImage(site.content))
            flash.cut_at, flash.torn = cut, lambda data: data[: len(data) // 2]
            cause, site.content = boot(site.hardware, None, 60, flash=flash)
            if cause == "off":
                break
            cuts += 1
            site.run(due + 350)
            times = site.times()
            assert times[-1] == due + 300 and len(times) - sample in (1, 2), times
            assert site.opened().events("damage") == []
    assert site.opened().logger.log.open_address and cuts > 50


def check_a_crash_in_every_boot_does_not_keep_it_on_once_the_backstop_has_come():
    site, struck = Site(), []

    def script(_):
        if len(site.boots) not in struck and site.hardware.line.powered:
            struck.append(len(site.boots))
            raise ValueError

    site.run(3 * 3600, script)
    assert len(struck) > 10 and len(site.boots) < 16


def check_a_chip_that_went_back_while_it_was_off_is_not_believed_unless_it_was_set():
    for was_set in (False, True):
        site = Site()
        site.run(1900)
        earlier = site.chip.now() - 86400
        if was_set:
            site.hardware.pressed, site.hardware.input = (
                True,
                pack_frame("t", "clock", str(earlier)),
            )
            site.run(2100, lambda _, site=site: setattr(site.hardware, "pressed", False))
        else:
            site.chip.set(earlier)
        site.run(4600)
        later = [bool(r.flags & flags.TIME_UNSET) for r in site.opened().records()][3:]
        assert len(later) >= 2 and set(later) == {not was_set}


def check_a_button_that_sticks_lets_it_sleep_and_is_a_finding():
    site = Site()
    site.hardware.pressed = True

    def visit(elapsed):
        if elapsed > 1750 and not site.hardware.output:
            site.hardware.input = b"\rstatus\r"

    site.run(1900, visit)
    assert b"did not switch off" in site.hardware.output and site.hardware.asleep_us > 1500e6


def check_its_boots_tell_the_self_test_which_wire_of_the_latch_is_cut():
    for wire, expected in (("", (True, "")), ("INT", (False, "alarm")), ("HOLD", (False, "hold"))):
        site = Site(backstop=False)
        hardware, is_fed = site.hardware, site.hardware.is_fed
        site.run(300)

        def is_fed_while_cut(on_battery=False, hardware=hardware, is_fed=is_fed, wire=wire):
            hardware.held &= wire != "HOLD"
            return hardware.held or hardware.usb_power if wire == "INT" else is_fed(on_battery)

        hardware.is_fed = is_fed_while_cut
        site.run(1000)
        hardware.usb_power = True

        def visit(elapsed, hardware=hardware):
            if elapsed > 20 and not hardware.output:
                hardware.input = hardware.input or pack_frame("t", "try", "latch")

        site.run(1030, visit)
        found = json.loads(unpack_frame(hardware.output.splitlines()[-1])[3])
        assert (found["woken"], found["missed"]) == expected, (wire, found)
