"""Taking a sample, whatever the driver: bursts, checks, channels, power and punctuality."""

from rig import START, Rig, load
from sensor_rig import in_turn, outcome, station, tamper

from gaugehouse_boards.sim.devices.line import Device
from gaugehouse_shared.flags import flag_names


class Babbler(Device):
    def catch_up(self, line):
        while line.busy_until < line.timer.us:
            line.send(b"0+R1x" * 4, max(line.busy_until, line.timer.us - 300_000))


def check_sensors_are_powered_only_from_warm_up_to_the_end_of_a_sample():
    rig = station("sdi12")
    switched, heard = [], []
    power = rig.board.power_sensors
    rig.board.power_sensors = lambda on: (switched.append((on, rig.timer.us)), power(on))
    tamper(rig.device, lambda text: heard.append(rig.timer.us) or text)
    rig.sample()
    assert [on for on, _ in switched] == [True, False]
    assert switched[0][1] + 2_000_000 <= heard[0] < heard[-1] <= switched[1][1]


def check_a_burst_takes_the_median():
    rig = station("sdi12", burst=5)
    rig.device.values = in_turn([b"+1.0"], [b"+7.5"], [b"+1.2"], [b"-3"], [b"+1.1"])
    assert outcome(rig) == (110_000, "")


def check_range_spike_stuck_and_low_battery():
    rig = station("modbus", highest=200_000, spike=50_000, stuck=120)
    found = []
    for stage, battery in (
        (100, 12),
        (140, 12),
        (195, 12),
        (201, 11),
        (199, 12),
        (199, 12),
        (199, 12),
    ):
        rig.river.levels.update(stage=stage * 1000, battery=battery * 100)
        found.append(outcome(rig)[1])
    assert found == ["", "", "spike", "sensor_range low_battery", "", "", "stuck"]
    assert rig.logger.sampling.last.battery == 1200


def check_a_station_file_does_not_clear_a_stuck_sensor_or_a_floods_pace():
    rig = station("modbus", stuck=120)
    settings = dict(rig.logger.setup.settings, interval=900)
    settings["fast"] = {"interval": 60, "above": 100_000, "margin": 5000, "rise": 10**6}
    assert rig.configure(settings)[0] == "ok"
    assert [outcome(rig)[1] for _ in range(3)] == ["", "", "stuck"]
    for limit, answer in ((0, "error"), (10**9, "ok")):
        rig.board.heap_limit = lambda uplink, limit=limit: limit
        last = rig.logger.sampling.last.time
        assert rig.configure(dict(settings, display={"address": 60, "flipped": False}))[0] == answer
        assert (outcome(rig)[1], rig.logger.sampling.last.time) == ("stuck", last + 60)


def check_a_dead_slow_or_babbling_sensor_delays_nothing():
    for name in ("sdi12", "modbus", "maxbotix", "current-loop"):
        for trouble in ("dead", "slow", "babbling"):
            settings = load(name + ".json")
            settings["interval"], settings["sensors"][0]["burst"] = 10, 25
            rig = Rig(settings)
            line = rig.board.lines[1]
            rig.board.converters.takes_us = 290_000 if trouble == "slow" else 10**12
            for device in line.devices:
                device.seconds, device.takes_us, device.delay_us = 999, 999_000_000, 490_000
            if trouble != "slow":
                line.devices = [Babbler()] if trouble == "babbling" else []
            longest = 0
            while rig.logger.log.count < 3:
                before = rig.timer.us
                rig.ask("status")
                longest = max(longest, rig.timer.us - before)
                rig.timer.sleep_us(100_000)
            records = list(rig.records())
            assert [r.time - START for r in records] == [10, 20, 30], (name, trouble)
            assert longest < 1_200_000, (name, trouble, longest)
            assert trouble == "slow" or all(r.stage is None for r in records)


def check_four_channels_share_their_sensors_and_a_fault_of_one_spares_the_discharge():
    rig = Rig(load("channels.json"))
    rig.push(load("first.bundle"))
    sdi12, modbus = (rig.board.lines[port].devices[0] for port in (1, 2))
    measurements = []
    sdi12.values = lambda: measurements.append(1) or [b"+1.2", b"-457", b"+50.0"]
    modbus.data, modbus.others[2] = lambda: bytes.fromhex("42c50000"), lambda: b"\x01\x02"
    rig.sample()
    (record,) = rig.records()
    found = (record.stage, record.velocity, record.temperature, record.air_pressure, record.rain)
    assert found == (120_000, -45_700, 1000, 98_500, 258_000) and record.flags == 0
    assert len(measurements) == 3 and sdi12.violations == []
    rig.board.lines[2].devices = []
    record = rig.sample()
    assert (record.air_pressure, flag_names(record.flags)) == (None, ["channel_fault"])
    assert record.discharge and [kind for kind, _ in rig.logger.findings()] == ["channel"] * 2


def check_it_sleeps_through_a_warm_up_and_a_concurrent_wait_but_not_a_service_request():
    for command, least, most in (("CC", 24_900, 25_000), ("MC", 4900, 5000)):
        settings = load("concurrent.json")
        settings["sensors"][0]["command"] = command
        rig, slept = Rig(settings), []
        device = rig.board.lines[1].devices[0]
        device.seconds, device.takes_us = 20, 19_000_000
        rig.sample(3)

        def idle(milliseconds, may_sleep, rig=rig, slept=slept):
            if may_sleep and milliseconds > 200 and rig.logger.sampling.is_sampling():
                slept.append(milliseconds)
            rig.timer.sleep_us(1000 * milliseconds)

        rig.board.idle = idle
        assert rig.sample().stage == 100_000
        assert least - 200 <= sum(slept) <= most and device.violations == [], slept
