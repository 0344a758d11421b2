"""The life cycle of every sensor. The sampler powers it, waits for it to warm up, and measures."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..hardware import Task


class SensorError(Exception):
    """A reading that failed. The arguments are its flag and the cause in words."""


class Sensor:
    flags = 0  # what qualifies the latest reading

    def measure(self, deadline_ms: int) -> "Task[int]":
        """Return a reading in RAW_PER_UNIT parts of the sensor's unit, or raise SensorError.

        It blocks for one exchange on the bus at most, and may be closed wherever it yields.
        """
        raise NotImplementedError
