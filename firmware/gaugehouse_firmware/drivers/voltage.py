"""The board's analog pin, for the battery's divider or a sensor. Its unit is the volt."""

from gaugehouse_shared.settings import RAW_PER_UNIT

from .sensor import Sensor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..hardware import Task


class VoltageSensor(Sensor):
    def __init__(self, microvolts: "Callable[[], int]") -> None:
        self._microvolts = microvolts

    def measure(self, deadline_ms: int) -> "Task[int]":
        yield 1
        return self._microvolts() * (RAW_PER_UNIT // 1_000_000)
