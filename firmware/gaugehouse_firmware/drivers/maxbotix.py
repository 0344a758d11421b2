"""A MaxBotix HRXL range finder with TTL serial output. Its unit is the millimetre."""

from gaugehouse_shared.compat import const
from gaugehouse_shared.flags import AT_LEAST, BAD_REPLY, NO_REPLY, SENSOR_FAULT
from gaugehouse_shared.settings import RAW_PER_UNIT

from .sensor import Sensor, SensorError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..hardware import Fields, Task
    from .wire import Wire

_LONGEST_MS = const(2500)


class MaxbotixSensor(Sensor):
    def __init__(self, wire: "Wire", settings: "Fields") -> None:
        self._wire = wire
        self._nearest: int = settings["nearest_mm"]
        self._no_target: int = settings["no_target_mm"]

    def measure(self, deadline_ms: int) -> "Task[int]":
        millimetres = yield from self._next_frame()
        if millimetres >= self._no_target:
            raise SensorError(SENSOR_FAULT, "the range finder sees no target")
        self.flags = AT_LEAST if millimetres <= self._nearest else 0
        return millimetres * RAW_PER_UNIT

    def _next_frame(self) -> "Task[int]":
        wire = self._wire
        wire.configure(9600, 8, "N", 1, False)
        wire.drain()  # it sends all the time, and what is waiting may be from the last sample
        limit_ms = wire.uptime.ms() + _LONGEST_MS
        pending = b""
        heard = False
        while wire.uptime.ms() < limit_ms:
            yield 20
            *lines, pending = (pending[-8:] + wire.uart.read()).split(b"\r")
            heard = heard or bool(lines or pending)
            for line in lines:
                if len(line) == 5 and line[:1] == b"R" and line[1:].isdigit():
                    return int(line[1:].decode())
        if heard:
            raise SensorError(BAD_REPLY, "the range finder's frames are garbled")
        raise SensorError(NO_REPLY, "the range finder sends nothing")
