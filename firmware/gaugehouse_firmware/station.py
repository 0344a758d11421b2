"""The loop: sample when it is time, and serve the console in between."""

import json
from binascii import crc32

from gaugehouse_shared.compat import const
from gaugehouse_shared.engine import Engine
from gaugehouse_shared.errors import FormatError
from gaugehouse_shared.flags import NO_RATING, NO_STAGE, TIME_UNSET
from gaugehouse_shared.record import Record

from . import VERSION
from .civil import time_text, to_seconds
from .clock import Clock, Uptime
from .console import Console
from .requests import Requests
from .sampler import Sampler
from .schedule import ClockSchedule, Pace
from .store import settings as stored
from .store.events import EventLog
from .store.log import Log
from .store.ratings import RatingStore
from .store.totals import Totals
from .typed import answer_typed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .hardware import Board, Fields, Schedule, Task
    from .telemetry import Telemetry

_LONGEST_IDLE_MS = const(4000)  # half the watchdog's patience
_SPARE_SECONDS = const(3)  # between a sample's deadline and the next, for a last exchange
_LONGEST_SAMPLE_SECONDS = const(1200)  # SDI-12's longest wait is 999 s
_STAY_AWAKE_MS = const(120_000)
_FIRST_GUESS = to_seconds(2020, 1, 1, 0, 0, 0)


class Station:
    def __init__(self, board: "Board", defaults: "Fields" = stored.NO_SENSORS) -> None:
        self.board = board
        self._uptime = Uptime(board.timer)
        self.ratings = RatingStore(board.files, self.report)
        self.events = EventLog(board.files)
        self.log = Log(board.files, board.chunk_bytes, self.report)
        self.engine = Engine()
        self.last: Record | None = None  # the latest that was logged
        self.reading: Record | None = None  # the latest, logged or not
        self._flash_fault = ""
        self._sampling: Task[None] | None = None
        self._awake_until = self._uptime.ms() + _STAY_AWAKE_MS
        self._maintenance_at: int | None = None
        self.settings = stored.load_settings(board.files) or defaults
        self.totals = Totals(board.files, self.settings)
        self.pace = Pace(self.settings)
        self._configure(self.settings)
        self._catch_up()
        self.clock = Clock(
            board.rtc, self._uptime, self.last.time + 1 if self.last else _FIRST_GUESS
        )
        self._unset_from = None if self.clock.is_set else self.log.count
        self.report("boot", f"{board.boot_cause}, firmware {VERSION}", repeating=True)
        # Damage to the journal's folder rolls it back without a word, but the totals remember.
        if self.log.lost_journal or self.totals.state["next"] > self.log.count:
            self.totals.state["next"] = self.log.count
            after = time_text(self.last.time) if self.last else "the start"
            self.report("damage", f"the newest records before this boot are lost, after {after}")
        self.ratings.load()
        self.engine.use(self.ratings.active)
        self.schedule: Schedule = ClockSchedule(self.clock, self.pace)
        answer = Requests(self).answer
        self._console = Console(board.port, answer, lambda word: answer_typed(self, word))

    def _configure(self, settings: "Fields") -> None:
        trims = stored.load_trims(self.board.files, settings)
        self.sampler = Sampler(self.board, self._uptime, settings, trims)
        self.settings = self.totals.settings = settings
        self.pace.configure(settings)
        self._telemetry: Telemetry | None = None
        if settings.get("telemetry"):
            from . import telemetry
            from .drivers.wire import Wire

            wire = Wire(self.board.uart(settings["telemetry"]["port"]), self._uptime)
            self._telemetry = telemetry.Telemetry(wire, settings["telemetry"])
            self._publish()

    def _catch_up(self) -> None:
        """Rebuild from the log what a reset wiped from memory."""
        for record in self.log.recent():
            self.board.feed_watchdog()
            self.engine.history.add(record)
            self._remember(record)
        self._publish()

    def _remember(self, record: Record) -> None:
        self.last = record
        if record.number >= self.totals.state["next"]:
            self.totals.add(record)
        for gauge in self.sampler.gauges:
            gauge.remember(record)

    def _publish(self) -> None:
        if self._telemetry:
            record = self.last or Record()
            record.flags |= 0 if self.last else NO_STAGE | NO_RATING
            self._telemetry.publish(record, self.totals.volume_ml())

    def step(self) -> None:
        """Do the next small piece of work, or idle."""
        self.board.feed_watchdog()
        if self._sampling is None and self.schedule.take_turn():
            self.start_sample(True)
        idle_ms = self._continue_sample() if self._sampling else self.schedule.idle_ms()
        if self._telemetry:
            idle_ms = min(idle_ms, self._telemetry.serve())
        now_ms = self._uptime.ms()
        if self._maintenance_at is not None and not self._sampling:
            if now_ms >= self._maintenance_at:
                self.board.restart(True)
            idle_ms = min(idle_ms, 50)
        if self._console.serve():
            self._awake_until = now_ms + _STAY_AWAKE_MS
        elif idle_ms:
            may_sleep = not (self._sampling or self._telemetry) and now_ms > self._awake_until
            self.board.idle(min(idle_ms, _LONGEST_IDLE_MS), may_sleep)

    def is_sampling(self) -> bool:
        return self._sampling is not None

    def is_busy(self) -> bool:
        return self.is_sampling() or self.schedule.seconds_left() <= _SPARE_SECONDS

    def start_sample(self, logged: bool) -> None:
        self._sampling = self._sample(logged)

    def _continue_sample(self) -> int:
        assert self._sampling is not None
        try:
            return next(self._sampling)
        except StopIteration:
            self._sampling = None
            return 0

    def _sample(self, logged: bool) -> "Task[None]":
        record = Record(self.clock.now())
        if not self.clock.is_set:
            record.flags |= TIME_UNSET
        elif self._unset_from is not None:  # the clock chip has come back by itself
            self._report_clock(self.clock.guess(), record.time)
        seconds = min(self.schedule.seconds_left() - _SPARE_SECONDS, _LONGEST_SAMPLE_SECONDS)
        faults = [gauge.fault for gauge in self.sampler.gauges]
        yield from self.sampler.sample(record, self._uptime.ms() + 1000 * max(seconds, 1))
        self.engine.history.add(record)
        self.engine.rate(record)
        self.reading = record
        if logged:
            self.store(record)
        else:
            self.engine.history.take_back(record)
        for gauge, earlier in zip(self.sampler.gauges, faults):
            if bool(gauge.fault) != bool(earlier):
                self.report("sensor", f"{gauge.role}: {gauge.fault or 'working again'}", True)

    def store(self, record: Record) -> None:
        try:
            opened_chunk = self.log.append(record)
            self._remember(record)
            if opened_chunk:
                self.totals.save()
            self._flash_fault = ""
        except OSError as error:
            self._flash_fault = f"writing to flash failed: {error}"
        self.pace.update(record.stage, self.engine.history)
        self._publish()

    def report(self, kind: str, detail: str, repeating: bool = False) -> None:
        add = self.events.add_repeating if repeating else self.events.add
        try:
            add(self.clock.now(), kind, detail)
        except OSError as error:
            self._flash_fault = f"writing to flash failed: {error}"

    def faults(self) -> list[str]:
        found = [f"{g.role} sensor: {g.fault}" for g in self.sampler.gauges if g.fault]
        if not self.sampler.gauges:
            found.append("there is no station file, so no sensor is read")
        return found + [fault for fault in (self.ratings.fault, self._flash_fault) if fault]

    def change_rating(self, bundle_id: int, staged: str | None) -> None:
        before = self.ratings.active.id if self.ratings.active else None
        try:
            self.ratings.switch_to(bundle_id, staged)
        finally:
            self.engine.use(self.ratings.active)
        if before != bundle_id:
            replaced = "" if before is None else f" for {before:08x}"
            self.report("push" if staged else "rollback", f"{bundle_id:08x}{replaced}")

    def change_settings(self, text: bytes) -> None:
        settings, earlier = stored.parse_settings(text), self.settings
        try:
            self._configure(settings)
            stored.save_settings(self.board.files, text)
        except Exception:
            self._configure(earlier)
            raise
        self.report("settings", "{:08x}, every {} s".format(crc32(text), settings["interval"]))

    def set_clock(self, time: int) -> None:
        before = self.clock.now() if self._unset_from is None else self.clock.guess()
        self.clock.set(time)
        self.schedule.take_turn()  # a step forward is not a sample falling due
        self._report_clock(before, time)

    def _report_clock(self, before: int, after: int) -> None:
        count = self.log.count
        first = count if self._unset_from is None else self._unset_from
        self._unset_from = None
        change = {"before": before, "after": after, "unset_from": first, "count": count}
        self.report("clock", json.dumps(change))

    def read_staff(self, role: str, staff: int, sensed: int, offset: int) -> None:
        """Log a staff-gauge reading beside the sensor's, and take the host's offset."""
        for gauge in self.sampler.gauges:
            if gauge.role == role:
                before = gauge.offset
                if offset != before:
                    trim = offset - gauge.settings["offset"]
                    stored.save_trim(self.board.files, gauge.settings, trim)
                    gauge.trim = trim
                    self.engine.history.clear()  # the step is no rise of the river
                check = {"gauge": role, "staff": staff, "sensed": sensed}
                self.report("staff", json.dumps(dict(check, before=before, after=offset)))
                return
        raise FormatError("the station has no such gauge")

    def ask_for_maintenance(self) -> None:
        self.log.make_room()
        self.report("maintenance", "restarting without the watchdog")
        self._maintenance_at = self._uptime.ms() + 200  # lets the reply out first
