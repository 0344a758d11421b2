"""The board's analog pin, for the battery's divider or a sensor. Its unit is the volt."""

from gaugehouse_shared.flags import SENSOR_RANGE
from gaugehouse_shared.settings import RAW_PER_UNIT

from .sensor import Sensor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..hardware import Board, Task


class VoltageSensor(Sensor):
    def __init__(self, board: "Board", is_level: bool) -> None:
        self._board = board
        self._is_level = is_level

    def measure(self, deadline_ms: int) -> "Task[int]":
        yield 1
        microvolts = self._board.analog_microvolts()
        least, most = self._board.analog_range
        # A cut cable would pass for low water, and a flood would be clipped.
        self.flags = SENSOR_RANGE if self._is_level and not least < microvolts < most else 0
        return microvolts * (RAW_PER_UNIT // 1_000_000)
