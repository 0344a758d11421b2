"""The Modbus driver against a simulated sensor that keeps the timing, and that misbehaves."""

from sensor_rig import outcome, station, tamper

from gaugehouse_boards.sim.devices.line import Device, checksum
from gaugehouse_firmware.drivers import modbus
from gaugehouse_firmware.drivers.wire import crc16


def check_the_modbus_crc_matches_the_specification():
    assert modbus.with_crc(b"\x01\x03\0\0\0\x02")[-2:] == b"\xc4\x0b"
    assert checksum(bytes(range(256)), 0xFFFF) == crc16(bytes(range(256)), 0xFFFF)


def check_modbus_types_and_orders():
    for order, data in (
        ("ABCD", "3f9df3b6"),
        ("CDAB", "f3b63f9d"),
        ("BADC", "9d3fb6f3"),
        ("DCBA", "b6f39d3f"),
    ):
        rig = station("modbus", order=order)
        rig.device.data = lambda data=data: bytes.fromhex(data)
        assert outcome(rig) == (123_400, "")
        assert rig.device.violations == []
    for kind, data, value in (
        ("int16", "fffe", -2),
        ("uint16", "fffe", 65534),
        ("int32", "fffffffe", -2),
    ):
        assert modbus.decode(bytes.fromhex(data), kind, "ABCD") == value * 10_000_000


def check_modbus_nan_infinity_and_sentinels():
    for data in ("7fc00000", "7f800000", "ff800000", "c61c3c00", "c479ff5c"):
        rig = station("modbus")
        rig.device.data = lambda data=data: bytes.fromhex(data)
        assert outcome(rig) == (None, "sensor_fault"), data


def check_modbus_stray_zero_and_echo():
    # At this register, the echo and the zero together have a sound CRC and the form of a reply.
    rig = station("modbus", register=0x0400, function=4)
    rig.line.echoes = True
    tamper(rig.device, lambda data: b"\0" + data)
    assert outcome(rig) == (123_400, "")


def check_modbus_exception_damage_and_silence():
    rig = station("modbus")
    rig.device.register = 7
    assert outcome(rig) == (None, "sensor_fault")
    assert "exception 2" in rig.logger.findings()[0][1]
    rig.device.register = 0
    tamper(rig.device, lambda data: data[:4] + bytes([data[4] ^ 1]) + data[5:])
    assert outcome(rig) == (None, "bad_reply")
    rig.line.devices = []
    assert outcome(rig) == (None, "no_reply")


def check_modbus_late_reply_is_not_taken_for_the_other_gauges():
    for delay_us in (600_000, 900_000, 1_700_000, 3_000_000):
        rig = station("modbus-pair")

        class SlowSensor(Device):
            def hear(self, line, data, start, end, sensor=rig.line.devices[0]):
                if start >= line.busy_until + 4000:  # deaf until it has answered
                    sensor.hear(line, data, start, end)

        for device in rig.line.devices:
            device.delay_us = delay_us
        rig.line.devices = [SlowSensor()]
        for _ in range(2):
            record = rig.sample()
            assert (record.stage, record.aux) == (123_400, 50_000), delay_us


def check_the_simulated_line_loses_a_character_if_the_driver_lets_go_early():
    rig = station("modbus")
    rig.line.configure(9600, 8, "N", 1, False)
    rig.timer.sleep_us(10_000)
    rig.line.drive(True)
    rig.line.write(modbus.with_crc(b"\x01\x03\0\0\0\x02"))
    rig.timer.sleep_us(8 * rig.line.character_us - 50)
    rig.line.drive(False)
    assert rig.device.violations == ["a damaged frame"]


def check_a_modbus_status_register_gates_the_reading_on_both_sides():
    rig = station("modbus", status=4, good=[0], burst=1)
    assert outcome(rig) == (123_400, "")
    for before, after in ((3, 3), (3, 0), (0, 3)):
        rig.device.others[4] = lambda before=before: bytes([0, before])
        rig.device.data = lambda after=after: (
            rig.device.others.update({4: bytes([0, after])}) or bytes(4)
        )
        assert outcome(rig) == (None, "sensor_fault")
    assert rig.device.violations == []
