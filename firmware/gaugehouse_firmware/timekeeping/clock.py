"""Time: from the clock chip while it can be trusted, and by counting ticks otherwise."""

from gaugehouse_shared.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..hardware import Rtc, Timer

_RETRY_MS = const(60_000)


class Uptime:
    """Milliseconds since boot. Ticks wrap, so this must be read at least every few days."""

    def __init__(self, timer: "Timer", feed_watchdog: "Callable[[], None]" = lambda: None) -> None:
        self.timer = timer
        self._feed_watchdog = feed_watchdog
        self._ticks = timer.ticks_ms()
        self._total = 0

    def ms(self) -> int:
        ticks = self.timer.ticks_ms()
        self._total += self.timer.ticks_diff(ticks, self._ticks)
        self._ticks = ticks
        return self._total

    def pause_us(self, microseconds: int) -> None:
        """Block briefly, within a wait that has a deadline."""
        self._feed_watchdog()
        self.timer.sleep_us(microseconds)


class Clock:
    def __init__(self, rtc: "Rtc", uptime: Uptime, guess: int) -> None:
        self._rtc: Rtc | None = rtc
        self._chip = rtc
        self._uptime = uptime
        self._time = guess
        self._since_ms = self._next_try_ms = uptime.ms()
        self.is_set = False
        self.has_chip = False  # that is running, and so will keep the time through a reset
        # Counted from the guess and never corrected: what unset records were stamped with.
        self._guess_at_zero = guess * 1000 - self._since_ms
        self.now()

    def guess(self) -> int:
        return (self._guess_at_zero + self._uptime.ms()) // 1000

    def now(self) -> int:
        ms = self._uptime.ms()
        if self._rtc is not None and ms >= self._next_try_ms:
            try:
                time = self._rtc.read()
            except OSError:
                time = None
            self.has_chip = time is not None
            if time is None:
                self._next_try_ms = ms + _RETRY_MS
            else:
                self._time, self._since_ms, self.is_set = time, ms, True
        return self._time + (ms - self._since_ms) // 1000

    def distrust(self, time: int) -> None:
        """Count on from this guess, and read the chip no more until the clock is set."""
        self._rtc, self.is_set, self.has_chip = None, False, False
        self.count_from(time)

    def count_from(self, time: int) -> None:
        self._time, self._since_ms = time, self._uptime.ms()
        self._guess_at_zero = time * 1000 - self._since_ms

    def set(self, time: int) -> None:
        self._time, self.is_set = time, True
        self._since_ms = self._next_try_ms = self._uptime.ms()
        try:
            self._chip.write(time)
            self._rtc = self._chip
        except OSError:
            self._rtc = None  # should it come back, it has the old time
            self.has_chip = False
