"""Each board's real image, on stand-in hardware."""

import gc

from booting import BOARDS, SCRIPTS, boot, installed
from rig import START, CountingFlash, MemoryImage, Rig, load
from standin import Hardware, Reset

from gaugehouse_boards.sim.devices.line import Device
from gaugehouse_boards.sim.devices.maxbotix import MaxbotixDevice
from gaugehouse_boards.sim.devices.modbus import ModbusDevice
from gaugehouse_shared.messages import frame

SETTINGS = load("sdi12.json")


def logged(content):
    rig = Rig(SETTINGS, CountingFlash(MemoryImage(content)))
    assert rig.events("crash") == []
    return [(r.time - START, r.stage, r.battery) for r in rig.records()]


def check_each_board_logs_on_time_and_sleeps_through_a_tick_wrap():
    for board, platform in BOARDS.items():
        hardware = Hardware(platform, START + 1)
        hardware.chip.jammed = True
        hardware.input = b"\x03"
        hardware.interrupt_key = None
        cause, content = boot(hardware, installed(board), 1230)
        assert cause == "time is up"
        assert logged(content) == [(60 * n, 150_000, 1210) for n in range(1, 21)], board
        assert hardware.line.devices[0].violations == []
        assert hardware.asleep_us > 0.75 * 1110e6, board
        assert hardware.interrupt_key == -1 and hardware.periodic is None


def check_a_released_main_boots_the_new_image():
    """A power cut between an upgrade's two renames leaves that pair."""
    for release in ("0.1.0", "0.3.0"):
        scripts = [SCRIPTS[0], load(f"main-{release}.txt")]
        content = boot(Hardware("rp2", START + 1), installed("pico"), 70, scripts=scripts)[1]
        assert logged(content) == [(60, 150_000, 1210)], release


def check_a_pico_restarts_between_samples_once_usb_has_gone_unless_it_would_lose_the_time():
    for board, has_chip in (("pico", True), ("pico2", True), ("pico", False)):
        hardware = Hardware("rp2", START)
        hardware.chip.absent = not has_chip

        def visit(elapsed, hardware=hardware):
            hardware.usb_power = 150 < elapsed < 225

        cause, content = boot(hardware, installed(board), 400, visit)
        assert cause == ("asked" if has_chip else "time is up")
        if has_chip:  # not at 225 s, when a sample is near, but just after that one
            assert 240 < hardware.chip.now() - START < 250
            assert [row[0] for row in logged(content)] == [60, 120, 180, 240]


class BaudWitness(Device):
    def __init__(self):
        self.rates = set()

    def catch_up(self, line):
        self.rates.add(line.format[0])


def check_serial_sensors_keep_their_baud_rate_after_a_pico_has_slept():
    for station, device in (
        ("modbus", ModbusDevice(1, 0, lambda: bytes.fromhex("3fc00000"))),
        ("maxbotix", MaxbotixDevice(lambda: 2000, 5000)),
    ):
        hardware = Hardware("rp2", START)
        witness = BaudWitness()
        hardware.line.devices = [device, witness]
        content = boot(hardware, installed("pico", station), 250)[1]
        assert hardware.naps and witness.rates == {9600}, station
        assert [row[1] for row in logged(content)] == [150_000] * 4


def check_a_technician_can_wake_each_board():
    for board, platform in BOARDS.items():
        hardware = Hardware(platform, START)
        answered = []

        def technician(elapsed, hardware=hardware, answered=answered):
            if elapsed > 200 and not answered:
                hardware.usb_power = True
                hardware.input = hardware.input or b"\rstatus\r"
                answered += [elapsed] if b"Stage:" in hardware.output else []

        boot(hardware, installed(board), 210, technician)
        assert answered and answered[0] < 205, board


def check_the_code_of_a_visit_leaves_the_heap_and_comes_back_for_the_next():
    hardware, used = Hardware("rp2", START), {}

    def visits(elapsed):
        for second in (50, 100, 290, 400, 590):
            if elapsed > second and second not in used:
                hardware.output = b""
                gc.collect()
                used[second] = gc.mem_alloc()
                hardware.input = frame.pack_frame("t", "status") if second in (50, 290) else b""

    assert boot(hardware, installed("pico"), 600, visits)[0] == "time is up"
    assert min(used[100], used[400]) > max(used[290], used[590]) + 8000, used


def check_a_host_that_stops_reading_makes_no_sample_late():
    hardware = Hardware("rp2", START)
    hardware.host_stalled = True
    request = frame.pack_frame("t", "status")

    def pester(elapsed):
        hardware.input = hardware.input or request

    cause, content = boot(hardware, installed("pico"), 200, pester)
    assert cause == "time is up"
    assert [row[:2] for row in logged(content)] == [(60, 150_000), (120, 150_000), (180, 150_000)]


def restarts_when_left(hardware):
    try:
        hardware.wait_at_prompt(20)
    except Reset:
        return True
    return False


def check_a_station_goes_back_to_logging_after_a_soft_reset_that_skips_main():
    for board, platform in BOARDS.items():
        hardware = Hardware(platform, START)
        assert boot(hardware, installed(board), 1, scripts=SCRIPTS[:1])[0] == "prompt"
        assert restarts_when_left(hardware)


def check_maintenance_reaches_the_prompt_without_the_watchdog_or_goes_back_to_logging():
    for board, platform in BOARDS.items():
        hardware = Hardware(platform, START)
        hardware.input = b"maintenance\r"
        _, content = boot(hardware, installed(board), 30)
        hardware = Hardware(platform, START)
        hardware.input = b"\x03"
        assert boot(hardware, content, 30)[0] == "prompt"
        assert hardware.watchdog_ms is None
        typed = []
        for _ in range(3):
            typed.append(bytearray(100))
            hardware.wait_at_prompt(10)
        assert restarts_when_left(hardware)
        assert logged(boot(Hardware(platform, START), content, 130)[1])[0][0] == 120
