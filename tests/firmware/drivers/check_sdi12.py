"""The SDI-12 driver against a simulated sensor that keeps the timing, and that misbehaves."""

from rig import Rig, load
from sensor_rig import in_turn, outcome, station, tamper

from gaugehouse_boards.sim.devices.line import Device
from gaugehouse_boards.sim.devices.sdi12 import Sdi12Device
from gaugehouse_firmware.drivers import sdi12


def check_the_sdi12_crc_matches_the_specification():
    assert sdi12.crc_text(b"0+3.14") == b"OqZ"
    assert sdi12.crc_text(b"0+3.14+2.718+1.414") == b"Ipz"
    assert sdi12.crc_text(b"0+0.101") == b"\x42\x7f\x7b"


def check_sdi12_values_are_parsed_exactly():
    values = sdi12.parse_values(b"+3.14-.1234567+9999999-0+12.")
    assert values == [31_400_000, -1_234_567, 99_999_990_000_000, 0, 120_000_000]
    for wrong in (b"3.14", b"+", b"+1.2.3", b"+12345678", b"+1e3", b"+1 2", b"+1,5"):
        assert sdi12.parse_values(wrong) is None, wrong


def check_sdi12_every_command_keeps_the_timing():
    for command in ("M", "MC", "C", "CC", "MC1"):
        for seconds in (0, 2):
            rig = station("sdi12", command=command, value=8)
            rig.device.seconds = seconds
            rig.device.values = lambda: [b"+0"] * 7 + [b"+1.234", b"-5"]
            assert outcome(rig) == (123_400, ""), command
            assert rig.device.violations == []


def check_the_simulated_sdi12_sensor_does_hold_to_the_timing():
    for break_baud, marking_us, complaint in ((834, 9000, "the break"), (600, 2000, "too little")):
        rig = station("sdi12")
        rig.line.powered = True
        rig.line.drive(True)
        rig.line.configure(break_baud, 7, "E", 1, True)
        rig.line.write(b"\0")
        rig.timer.sleep_us(rig.line.character_us)
        rig.line.configure(1200, 7, "E", 1, True)
        rig.timer.sleep_us(marking_us)
        rig.line.write(b"0!")
        rig.timer.sleep_us(17_000)
        rig.line.drive(False)
        assert rig.device.violations[0].startswith(complaint)


def check_sdi12_sensor_that_takes_100_ms_to_wake():
    rig = station("sdi12")
    rig.device.wake_us = 100_000
    assert outcome(rig) == (123_400, "")
    assert rig.device.violations == []


def check_sdi12_service_request_ends_the_wait_and_its_loss_does_not_matter():
    rig = station("sdi12", burst=1)
    rig.device.seconds = 30
    assert rig.sample().stage == 123_400
    assert rig.river.read() % 60 < 4
    honest = rig.device.reply
    rig.device.reply = lambda line, text, start: text == b"0" or honest(line, text, start)
    assert rig.sample().stage == 123_400
    assert 32 <= rig.river.read() % 60 < 35


def check_sdi12_dead_sensor_gets_three_series_of_three_tries():
    rig = station("sdi12", burst=1)
    tries = []
    rig.device.reply = lambda line, text, start: tries.append(start)
    assert outcome(rig) == (None, "no_reply")
    assert len(tries) == 9
    assert rig.device.violations == []


def check_sdi12_crc_with_0x7f_in_it_and_an_echo():
    rig = station("sdi12")
    rig.line.echoes = True
    rig.device.values = lambda: [b"+0.101"]
    assert outcome(rig) == (10_100, "")


def check_sdi12_parity_error_is_caught_by_the_crc_and_retried():
    rig = station("sdi12", burst=1)
    wrong = in_turn(True, True, False)
    tamper(
        rig.device, lambda text: text.replace(b"+1", b"+9") if b"+" in text and wrong() else text
    )
    assert outcome(rig) == (123_400, "")
    tamper(rig.device, lambda text: text.replace(b".2", b".3"))
    assert outcome(rig) == (None, "bad_reply")


def check_sdi12_aborted_measurement_and_sentinels():
    rig = station("sdi12")
    tamper(rig.device, lambda text: b"0" if b"+" in text else text)
    assert outcome(rig) == (None, "sensor_fault")
    assert "aborted" in rig.logger.findings()[0][1]
    rig = station("sdi12", burst=5)
    rig.device.values = in_turn([b"-9999"], [b"+1.1"], [b"-9999.0"], [b"+1.3"], [b"-999.99"])
    assert outcome(rig) == (120_000, "")
    rig.device.values = lambda: [b"-9999"]
    assert outcome(rig) == (None, "sensor_fault")


def check_sdi12_two_sensors_on_one_wire():
    for command in ("MC", "CC"):
        rig = station("sdi12-pair", command=command)
        record = rig.sample()
        assert (record.stage, record.aux) == (123_400, 50_000)
        assert [device.violations for device in rig.line.devices] == [[], []]
        rig.device.seconds, rig.device.takes_us = 999, 999_000_000
        record = rig.sample()
        assert (record.stage, record.aux) == (None, 50_000)


def check_sdi12_sensors_on_one_wire_take_turns_within_a_burst():
    rig = station("sdi12-pair")
    for device in rig.line.devices:
        device.seconds, device.takes_us = 15, 14_900_000  # the minute has room for three
    record = rig.sample()
    assert (record.stage, record.aux) == (123_400, 50_000)


def check_sdi12_two_gauges_from_one_concurrent_sensor():
    settings = load("sdi12-pair.json")
    settings["sensors"][0].update(command="CC")
    settings["sensors"][1].update(command="CC", address="0", value=2)
    rig = Rig(settings)
    device = Sdi12Device("0", lambda: [b"+2.0", b"+0.5"])
    device.takes_us, rig.board.lines[1].devices = 950_000, [device]
    record = rig.sample()
    assert (record.stage, record.aux, device.violations) == (200_000, 50_000, [])


def check_sdi12_pass_through_on_a_noisy_wire_ends_before_a_sample_could_be_due():
    class Crackle(Device):
        def catch_up(self, line):
            if line.busy_until + 25_000 < line.timer.us:
                line.send(b"x", line.timer.us)

    rig = station("sdi12")
    rig.ask("sdi12", "MEkh")  # 0I!
    rig.line.devices = [Crackle()]
    before = rig.timer.us
    assert rig.request("sdi12", "MEkh") == ("error", "SDI-12 replies are garbled")
    assert rig.timer.us - before < 3_000_000


def check_sdi12_wait_of_999_seconds_feeds_the_watchdog():
    settings = load("sdi12.json")
    settings["interval"], settings["sensors"][0]["burst"] = 3600, 1
    rig = Rig(settings)
    device = rig.board.lines[1].devices[0]
    device.seconds, device.takes_us = 999, 998_000_000
    fed = [0, 0]

    def feed():
        fed[:] = rig.timer.us, max(fed[1], rig.timer.us - fed[0])

    rig.board.feed_watchdog = feed
    assert rig.sample().stage == 100_000
    assert fed[1] < 2_000_000


def check_sdi12_pass_through_powers_the_sensor():
    rig = station("sdi12")
    rig.line.devices.append(Sdi12Device("5", list))
    assert not rig.line.powered
    assert rig.ask("sdi12", "NUkh") == "NTE0R0FVR0VIU0VTSU1MVkwxMDA="  # 5I!
    assert rig.request("sdi12", "N0kh") == ("error", "no SDI-12 reply")


def check_an_sdi12_status_value_gates_the_reading():
    rig = station("sdi12", status=3, good=[0, 16])
    for status, expected in (
        (b"+0", (125_000, "")),
        (b"+16", (125_000, "")),
        (b"+13", (None, "sensor_fault")),
    ):
        rig.device.values = lambda status=status: [b"+1.250", b"+4.000", status]
        assert outcome(rig) == expected
    assert rig.logger.findings() == [("sensor", "stage sensor: the sensor reports status 13")]
    rig.device.values = lambda: [b"+1.250"]
    assert outcome(rig) == (None, "sensor_fault")
