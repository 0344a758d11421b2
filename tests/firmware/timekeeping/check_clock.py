import json
import time

from rig import START, Rig, load

from gaugehouse_boards.sim.devices.ds3231 import UNIX_2030, Ds3231Chip
from gaugehouse_boards.sim.timer import SimulatedTimer
from gaugehouse_firmware.civil import from_seconds, to_seconds
from gaugehouse_firmware.drivers.ds3231 import Ds3231
from gaugehouse_firmware.timekeeping.clock import Clock, Uptime
from gaugehouse_shared.flags import TIME_UNSET


def check_the_calendar():
    for seconds in range(-1_800_000_000, 2_140_000_000, 86400 * 3 + 1):
        moment = time.gmtime(seconds + UNIX_2030)[:6]
        assert from_seconds(seconds) == moment
        assert to_seconds(*moment) == seconds


def check_ds3231_in_both_hour_modes():
    chip = Ds3231Chip(SimulatedTimer(), 0)
    for chip.twelve_hour in (False, True):
        for seconds in range(START, START + 40 * 365 * 86400, 86400 * 59 + 3601):
            Ds3231(chip).write(seconds)
            assert Ds3231(chip).read() == chip.now() == seconds


def check_ds3231_that_stopped_is_not_trusted_until_it_is_set():
    chip = Ds3231Chip(SimulatedTimer(), START)
    chip.status |= 0x80
    chip.control |= 0x80
    assert Ds3231(chip).read() is None
    Ds3231(chip).write(START + 5)
    assert Ds3231(chip).read() == START + 5
    assert not chip.control & 0x80
    for nonsense in (to_seconds(2000, 1, 1, 0, 0, 9), to_seconds(2126, 6, 1, 0, 0, 0)):
        chip.set(nonsense)
        assert Ds3231(chip).read() is None


def check_a_jammed_bus_is_freed_and_a_lost_chip_is_counted_past():
    timer = SimulatedTimer((1 << 30) - 5000)
    chip = Ds3231Chip(timer, START)
    chip.jammed = True
    clock = Clock(Ds3231(chip), Uptime(timer), 0)
    assert (clock.now(), clock.is_set) == (START, True)
    chip.absent = True
    for day in range(1, 30):
        timer.sleep_us(86400 * 1_000_000)
        assert clock.now() == START + day * 86400
    clock.set(7)
    chip.absent = False
    timer.sleep_us(100_000_000)
    assert (clock.now(), clock.has_chip) == (107, False)


def check_samples_are_aligned_across_a_tick_wrap_and_clock_steps():
    rig = Rig(load("modbus.json"), time=START + 17, uptime_ms=(1 << 30) - 90_000)
    rig.sample(3)
    rig.ask("clock", START - 3590)
    rig.sample(2)
    rig.ask("clock", START + 7230)
    rig.sample(2)
    assert [r.time - START for r in rig.records()] == [60, 120, 180, -3540, -3480, 7260, 7320]


def check_a_daily_sample_is_at_the_stations_midnight():
    rig = Rig(dict(load("modbus.json"), interval=86400, utc_offset=-5 * 3600))
    assert rig.sample().time == START + 5 * 3600


def check_without_a_clock_it_logs_on_and_says_which_times_can_be_restored():
    rig = Rig(load("modbus.json"))
    rig.sample(2)
    for _ in range(2):
        rig = Rig(load("modbus.json"), rig.flash, clock_stopped=True)
        rig.sample(2)
    rig.run(7)
    rig.ask("clock", START + 1_000_007)
    rig.sample()
    records = list(rig.records())
    assert [bool(r.flags & TIME_UNSET) for r in records] == [False] * 2 + [True] * 4 + [False]
    assert [r.time - START for r in records[:6]] == [60, 120, 180, 240, 300, 360]
    change = json.loads(rig.events("clock")[0].detail)
    assert (change["unset_from"], change["count"]) == (4, 6)
    assert abs(records[5].time + change["after"] - change["before"] - START - 1_000_000) <= 4


def check_faster_sampling_with_hysteresis():
    rig = Rig(load("fast.json"))
    intervals = []
    for stage in (100, 100, 119, 119, 120, 116, 114, 114):
        rig.river.levels["stage"] = stage * 1000
        rig.sample()
        intervals.append(rig.logger.setup.pace.interval)
    assert intervals == [60, 60, 60, 60, 20, 20, 60, 60]
    # 0.3 m a minute turns it on, and it takes less than half of that to turn it off.
    rig = Rig(load("fast.json"))
    changes = []
    for number, rise in enumerate([0, 29, 30] + [6] * 6 + [4] * 4):
        rig.river.levels["stage"] = (
            rig.river.levels["stage"] if number else -200_000
        ) + rise * 1000
        rig.sample()
        changes.append(rig.logger.setup.pace.interval)
    assert changes == [60, 60] + [20] * 8 + [60] * 3, changes
