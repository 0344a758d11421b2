"""What the host may ask. See docs/formats.md."""

import gc
import json
import sys

from gaugehouse_shared.compat import const
from gaugehouse_shared.cures import described
from gaugehouse_shared.errors import FormatError, require
from gaugehouse_shared.messages.frame import from_text, to_text
from gaugehouse_shared.quantities import HIGHEST_STAGE
from gaugehouse_shared.rating.layout import AGEING_VERSION, MAX_UPLOAD_BYTES
from gaugehouse_shared.rating.layout import VERSION as BUNDLE_VERSION
from gaugehouse_shared.record import VALUES
from gaugehouse_shared.settings import MAX_BYTES
from gaugehouse_shared.settings import VERSION as SETTINGS_VERSION

from .. import VERSION
from ..store import staging
from ..store.ratings import path_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gaugehouse_shared.record import Record

    from ..hardware import Fields
    from ..logger import Logger

_READ_BYTES = const(1020)
_COPYING_BYTES = const(32 * 1024)  # what littlefs needs beside a file that it writes
# Requests that write much to flash, or use a sensor's wire, wait until no sample is near.
_SLOW = ("commit", "rollback", "sdi12", "maintenance", "measure", "staff", "effect", "try", "trim")


def _fields(record: "Record | None") -> "Fields | None":
    if record is None:
        return None
    return {name: getattr(record, name) for name in VALUES + ("time", "flags")}


class Requests:
    """Each `do_` method is a request. Its arguments are the request's words."""

    def __init__(self, logger: "Logger") -> None:
        self._logger = logger

    def answer(self, verb: str, arguments: list[str]) -> str | None:
        # Not getattr at once: on MicroPython that keeps every name it is given for ever.
        require("do_" + verb in dir(Requests), "the logger knows no such request")
        if verb in _SLOW and self._logger.sampling.is_busy():
            return None
        loaded = list(sys.modules) if verb in _SLOW else None
        try:
            reply: str | None = getattr(self, "do_" + verb)(*arguments)
            return reply
        finally:
            if loaded:  # an upload may need the room before the visitor has left
                self._logger.board.unload_code(loaded)

    def do_status(self) -> str:
        logger = self._logger
        bundle, log, settings = logger.ratings.active, logger.log, logger.setup.settings
        status = {name: settings[name] for name in ("station", "units", "time_zone", "utc_offset")}
        findings = logger.findings()
        status.update(
            firmware=VERSION,
            takes={
                "settings": SETTINGS_VERSION,
                "bundle": BUNDLE_VERSION,
                "ageing": AGEING_VERSION,
                "spare": 1,
            },
            uplink=logger.uplink and logger.uplink.status(),
            latched=logger.setup.is_latched,
            renamed=logger.ledger.noted("renamed"),
            bench=logger.bench(),
            staffed=logger.ledger.knows("stage"),
            board=logger.board.name,
            runtime=sys.implementation.name,
            clock=logger.clock.now(),
            clock_set=logger.clock.is_set,
            clock_chip=logger.clock.has_chip,
            interval=logger.setup.pace.interval,
            gauges={gauge.role: gauge.offset for gauge in logger.setup.reader.gauges},
            rating=bundle and {"id": bundle.id, "label": bundle.label},
            ratings=logger.ratings.order,
            log={
                "id": log.id,
                "count": log.count,
                "first": log.first_address(),
                "open": log.open_address,
            },
            last=_fields(logger.sampling.last),
            totals=logger.sampling.totals.state,
            faults=[cause for _, cause in findings],
            findings=[described(*finding) for finding in findings],
        )
        return json.dumps(status)

    def do_space(self) -> str:
        gc.collect()
        heap = getattr(gc, "mem_free", lambda: None)()
        return json.dumps({"log_bytes": self._logger.log.room_left(), "heap_bytes": heap})

    def do_settings(self) -> str:
        """No password is given out, but only whether it has one."""
        settings = dict(self._logger.setup.settings)
        if uplink := settings.pop("uplink", None):
            is_locked = any(uplink["secrets"].values())
            settings["link"] = dict(uplink, secrets={} if is_locked else uplink["secrets"])
        return json.dumps(settings)

    def do_spare(self, first: str) -> str:
        from ..changes.spare import stand_by, take_over

        if first == "no":
            take_over(self._logger)
        else:
            stand_by(self._logger, int(first))
        return ""

    def do_trim(self, role: str, offset: str) -> str:
        require(abs(int(offset)) <= HIGHEST_STAGE, "out of range")
        from ..changes.staff_check import carry_trim

        carry_trim(self._logger, role, int(offset))
        return ""

    def do_pair(self, key: str = "", outranks: str = "0") -> str:
        """Take a key, if given. Return the mark of the one held, and the ratings' counter."""
        from gaugehouse_shared.messages.signing import KEY_BYTES, key_mark

        from ..store.key import load_key, save_key

        logger = self._logger
        if key:
            require(len(from_text(key)) == KEY_BYTES, "the key has the wrong length")
            if int(outranks):  # nothing that this key signed before may be played to it again
                logger.ratings.keep(logger.ratings.order, int(outranks))
                self._outrank_alarms(outranks)
            save_key(logger.board.files, from_text(key))
            logger.event_writer.report("pair", "it has a new key")
            logger.is_upload_asked = True
        held = load_key(logger.board.files)
        return json.dumps([held and key_mark(held), logger.ratings.counter])

    def do_read(self, stream: str, address: str) -> str:
        require(stream in ("records", "events"), "the logger has no such log")
        log = self._logger.log if stream == "records" else self._logger.events
        start, data, last = log.read(int(address), _READ_BYTES)
        return "{} {} {}".format(start, "last" if last else "more", to_text(data))

    def do_downloaded(self, count: str, clock: str = "") -> str:
        logger = self._logger
        logger.log.mark_downloaded(logger.log.open_address)
        checked = f"; clock right after {logger.log.count}" if clock == "right" else ""
        logger.event_writer.report("download", f"{int(count)} new records{checked}")
        logger.ledger.note("damage", None)
        return ""

    def do_rating(self, bundle_id: str, offset: str) -> str:
        is_held = int(bundle_id, 16) in self._logger.ratings.order and int(offset) >= 0
        require(is_held, "the logger holds no such rating")
        with self._logger.board.files.open(path_of(int(bundle_id, 16)), "rb") as file:
            file.seek(int(offset))
            return to_text(file.read(_READ_BYTES))

    def do_begin(self, size: str) -> str:
        self._logger.staged = None
        self._logger.log.make_room(min(int(size), MAX_UPLOAD_BYTES) + _COPYING_BYTES)
        self._logger.staged = staging.StagedFile(self._logger.board.files, int(size))
        return ""

    def do_put(self, offset: str, text: str) -> str:
        self._begun().put(int(offset), from_text(text))
        return ""

    def _begun(self) -> staging.StagedFile:
        if self._logger.staged is None:
            raise FormatError("no upload is under way")
        return self._logger.staged

    def do_commit(self, kind: str, checksum: str, bundle_id: str = "", outranks: str = "0") -> str:
        require(kind in ("rating", "settings"), "the logger takes no such upload")
        self._begun().check(int(checksum, 16))
        self._logger.staged = None
        if kind == "rating":
            self._switch(bundle_id, staging.PATH, outranks)
        else:
            from ..changes.settings_change import change_settings, note_new_id

            with self._logger.board.files.open(staging.PATH, "rb") as file:
                text = file.read(MAX_BYTES + 1)
            earlier = self._logger.setup.settings["station"]
            change_settings(self._logger, text)
            self._outrank_alarms(outranks)
            if earlier not in ("", self._logger.setup.settings["station"]):
                note_new_id(self._logger)
        return ""

    def _outrank_alarms(self, counter: str) -> None:
        ledger = self._logger.ledger
        ledger.note("alarms", max(ledger.noted("alarms") or 0, int(counter)) or None)

    def _switch(self, bundle_id: str, staged: str | None, outranks: str) -> None:
        from ..changes.rating_change import switch_rating

        switch_rating(self._logger, int(bundle_id, 16), staged, int(outranks))

    def do_effect(self, kind: str, value: str) -> str | None:
        """Rate the latest reading as it is, and then at another stage or by the upload."""
        logger = self._logger
        if logger.sampling.schedule.seconds_left() < min(logger.setup.pace.interval // 2, 20):
            return None
        from .effect import before_and_after

        if kind != "stage":
            self._begun()
        return json.dumps([_fields(each) for each in before_and_after(logger, kind, value)])

    def do_rollback(self, bundle_id: str, outranks: str = "0") -> str:
        require(int(bundle_id, 16) in self._logger.ratings.order, "the logger holds no such rating")
        self._switch(bundle_id, None, outranks)
        return ""

    def do_clock(self, time: str) -> str | None:
        require(abs(int(time)) < 1 << 31, "the clock runs from 1962 to 2097")
        if self._logger.sampling.is_sampling():
            return None
        self._logger.timekeeper.set(int(time))
        self._logger.sampling.schedule.take_turn()  # a step forward is not a sample falling due
        return ""

    def do_measure(self, logged: str) -> str | None:
        logger = self._logger
        # With little time before the next sample, a sound sensor would look dead.
        if logger.sampling.schedule.seconds_left() < min(logger.setup.pace.interval * 2 // 3, 120):
            return None
        logger.sampling.start_sample(logged == "log")
        return ""

    def do_reading(self) -> str | None:
        logger = self._logger
        return (
            None if logger.sampling.is_sampling() else json.dumps(_fields(logger.sampling.reading))
        )

    def do_staff(self, role: str, staff: str, sensed: str, offset: str) -> str:
        require(max(abs(int(n)) for n in (staff, sensed, offset)) <= HIGHEST_STAGE, "out of range")
        from ..changes.staff_check import read_staff

        read_staff(self._logger, role, int(staff), int(sensed), int(offset))
        return ""

    def do_slope(self, role: str, outcome: str) -> str:
        from ..changes.staff_check import note_slope

        note_slope(self._logger, role, outcome == "passed")
        return ""

    def do_sdi12(self, command: str) -> str | None:
        reply = self._logger.setup.reader.pass_through(from_text(command)[:40])
        return None if reply is None else to_text(reply)

    def do_try(self, part: str) -> str:
        from .trials import attempt

        return json.dumps(attempt(self._logger, part))

    def do_maintenance(self) -> str:
        self._logger.ask_for_maintenance()
        return ""
