"""When to sample."""

from gaugehouse_shared.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gaugehouse_shared.rating.recent_stages import RecentStages

    from ..hardware import Fields

_BOOT_SECONDS = const(5)


class Pace:
    """The interval between samples, which is shorter in a flood if the settings ask for it."""

    def __init__(self, settings: "Fields") -> None:
        self.configure(settings)

    def configure(self, settings: "Fields") -> None:
        self.normal: int = settings["interval"]
        self._fast: Fields | None = settings.get("fast")
        self.utc_offset: int = settings["utc_offset"]
        self.interval = self.normal

    def resume(self, step: int, stage: int | None, recent_stages: "RecentStages") -> None:
        """Take up the pace after a boot. The step to the last record shows what it was before."""
        if self._fast and 0 < 2 * step <= 3 * self._fast["interval"]:
            self.interval = self._fast["interval"]
        self.update(stage, recent_stages)

    def update(self, stage: int | None, recent_stages: "RecentStages") -> None:
        fast = self._fast
        if not fast or stage is None:
            return
        # It takes less to stay fast than to become so, which keeps ripples from flipping it.
        hurrying = self.interval != self.normal
        hurry = stage >= fast["above"] - (fast["margin"] if hurrying else 0)
        if recent_stages.measure(self.normal - 2, 2 * self.normal):
            hourly = recent_stages.rise * 3600 // recent_stages.seconds
            hurry = hurry or hourly * (2 if hurrying else 1) >= fast["rise"]
        self.interval = fast["interval"] if hurry else self.normal


class ClockSchedule:
    """A sample whenever the station's standard time reaches a multiple of the interval."""

    def __init__(self, now: "Callable[[], int]", pace: Pace) -> None:
        self._now = now
        self._pace = pace
        self._seen = now()
        self._owed = False

    def resume(self, last: int | None) -> int | None:
        """Call for a sample, if this boot is for one. Return its time, if that was just now."""
        left, interval = self.seconds_left(), self._pace.interval
        is_new = last is None or self._slot(last) != self._slot(self._seen)
        # With little time before the next sample, a sound sensor would look dead.
        self._owed = is_new and left >= min(interval // 2, 120)
        if self._owed and last is not None and interval - left <= _BOOT_SECONDS:
            return self._seen + left - interval
        return None

    def _slot(self, time: int) -> int:
        return (time + self._pace.utc_offset) // self._pace.interval

    def take_turn(self) -> bool:
        # Comparing with the last look keeps sampling going when the clock is set back.
        previous, self._seen = self._seen, self._now()
        owed, self._owed = self._owed, False
        return owed or self._slot(self._seen) > self._slot(previous)

    def seconds_left(self) -> int:
        return self._pace.interval - (self._seen + self._pace.utc_offset) % self._pace.interval

    def idle_ms(self) -> int:
        # The clock counts whole seconds, so the last one is watched closely.
        return (self.seconds_left() - 1) * 1000 or 50
