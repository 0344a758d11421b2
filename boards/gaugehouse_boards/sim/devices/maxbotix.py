"""A simulated MaxBotix range finder, which sends six frames a second whether or not it is read."""

from .line import Device, Line

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_FRAME_US = 166_000
_BANNER = b"HRXL-MaxSonar-WR\rPN:MB7389\rRoHS 24b 078 0511\rTempI\r"


class MaxbotixDevice(Device):
    def __init__(self, millimetres: "Callable[[], float | None]", no_target: int = 5000) -> None:
        self.millimetres = millimetres
        self.no_target = no_target
        self._next: int | None = None

    def frame(self) -> bytes:
        distance = self.millimetres()
        reported = self.no_target if distance is None else min(round(distance), self.no_target)
        return f"R{max(reported, 300):04d}\r".encode()

    def catch_up(self, line: Line) -> None:
        if line.format != (9600, 8, "N", 1, False):
            return
        if self._next is None:
            self._next = line.send(_BANNER, line.timer.us)
        self._next = max(self._next, line.timer.us - 50 * _FRAME_US)
        while self._next <= line.timer.us:
            line.send(self.frame(), self._next)
            self._next += _FRAME_US
