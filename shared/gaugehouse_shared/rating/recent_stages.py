"""Recent stages, from which the hysteresis correction takes the rate of change."""

from array import array

from ..compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..record import Record

DEPTH = const(512)


class RecentStages:
    """A ring of the last samples that had a stage."""

    def __init__(self) -> None:
        self._times = array("i", range(DEPTH))
        self._stages = array("i", range(DEPTH))
        self._newest = 0
        self._count = 0
        self.rise = 0
        self.seconds = 0

    def clear(self) -> None:
        self._count = 0

    def add(self, record: "Record") -> None:
        if record.stage is not None:
            self._newest = (self._newest + 1) % DEPTH
            self._times[self._newest] = record.time
            self._stages[self._newest] = record.stage
            self._count = min(self._count + 1, DEPTH)

    def take_back(self, record: "Record") -> None:
        """Undo the last `add`, for a reading that is not logged."""
        if record.stage is not None:
            self._newest = (self._newest - 1) % DEPTH
            self._count -= 1

    def measure(self, window: int, gap: int) -> bool:
        """Set `rise` and `seconds` since the latest sample at least `window` seconds old.

        Return False if there is none, or if the way back crosses a longer step than `gap`.
        """
        times = self._times
        now = later = times[self._newest]
        back = 1
        while back < self._count:
            index = (self._newest - back) % DEPTH
            earlier = times[index]
            if not later - gap <= earlier < later:
                break
            if now - earlier >= window:
                self.rise = self._stages[self._newest] - self._stages[index]
                self.seconds = now - earlier
                return True
            later = earlier
            back += 1
        return False
