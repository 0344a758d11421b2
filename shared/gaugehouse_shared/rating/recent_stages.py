"""Recent stages, from which the hysteresis correction takes the rate of change."""

from array import array

from ..compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..record import Record

DEPTH = const(512)
_LEAST_SECONDS = const(7200)  # so that a rating which is pushed finds the stages that it needs


class RecentStages:
    """A ring of the last samples that had a stage."""

    def __init__(self, depth: int = DEPTH) -> None:
        """It grows from that depth up to DEPTH, as far as it must to reach back far enough."""
        self._times = array("i", range(depth))
        self._stages = array("i", range(depth))
        self._reach = _LEAST_SECONDS
        self._newest = 0
        self._count = 0
        self.rise = 0
        self.seconds = 0

    def clear(self) -> None:
        self._count = 0

    def reach_back(self, seconds: int) -> None:
        self._reach = max(self._reach, seconds)

    def add(self, record: "Record") -> None:
        if record.stage is not None:
            depth, oldest = len(self._times), self._newest + 1
            # The two oldest stay past the reach, as one may be lost to `take_back`.
            if self._count == depth < DEPTH and (
                record.time - self._times[(oldest + 2) % depth] < self._reach
            ):
                self._times = self._times[oldest:] + self._times + self._times[:oldest]
                self._stages = self._stages[oldest:] + self._stages + self._stages[:oldest]
                self._newest, depth = depth - 1, 2 * depth
            self._newest = (self._newest + 1) % depth
            self._times[self._newest] = record.time
            self._stages[self._newest] = record.stage
            self._count = min(self._count + 1, depth)

    def take_back(self, record: "Record") -> None:
        """Undo the last `add`, for a reading that is not logged."""
        if record.stage is not None:
            self._newest = (self._newest - 1) % len(self._times)
            self._count -= 1

    def measure(self, window: int, gap: int) -> bool:
        """Set `rise` and `seconds` since the latest sample at least `window` seconds old.

        Return False if there is none, or if the way back crosses a longer step than `gap`.
        """
        times = self._times
        now = later = times[self._newest]
        back = 1
        while back < self._count:
            index = (self._newest - back) % len(times)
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
