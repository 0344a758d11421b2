"""Stamps records, watches the clock chip, and logs each step so that the host can mend times."""

import json

from gaugehouse_shared.compat import const
from gaugehouse_shared.findings import of_clock
from gaugehouse_shared.flags import TIME_UNSET
from gaugehouse_shared.record import Record

from ..civil import to_seconds
from .clock import Clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gaugehouse_shared.findings import Found

    from ..hardware import Rtc
    from ..store.events import EventWriter
    from ..store.ledger import Ledger
    from ..store.log import Log
    from .clock import Uptime

_FIRST_GUESS = to_seconds(2020, 1, 1, 0, 0, 0)
_STOPPED = "clock_stopped"
_COUNTING = "counting"  # the first record of a run, and what is added to the chip's count
_SET_AT = "set at"  # the count of records when the clock was last set
_COMPARE_SECONDS = const(60)
_SLACK_SECONDS = const(5)  # and a tenth of the time: a sleeping ESP32 counts ticks poorly


class Timekeeper:
    def __init__(
        self,
        rtc: "Rtc",
        uptime: "Uptime",
        log: "Log",
        ledger: "Ledger",
        event_writer: "EventWriter",
    ) -> None:
        guess = _FIRST_GUESS if log.newest_time is None else log.newest_time + 1
        self.clock = Clock(rtc, uptime, guess)
        self._uptime = uptime
        self._log = log
        self._ledger = ledger
        self._event_writer = event_writer
        self._agreed: tuple[int, int] | None = None  # the chip's time, and the uptime then
        self._set_to: int | None = None
        if ledger.noted(_STOPPED):
            self.clock.distrust(guess)
        self._unset_from = None if self.clock.is_set else log.count
        self._rtc = rtc
        self._counts_on_chip = False

    def resume(self, latched: bool) -> None:
        """A latched boot is too short to watch the chip, so it is held against the last one."""
        last, is_explained = self._log.newest_time, self._ledger.noted(_SET_AT) == self._log.count
        went_back = last is not None and self.clock.now() < last - _SLACK_SECONDS
        if latched and self.clock.has_chip and went_back and not is_explained:
            self._give_up((last or 0) + 1)
        self._count_on_chip(latched)

    def _give_up(self, time: int) -> None:
        self.clock.distrust(time)
        if self._unset_from is None:
            self._unset_from = self._log.count
        self._ledger.note(_STOPPED, True)
        self._event_writer.report("chip", "the clock chip stood still or leapt", repeating=True)

    def _count_on_chip(self, latched: bool) -> None:
        """Have a chip that has lost the time still count it, from one latched boot to the next."""
        run, count = self._ledger.noted(_COUNTING), self._log.count
        if not latched or self.clock.is_set or self._ledger.noted(_STOPPED):
            self._ledger.note(_COUNTING, None)
            return
        try:
            counted = self._rtc.count()
        except OSError:
            return
        if run and self._rtc.was_armed:
            self._unset_from, self._counts_on_chip = run[0], True
            self.clock.count_from(counted + run[1])
        else:
            # One that lost its count again at once has no power while the board is off.
            self._counts_on_chip = not run or count > run[0] + 1
            self._ledger.note(_COUNTING, [count, self.clock.now() - counted])

    def outlasts_power(self) -> bool:
        return self.clock.has_chip or self._counts_on_chip

    def watched_time(self) -> int:
        """Return the time. A chip that stands still or leaps against the ticks is given up."""
        time, ms = self._now(), self._uptime.ms()
        then, then_ms = self._agreed or (time, ms)
        elapsed = (ms - then_ms) // 1000
        if not self.clock.has_chip:
            self._agreed = None
        elif abs(time - then - elapsed) > _SLACK_SECONDS + elapsed // 10:
            time = then + elapsed + 1  # rounded up, or a sample just taken could fall due again
            self._give_up(time)
        elif not self._agreed or elapsed >= _COMPARE_SECONDS:
            self._agreed = (time, ms)
        return time

    def _now(self) -> int:
        time = self.clock.now()
        # Setting a chip that has stopped is no cure until it is seen to run.
        if self.clock.has_chip and self._set_to not in (None, time):
            self._set_to = None
            self._ledger.note(_STOPPED, None)
        return time

    def findings(self) -> "Found":
        self._now()
        if self._ledger.noted(_STOPPED):
            return [
                (_STOPPED, "the clock chip stood still or leapt, so the time is counted without it")
            ]
        return of_clock(self.clock.is_set, self.clock.has_chip)

    def new_record(self) -> Record:
        record = Record(self.clock.now())
        if not self.clock.is_set:
            record.flags |= TIME_UNSET
        elif self._unset_from is not None:  # the clock chip has come back by itself
            self._report_step(self.clock.guess(), record.time)
        return record

    def set(self, time: int) -> None:
        before = self.clock.now() if self._unset_from is None else self.clock.guess()
        self._ledger.note(_SET_AT, self._log.count)
        self.clock.set(time)
        self._agreed, self._set_to = None, time
        self._report_step(before, time)

    def _report_step(self, before: int, after: int) -> None:
        count = self._log.count
        first = count if self._unset_from is None else self._unset_from
        self._unset_from, self._counts_on_chip = None, False
        self._ledger.note(_COUNTING, None)
        change = {"before": before, "after": after, "unset_from": first, "count": count}
        self._event_writer.report("clock", json.dumps(change))
