"""The simulated board: the hardware beneath the unmodified firmware."""

import time

from .devices.ads1115 import Ads1115Bus
from .devices.line import Line
from .timer import SimulatedTimer
from .wiring import Probe

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gaugehouse_firmware.hardware import Fields, Filesystem, I2c, Port, Radio, Rtc, Timer, Uart

    from .devices.sim7080 import Sim7080
    from .devices.ssd1306 import Ssd1306
    from .river import River


class Restart(BaseException):
    """The firmware asked for a reset."""


class SimulatedBoard:
    def __init__(
        self, files: "Filesystem", port: "Port", river: "River", ticks: SimulatedTimer | None = None
    ) -> None:
        self.name = "simulated"
        self.boot_cause = "power on"
        self.chunk_bytes = 200
        self.analog_range = (50_000, 3_250_000)
        self.files = files
        self.port = port
        self.rtc: Rtc = river
        self.ticks = ticks or SimulatedTimer()
        self.timer: Timer = self.ticks
        self.converters = Ads1115Bus(self.ticks)
        self.i2c: I2c = self.converters
        self.lines = {number: Line(self.ticks, []) for number in (1, 2)}
        self.is_hurried: Callable[[], bool] = lambda: False  # waits then take no real time
        self._idled_at = time.time()
        self._river = river
        self._analog: Probe | None = None
        self.modem: Sim7080 | None = None
        self._modem_port = 0
        self.has_press = False
        self.heap_bytes = 240_000

    def wire_up(self, settings: "Fields") -> None:
        for line in self.lines.values():
            line.devices = []
        self.converters.inputs = {}
        self._modem_port = settings.get("uplink", {}).get("port", 0)
        for sensor in settings["sensors"]:
            probe = Probe(self._river, sensor)
            if sensor["driver"] == "voltage":
                self._analog = probe
            elif sensor["driver"] == "current-loop":
                probe.connect(self.converters)
            else:
                probe.join(self.lines[sensor["port"]].devices)

    def plug_display(self, settings: "Fields") -> "Ssd1306 | None":
        """Put a new one on the bus, if the settings have one."""
        self.i2c = self.converters
        if "display" not in settings:
            return None
        from .devices import ssd1306

        self.i2c = display = ssd1306.Ssd1306(self.converters, settings["display"]["address"])  # type: ignore[assignment]
        return display

    def uart(self, number: int) -> "Uart":
        if number != self._modem_port:
            return self.lines[number]
        if self.modem is None:
            from .devices import sim7080

            self.modem = sim7080.Sim7080(self.ticks, self.radio(True))
        return self.modem

    def radio(self, is_modems: bool = False) -> "Radio":
        from .radio import ComputerRadio

        return ComputerRadio(is_modems)

    def prepare_radio(self, uplink: "Fields | None") -> None:
        """The computer has memory to spare."""

    def heap_used(self) -> int:
        return 80_000  # as on a Pico. The computer's own figure would say nothing of a board

    def heap_limit(self, uplink: "Fields | None") -> int:
        return self.heap_bytes

    def unload_code(self, kept: list[str]) -> None:
        """It would have to be compiled again."""

    def power_sensors(self, on: bool) -> None:
        for line in self.lines.values():
            line.powered = on

    def analog_microvolts(self) -> int:
        return round(((self._analog and self._analog.reading()) or 0) * 1e6)

    def feed_watchdog(self) -> None:
        """It has none."""

    def idle(self, milliseconds: int, may_sleep: bool) -> None:
        if self.is_hurried():
            self.ticks.sleep_us(milliseconds * 1000)
        else:
            # The time at work counts too, or the clock chip would seem to outrun the ticks.
            self.port.wait(milliseconds)
            self.ticks.sleep_us(max(0, round((time.time() - self._idled_at) * 1e6)))
        self._idled_at = time.time()

    def sleeps_badly(self) -> bool:
        return False

    def has_usb_power(self) -> bool | None:
        return True  # so a latched station stays on

    def is_pressed(self) -> bool:
        is_new, self.has_press = self.has_press, False
        return is_new

    def dismiss_backstop(self) -> None:
        """It has none."""

    def switch_off(self) -> None:
        """It has no latch."""

    def restart(self, for_maintenance: bool) -> None:
        raise Restart(for_maintenance)
