"""A 4-20 mA sensor, read across a shunt by an ADS1115. Its unit is the loop's whole span."""

from gaugehouse_shared.compat import const
from gaugehouse_shared.flags import AT_LEAST, NO_REPLY, SENSOR_FAULT, SENSOR_RANGE
from gaugehouse_shared.settings import RAW_PER_UNIT

from .sensor import Sensor, SensorError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..hardware import Fields, I2c, Task
    from ..timekeeping.clock import Uptime

_CONVERSION = const(0)
_CONFIG = const(1)
_START_AIN0 = const(0xC303)  # one conversion, ±4.096 V, 8 a second
_MICROVOLTS_PER_COUNT = const(125)
_LONGEST_MS = const(300)
# A transmitter stops following the water at 3.8 and 20.5 mA (NAMUR NE43), before any fault.
_LEAST_TRUE_NA = const(3_900_000)
_MOST_TRUE_NA = const(20_100_000)


class CurrentLoopSensor(Sensor):
    def __init__(self, i2c: "I2c", uptime: "Uptime", settings: "Fields") -> None:
        self._i2c = i2c
        self._uptime = uptime
        self._address: int = settings["address"]
        self._start = (_START_AIN0 | settings["channel"] << 12).to_bytes(2, "big")
        self._milliohms: int = settings["shunt_milliohms"]
        self._rises: bool = settings["multiply"] > 0

    def measure(self, deadline_ms: int) -> "Task[int]":
        yield 0
        try:
            counts = self._convert()
        except OSError:
            self._i2c.unjam()
            raise SensorError(NO_REPLY, "the ADS1115 does not answer")
        nanoamps = counts * _MICROVOLTS_PER_COUNT * 1_000_000 // self._milliohms
        if not 3_600_000 < nanoamps < 21_000_000:
            side = "under 3.6" if nanoamps < 4_000_000 else "over 21"
            raise SensorError(SENSOR_FAULT, f"the loop current is {side} mA")
        self.flags = 0
        if not _LEAST_TRUE_NA < nanoamps < _MOST_TRUE_NA:
            flooded = (nanoamps > _LEAST_TRUE_NA) == self._rises
            self.flags = SENSOR_RANGE | (AT_LEAST if flooded else 0)
        return (nanoamps - 4_000_000) * RAW_PER_UNIT // 16_000_000

    def _convert(self) -> int:
        """Convert without yielding, as two gauges may be on the one chip."""
        self._i2c.write(self._address, _CONFIG, self._start)
        limit_ms = self._uptime.ms() + _LONGEST_MS
        while self._uptime.ms() < limit_ms:
            self._uptime.pause_us(10_000)
            if self._i2c.read(self._address, _CONFIG, 2)[0] & 0x80:
                counts = int.from_bytes(self._i2c.read(self._address, _CONVERSION, 2), "big")
                return counts - 0x10000 if counts & 0x8000 else counts
        raise SensorError(NO_REPLY, "the ADS1115 does not finish converting")
