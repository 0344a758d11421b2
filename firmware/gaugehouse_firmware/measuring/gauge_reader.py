"""Takes a sample from all the gauges at once, a little at a time."""

from gaugehouse_shared.compat import const
from gaugehouse_shared.errors import FormatError

from ..drivers.sensor import Sensor, SensorError
from ..drivers.wire import Wire
from .gauge import Gauge

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gaugehouse_shared.record import Record

    from ..hardware import Board, Fields, Task
    from ..timekeeping.clock import Uptime

_KEEP_POWER_MS = const(300_000)
_PASS_THROUGH_MS = const(1500)


class GaugeReader:
    def __init__(
        self, board: "Board", uptime: "Uptime", settings: "Fields", trims: dict[str, int]
    ) -> None:
        self._board = board
        self._uptime = uptime
        self._warm_up_ms: int = settings["warm_up_ms"]
        self._shares_time = bool(settings.get("uplink"))
        self._wires: dict[int, Wire] = {}
        self._warm_at: int | None = None
        self._keep_power_until = 0
        self.gauges = [
            Gauge(self._sensor(sensor), sensor, trims.get(sensor["role"], 0))
            for sensor in settings["sensors"]
        ]
        self.rest()

    def _wire(self, port: int) -> Wire:
        if port not in self._wires:
            self._wires[port] = Wire(self._board.uart(port), self._uptime)
        return self._wires[port]

    def _sensor(self, settings: "Fields") -> Sensor:
        # Only the drivers in use are loaded, to spare the heap.
        driver = settings["driver"]
        if driver == "sdi12":
            from ..drivers.sdi12 import Sdi12Sensor

            return Sdi12Sensor(self._wire(settings["port"]), settings)
        if driver == "modbus":
            from ..drivers.modbus import ModbusSensor

            return ModbusSensor(self._wire(settings["port"]), settings)
        if driver == "maxbotix":
            from ..drivers.maxbotix import MaxbotixSensor

            return MaxbotixSensor(self._wire(settings["port"]), settings)
        if driver == "current-loop":
            from ..drivers.current_loop import CurrentLoopSensor

            return CurrentLoopSensor(self._board.i2c, self._uptime, settings)
        from ..drivers.voltage import VoltageSensor

        return VoltageSensor(self._board, settings["role"] != "battery")

    def _power_up(self) -> int:
        """Return the milliseconds until the sensors are warm."""
        if self._warm_at is None:
            self._board.power_sensors(True)
            self._warm_at = self._uptime.ms() + self._warm_up_ms
        return max(0, self._warm_at - self._uptime.ms())

    def rest(self) -> None:
        """Switch the sensors off, unless they have no warm-up or a technician is talking to one."""
        if not self._warm_up_ms:
            self._power_up()
        elif self._uptime.ms() >= self._keep_power_until:
            self._board.power_sensors(False)
            self._warm_at = None

    def sample(self, record: "Record", deadline_ms: int) -> "Task[None]":
        """Fill in the record by the deadline. Closed sooner, it fills in what it has."""
        for gauge in self.gauges:
            gauge.begin()
        # Nothing is uploaded during a sample, so slow repeats must not fill a flood's interval.
        spared_ms = (deadline_ms - self._uptime.ms()) // 2 if self._shares_time else 0
        bursts = [gauge.burst(deadline_ms, spared_ms, self._uptime) for gauge in self.gauges]
        ready_at = [self._uptime.ms() + self._power_up()] * len(bursts)
        try:
            while bursts and self._uptime.ms() < deadline_ms:
                turn = ready_at.index(min(ready_at))
                wait = min(ready_at[turn], deadline_ms) - self._uptime.ms()
                if wait <= 0:
                    try:
                        # The extra millisecond sends it behind any other that is ready.
                        ready_at[turn] = next(bursts[turn]) + self._uptime.ms() + 1
                    except StopIteration:
                        del bursts[turn], ready_at[turn]
                yield max(wait, 0)
        finally:
            for burst in bursts:
                burst.close()
            doubted: list[str] = []
            # A pressure's level needs the channels first.
            for gauge in sorted(self.gauges, key=lambda gauge: not gauge.is_aside):
                gauge.finish(record, doubted)
            self.rest()

    def pass_through(self, command: bytes) -> bytes | None:
        """Return an SDI-12 sensor's reply, or None while it is warming up."""
        from ..drivers.sdi12 import exchange

        ports = [g.settings["port"] for g in self.gauges if g.settings["driver"] == "sdi12"]
        if not ports:
            raise FormatError("the station file names no SDI-12 sensor")
        self._keep_power_until = self._uptime.ms() + _KEEP_POWER_MS
        if self._power_up():
            return None
        task = exchange(self._wires[ports[0]], command, lambda _: True)
        started = self._uptime.ms()
        try:
            # Only noise makes the tries take this long, and a sample may soon be due.
            while self._uptime.ms() - started < _PASS_THROUGH_MS:
                next(task)
            raise FormatError("SDI-12 replies are garbled")
        except StopIteration as finished:
            reply: bytes = finished.args[0]
            return reply
        except SensorError as error:
            raise FormatError(error.args[1])
