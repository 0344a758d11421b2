"""What each kind of sensor reads as: loops, voltages, radars, ultrasonic and pressure sensors."""

import struct

from rig import Rig, load
from sensor_rig import outcome, station

from gaugehouse_shared.flags import flag_names


def check_current_loop():
    for counts, expected in (
        (3200, (0, "")),
        (16000, (400_000, "")),
        (9600, (200_000, "")),
        (16400, (412_500, "sensor_range at_least")),  # 20.5 mA
        (16640, (420_000, "sensor_range at_least")),  # 20.8 mA
        (3040, (-5000, "sensor_range")),  # 3.8 mA
        (2880, (None, "sensor_fault")),
        (16800, (None, "sensor_fault")),
        (-3, (None, "sensor_fault")),
    ):
        rig = station("current-loop")
        rig.board.converters.inputs[0x48, 0] = lambda counts=counts: counts / 8000
        assert outcome(rig) == expected, counts
    rig.board.converters.takes_us = 10**12
    assert outcome(rig) == (None, "no_reply")
    rig.board.converters.inputs = {}
    assert outcome(rig) == (None, "no_reply")


def check_a_saturated_loop_that_falls_as_the_water_rises_is_at_least_at_its_low_end():
    rig = station("current-loop", multiply=-1, divide=25, offset=400_000)
    rig.board.converters.inputs[0x48, 0] = lambda: 0.38
    assert outcome(rig) == (405_000, "sensor_range at_least")
    assert "sensor_limit" in [kind for kind, _ in rig.logger.findings()]


def check_radars_by_model():
    rig = station("cs475")
    rig.device.values = lambda: [b"+1.250", b"+10.000", b"+0"]
    assert outcome(rig) == (500_000 - 304_800, "")
    rig.device.values = lambda: [b"+1.250", b"+4.000", b"+13"]
    assert outcome(rig) == (None, "sensor_fault")
    rig = station("rls")
    for distance, expected in ((b"+0.401", (459_900, "")), (b"+0.400", (460_000, "at_least"))):
        rig.device.values = lambda distance=distance: [distance]
        assert outcome(rig) == expected


def check_maxbotix():
    rig = station("maxbotix", burst=1)
    assert outcome(rig) == (123_400, "")  # past the banner
    rig.river.levels["stage"] = 200_000
    rig.run(30)
    rig.line.send(b"R1111\r" * 9, rig.timer.us)
    assert outcome(rig) == (200_000, "")  # past the old frames
    rig.river.levels["stage"] = 340_000
    assert outcome(rig) == (320_000, "at_least")
    rig.river.levels["stage"] = None
    assert outcome(rig) == (None, "sensor_fault")
    rig = station("maxbotix", no_target_mm=9999)
    for frame, expected in ((b"R5000\r", (-150_000, "")), (b"R9999\r", (None, "sensor_fault"))):
        rig.device.frame = lambda frame=frame: frame
        assert outcome(rig) == expected


def check_a_level_at_either_end_of_the_analog_range_is_flagged():
    rig = station("voltage")
    for stage, flags in ((0, "sensor_range"), (100_000, ""), (330_000, "sensor_range")):
        rig.river.levels["stage"] = stage
        assert outcome(rig) == (stage, flags)


def check_a_sealed_pressure_sensor_is_freed_of_the_air_and_follows_the_temperature():
    rig = Rig(load("sealed.json"))
    assert abs(rig.sample().stage - 100_000) <= 1  # the simulated sensor feels the air too
    sensor, barometer = (rig.board.lines[port].devices[0] for port in (1, 2))
    barometer.data = lambda: struct.pack(">f", 14 * 68.94757)
    for celsius, metres in ((4, 70309), (10, 70328), (20, 70433), (30, 70614), (-9999, 70307)):
        sensor.values = lambda celsius=celsius: [b"+15", f"{celsius:+d}".encode()]
        record = rig.sample()
        assert abs(record.stage - 50_000 - metres) <= 5, (celsius, record.stage)
    assert "channel_fault" in flag_names(record.flags)
    for psi, stage, flag in ((b"+14", 50_000, "sensor_range"), (b"+0", None, "sensor_fault")):
        sensor.values = lambda psi=psi: [psi, b"+10"]
        record = rig.sample()
        assert flag in flag_names(record.flags)
        assert record.stage == stage or abs(record.stage - stage) <= 5
    sensor.values = lambda: [b"+15", b"+10"]
    barometer.data = lambda: struct.pack(">f", 96.5)
    assert "stage_suspect" in flag_names(rig.sample().flags)
    rig.board.lines[2].devices = []
    record = rig.sample()
    assert record.stage is None and "sensor_fault" in flag_names(record.flags)
    assert "sensor" in [kind for kind, _ in rig.logger.findings()]


def check_a_loop_may_be_spanned_in_a_pressure():
    rig = Rig(load("vented-loop.json"))
    rig.board.converters.inputs[0x48, 0] = lambda: 1.2  # 12 mA, and so 10 kPa
    assert abs(rig.sample().stage - (200_000 + 10_000 / 1025 / 9.80665 * 1e5)) < 2
