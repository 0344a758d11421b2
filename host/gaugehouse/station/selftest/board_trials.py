"""The trials of what is wired to a board: clock, sensors, battery, display and latch."""

import time
from collections.abc import Iterator
from typing import Any

from gaugehouse_shared import flags
from gaugehouse_shared.cures import SERIOUS
from gaugehouse_shared.record import Record

from ..jobs.technician import Technician
from ..state.findings import DRIFTED_CLOCK_S, clock_difference
from .outcome import FAIL, PASS, UNTRIED, Outcome, pin, port_pins

_WATCH_SECONDS = 2.5
_LIKELY_BATTERY = range(250, 3300)  # in 10 mV. Beyond, the pin is at one of its rails
_SET_CLOCK = "Run `gaugehouse set-clock`."


def _bus(board: str) -> str:
    wires = f"{pin(board, 'SCL')} and {pin(board, 'SDA')}"
    return f"3V3 and GND, and that {wires} are whole and not swapped"


def try_clock(technician: Technician) -> Outcome:
    first = technician.refresh().clock
    time.sleep(_WATCH_SECONDS)
    status = technician.refresh()
    if status.clock == first or any(f.kind == "clock_stopped" for f in status.findings):
        advice = f"{_SET_CLOCK} If this stays, change the clock module."
        return Outcome("clock", FAIL, "the chip stood still or leapt", advice)
    if not status.clock_chip:
        advice = (
            f"{_SET_CLOCK} If this stays, check the DS3231's {_bus(status.board)}. If it comes "
            "back after each power cut, change the coin cell."
        )
        return Outcome("clock", FAIL, "no DS3231 gives the time", advice)
    if abs(status.clock_error) > DRIFTED_CLOCK_S:
        measured = f"it runs, but is {clock_difference(status)} this computer's"
        return Outcome("clock", FAIL, measured, f"Check this computer's time. {_SET_CLOCK}")
    return Outcome(
        "clock", PASS, f"it runs, within {abs(status.clock_error) + 1} s of this computer"
    )


def _wiring_advice(board: str, sensor: dict[str, Any], fault: str) -> str:
    driver, power = sensor["driver"], f"its supply, which {pin(board, 'POWER')} switches"
    if driver == "voltage":
        return f"Check {power}, and its divider and the wire to {pin(board, 'ANALOG')}."
    if driver == "current-loop":
        if "ADS1115" in fault:
            return f"Check the ADS1115's {_bus(board)}, and its 'address'."
        return f"Check {power}, the loop's fuse and polarity, the shunt, and 'channel'."
    tx, rx, direction = port_pins(board, sensor["port"])
    if not any(words in fault for words in ("no SDI", "no Modbus", "garbled", "nothing")):
        return (
            f"Its wires work. Check the sensor itself, and [{sensor['role']}] in the station file."
        )
    if driver == "maxbotix":
        return f"Check its 3V3 supply, the wire to {rx}, and that its output is TTL and not RS-232."
    wires = f"Check {power}, and that {tx}, {rx} and {direction} are whole and not swapped."
    if driver == "sdi12":
        return f"{wires} Then check the data wire, GND, 'address' and 'warm_up'."
    return f"{wires} Then try A and B swapped, and check 'address', 'baud', 'parity' and 'warm_up'."


def _try_sensor(technician: Technician, sensor: dict[str, Any], reading: Record) -> Outcome:
    role, status = sensor["role"], technician.status
    part, value = f"{role} sensor", getattr(reading, role)
    faults = [f.cause.split(": ", 1)[1] for f in status.findings if f.cause.startswith(part + ": ")]
    if value is None:
        fault = faults[0] if faults else "it gives no reading"
        return Outcome(part, FAIL, fault, _wiring_advice(status.board, sensor, fault))
    measured = technician.words.reading(reading, role)
    if faults:
        advice = _wiring_advice(status.board, sensor, "")
        return Outcome(part, FAIL, f"{measured}, but {faults[0]}", advice)
    if not sensor["lowest"] <= value <= sensor["highest"]:
        advice = f"Check 'unit', 'offset' and 'range' in [{role}]."
        return Outcome(part, FAIL, f"{measured}, which is outside its range", advice)
    for doubt in status.findings:
        if doubt.severity == SERIOUS and doubt.cause.startswith(f"the {role} gauge "):
            return Outcome(part, FAIL, f"{measured}, but {doubt.cause}", doubt.cure)
    return Outcome(part, PASS, measured)


def _try_battery(board: str, reading: Record) -> Outcome:
    measured = f"{(reading.battery or 0) / 100:.2f} V"
    if reading.battery not in _LIKELY_BATTERY:
        advice = (
            f"Check the divider and the wire to {pin(board, 'ANALOG')}, the switch on "
            f"{pin(board, 'POWER')}, the fuse, and that the battery is connected."
        )
        return Outcome("battery", FAIL, measured, advice)
    if reading.flags & flags.LOW_BATTERY:
        advice = "Charge it. If a meter shows more, check 'divider' in [battery]."
        return Outcome("battery", FAIL, f"{measured}, which is low", advice)
    return Outcome(
        "battery", PASS, measured, "Compare it with a meter: an open pin can read so too."
    )


def try_sensors(technician: Technician, sensors: list[dict[str, Any]]) -> Iterator[Outcome]:
    reading = technician.logger.measure()
    board = technician.refresh().board
    for sensor in sensors:
        if sensor["role"] == "battery":
            yield _try_battery(board, reading)
        else:
            yield _try_sensor(technician, sensor, reading)


def try_display(technician: Technician) -> Outcome:
    found = technician.logger.attempt("display")
    if found["answers"]:
        return Outcome("display", PASS, "it answers", "Look at it: it should now show the reading.")
    if found["at_other_address"]:
        advice = "Change 'address' in [display]: it is 0x3C or 0x3D."
        return Outcome("display", FAIL, "it answers at the other address", advice)
    advice = f"Check the display's {_bus(technician.status.board)}."
    return Outcome("display", FAIL, "it does not answer", advice)


def try_latch(technician: Technician) -> Outcome:
    found, status = technician.logger.attempt("latch"), technician.status
    hold = pin(status.board, "HOLD")
    again = "Unplug USB until the next sample is over, plug it in, and run this again."
    if not found["takes_alarm"]:
        return Outcome("latch", FAIL, "the clock chip takes no alarm", "Mend the clock first.")
    if any(finding.kind == "latch" for finding in status.findings):
        advice = (
            f"Check the button, and that the MOSFET on {hold} and the timer let go of the gate."
        )
        return Outcome("latch", FAIL, "the board did not switch off", advice)
    if found["missed"] == "alarm":
        advice = f"Check the battery, and the wire from the DS3231's INT/SQW to the gate. {again}"
        return Outcome("latch", FAIL, "the alarm rang, and the board did not come on", advice)
    if found["missed"] == "hold":
        advice = f"Check {hold} and its MOSFET, and that the battery is charged. {again}"
        return Outcome("latch", FAIL, "the board came on, and went off before its sample", advice)
    if found["woken"]:
        return Outcome("latch", PASS, "the alarm has switched the board on for a sample")
    return Outcome("latch", UNTRIED, "the alarm is set, but USB has kept the board on", again)
