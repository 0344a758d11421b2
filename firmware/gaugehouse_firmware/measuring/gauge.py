"""One sensor's part of a sample: a burst, its median, and the checks on it."""

from gaugehouse_shared import flags
from gaugehouse_shared.errors import in_words
from gaugehouse_shared.quantities import HIGHEST_STAGE, LOWEST_STAGE

from ..drivers.sensor import Sensor, SensorError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gaugehouse_shared.record import Record

    from ..hardware import Fields, Task
    from ..timekeeping.clock import Uptime


class Gauge:
    def __init__(self, sensor: Sensor, settings: "Fields", trim: int) -> None:
        self._sensor = sensor
        self.settings = settings
        self.role: str = settings["role"]
        # What goes wrong with these says nothing of the discharge.
        self.is_aside = self.role in ("temperature", "air_pressure", "rain")
        self.trim = trim  # from the staff gauge, on top of the station file's offset
        self.fault = ""
        self.at_limit = False  # the latest reading was at an end of what the sensor can read
        self._burst: list[tuple[int, int]] = []
        self._failure = (0, "")
        self._previous: int | None = None
        self.changed_at = 0

    @property
    def offset(self) -> int:
        return int(self.settings["offset"] + self.trim)

    def begin(self) -> None:
        self._burst = []
        self._failure = (flags.NO_REPLY, "no reading came before the next sample was due")

    def burst(self, deadline_ms: int, spared_ms: int, uptime: "Uptime") -> "Task[None]":
        """Once it has a reading, it starts none that would run into the time to be spared."""
        began = uptime.ms()
        for _ in range(self.settings["burst"]):
            took, began = uptime.ms() - began, uptime.ms()
            if spared_ms and self._burst and began + took > deadline_ms - spared_ms:
                return
            try:
                raw = yield from self._sensor.measure(deadline_ms)
                blind = "nearest" in self.settings and raw <= self.settings["nearest"]
                found = self._sensor.flags | (flags.AT_LEAST if blind else 0)
                self._burst.append((self._scaled(raw), found))
            except SensorError as error:
                self._failure = (error.args[0], error.args[1])
                # One that was already dead last time gets no second chance, to spare the battery.
                if error.args[0] == flags.NO_REPLY and not self._burst and self.fault:
                    return
            except Exception as error:  # one sensor must not cost the others' readings
                self._failure = (flags.SENSOR_FAULT, in_words(error) or repr(error))
            yield 0

    def _scaled(self, raw: int) -> int:
        settings = self.settings
        # A sentinel sent as a float32 is good to seven figures only.
        if any(abs(raw - mark) <= abs(mark) >> 22 for mark in settings["sentinels"]):
            raise SensorError(flags.SENSOR_FAULT, "the sensor sent its mark for no value")
        divide = settings["divide"]
        value: int = (2 * raw * settings["multiply"] + divide) // (2 * divide) + self.offset
        if not LOWEST_STAGE <= value <= HIGHEST_STAGE:
            raise SensorError(flags.OUT_OF_RANGE, "the reading is past the logger's range")
        return value

    def finish(self, record: "Record", doubted: list[str]) -> None:
        """Put the median of the good readings in the record, or else the cause.

        `doubted` gathers the roles whose readings are flagged.
        """
        if self.role == "stage":
            record.offset = self.offset
        if not self._burst:
            self._flag(record, self._failure[0])
            self.fault, self.at_limit = self._failure[1], False
            return
        self.fault = ""
        self._burst.sort()
        low, high = self._burst[(len(self._burst) - 1) // 2], self._burst[len(self._burst) // 2]
        value = low[0] + (high[0] - low[0]) // 2
        self.at_limit = bool(low[1] | high[1])
        if "pressure" in self.settings:
            level = self._level(value, record, doubted)
            if level is None:
                record.flags |= flags.SENSOR_FAULT
                return
            value = level
        setattr(record, self.role, value)
        if found := low[1] | high[1] | self._doubts(value, record.time):
            self._flag(record, found)
            doubted.append(self.role)

    def _level(self, value: int, record: "Record", doubted: list[str]) -> int | None:
        from gaugehouse_shared.pressure import LEAST_DEPTH, WET_DEPTH, depth_of

        terms = self.settings["pressure"]
        base = self.offset - terms["zero"]  # the stage of the sensor
        temperature = None if "temperature" in doubted else record.temperature
        depth = depth_of(
            value - base, record.air_pressure, terms["per_pascal"], temperature, terms["swells"]
        )
        if terms["per_pascal"] and "air_pressure" in doubted:
            record.flags |= flags.STAGE_SUSPECT
        if depth is None:
            self.fault = "it is not vented, and there is no air pressure to take off"
        elif depth < LEAST_DEPTH:
            self.fault = "it reads less than the air's pressure"
        else:
            record.flags |= flags.SENSOR_RANGE if depth < WET_DEPTH else 0
            return depth + base
        return None

    def _flag(self, record: "Record", found: int) -> None:
        record.flags |= flags.CHANNEL_FAULT if found and self.is_aside else found

    def _doubts(self, value: int, time: int) -> int:
        settings = self.settings
        found = 0
        if value < settings["lowest"] and self.role == "battery":
            found |= flags.LOW_BATTERY
        elif not settings["lowest"] <= value <= settings["highest"]:
            found |= flags.SENSOR_RANGE
        if self._previous is not None:
            change = abs(value - self.offset - self._previous)
            if 0 < settings["spike"] < change:
                found |= flags.SPIKE
            if not change and 0 < settings["stuck"] <= time - self.changed_at:
                found |= flags.STUCK
        return found

    def resume(self, last: "Record") -> None:
        """Take up, after a restart, what was wrong at the last sample."""
        failures = flags.NO_REPLY | flags.BAD_REPLY | flags.SENSOR_FAULT | flags.OUT_OF_RANGE
        failed = last.flags & (flags.CHANNEL_FAULT if self.is_aside else failures)
        if failed and getattr(last, self.role) is None:
            self.fault = "it gave no reading at the last sample"
        self.at_limit = self.role == "stage" and bool(last.flags & flags.AT_LEAST)

    def take_over(self, earlier: "Gauge") -> None:
        """Go on with the checks of the same sensor, as an earlier station file set it up."""
        self._previous, self.changed_at = earlier._previous, earlier.changed_at
        self.fault, self.at_limit = earlier.fault, earlier.at_limit

    def remember(self, record: "Record") -> None:
        """Take note of a logged record, for the checks on the next."""
        value = getattr(record, self.role)
        if value is not None:
            # Without its offset, so that setting the stage is not taken for a spike.
            value -= (record.offset or 0) if self.role == "stage" else self.offset
            if value != self._previous or record.time < self.changed_at:
                self._previous, self.changed_at = value, record.time
