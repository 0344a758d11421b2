"""What the host may ask. See docs/formats.md."""

import gc
import json
import sys

from gaugehouse_shared.bundle import VERSION as BUNDLE_VERSION
from gaugehouse_shared.compat import const
from gaugehouse_shared.errors import FormatError, require
from gaugehouse_shared.findings import described
from gaugehouse_shared.frame import from_text, to_text
from gaugehouse_shared.quantities import HIGHEST_STAGE
from gaugehouse_shared.record import VALUES
from gaugehouse_shared.settings import MAX_BYTES
from gaugehouse_shared.settings import VERSION as SETTINGS_VERSION

from . import VERSION
from .store import upload

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gaugehouse_shared.record import Record

    from .hardware import Fields
    from .parts import Parts

_READ_BYTES = const(1020)
# Requests that write much to flash, or use a sensor's wire, wait until no sample is near.
_SLOW = ("commit", "rollback", "sdi12", "maintenance", "measure", "staff", "effect")


def _fields(record: "Record | None") -> "Fields | None":
    if record is None:
        return None
    return {name: getattr(record, name) for name in VALUES + ("time", "flags")}


class Requests:
    """Each `do_` method is a request. Its arguments are the request's words."""

    def __init__(self, parts: "Parts") -> None:
        self._parts = parts
        self._upload: upload.Upload | None = None

    def answer(self, verb: str, arguments: list[str]) -> str | None:
        # Not getattr at once: on MicroPython that keeps every name it is given for ever.
        require("do_" + verb in dir(Requests), "the logger knows no such request")
        if verb in _SLOW and self._parts.recorder.is_busy():
            return None
        reply: str | None = getattr(self, "do_" + verb)(*arguments)
        return reply

    def do_status(self) -> str:
        parts = self._parts
        bundle, log, settings = parts.ratings.active, parts.log, parts.instruments.settings
        status = {name: settings[name] for name in ("station", "units", "time_zone", "utc_offset")}
        findings = parts.findings()
        status.update(
            firmware=VERSION,
            takes={"settings": SETTINGS_VERSION, "bundle": BUNDLE_VERSION},
            uplink=parts.uplink and parts.uplink.status(),
            latched=parts.instruments.is_latched,
            renamed=parts.ledger.noted("renamed"),
            board=parts.board.name,
            runtime=sys.implementation.name,
            clock=parts.clock.now(),
            clock_set=parts.clock.is_set,
            clock_chip=parts.clock.has_chip,
            interval=parts.instruments.pace.interval,
            gauges={gauge.role: gauge.offset for gauge in parts.instruments.sampler.gauges},
            rating=bundle and {"id": bundle.id, "label": bundle.label},
            ratings=parts.ratings.order,
            log={
                "id": log.id,
                "count": log.count,
                "first": log.first_address(),
                "open": log.open_address,
            },
            last=_fields(parts.recorder.last),
            totals=parts.recorder.totals.state,
            faults=[cause for _, cause in findings],
            findings=[described(*finding) for finding in findings],
        )
        return json.dumps(status)

    def do_space(self) -> str:
        gc.collect()
        heap = getattr(gc, "mem_free", lambda: None)()
        return json.dumps({"log_bytes": self._parts.log.room_left(), "heap_bytes": heap})

    def do_settings(self) -> str:
        settings = self._parts.instruments.settings
        return json.dumps({key: value for key, value in settings.items() if key != "uplink"})

    def do_pair(self, key: str = "") -> str:
        """Take a key, if given. Return the mark of the one held, and the ratings' counter."""
        from gaugehouse_shared.signing import KEY_BYTES, key_mark

        from .store.key import load_key, save_key

        parts = self._parts
        if key:
            require(len(from_text(key)) == KEY_BYTES, "the key has the wrong length")
            save_key(parts.board.files, from_text(key))
            parts.reporter.report("pair", "it has a new key")
            parts.is_upload_asked = True
        held = load_key(parts.board.files)
        return json.dumps([held and key_mark(held), parts.ratings.counter])

    def do_read(self, stream: str, address: str) -> str:
        require(stream in ("records", "events"), "the logger has no such log")
        log = self._parts.log if stream == "records" else self._parts.events
        start, data, last = log.read(int(address), _READ_BYTES)
        return "{} {} {}".format(start, "last" if last else "more", to_text(data))

    def do_downloaded(self, count: str, clock: str = "") -> str:
        parts = self._parts
        parts.log.mark_downloaded(parts.log.open_address)
        checked = f"; clock right after {parts.log.count}" if clock == "right" else ""
        parts.reporter.report("download", f"{int(count)} new records{checked}")
        parts.ledger.note("damage", None)
        return ""

    def do_rating(self, bundle_id: str, offset: str) -> str:
        return to_text(self._parts.ratings.read(int(bundle_id, 16), int(offset), _READ_BYTES))

    def do_begin(self, size: str) -> str:
        self._upload = None
        self._parts.log.make_room()
        self._upload = upload.Upload(self._parts.board.files, int(size))
        return ""

    def do_put(self, offset: str, text: str) -> str:
        self._begun().put(int(offset), from_text(text))
        return ""

    def _begun(self) -> upload.Upload:
        if self._upload is None:
            raise FormatError("no upload is under way")
        return self._upload

    def do_commit(self, kind: str, checksum: str, bundle_id: str = "", outranks: str = "0") -> str:
        require(kind in ("rating", "settings"), "the logger takes no such upload")
        self._begun().check(int(checksum, 16))
        self._upload = None
        if kind == "rating":
            self._parts.ratings.switch_to(int(bundle_id, 16), upload.PATH, int(outranks))
        else:
            with self._parts.board.files.open(upload.PATH, "rb") as file:
                text = file.read(MAX_BYTES + 1)
            instruments = self._parts.instruments
            earlier = instruments.settings["station"]
            instruments.change_settings(text)
            if earlier not in ("", instruments.settings["station"]):
                from .renaming import note_new_id

                note_new_id(self._parts)
        return ""

    def do_effect(self, kind: str, value: str) -> str | None:
        """Rate the latest reading as it is, and then at another stage or by the upload."""
        parts = self._parts
        if parts.recorder.schedule.seconds_left() < min(parts.instruments.pace.interval // 2, 20):
            return None
        from .effect import before_and_after

        if kind != "stage":
            self._begun()
        return json.dumps([_fields(each) for each in before_and_after(parts, kind, value)])

    def do_rollback(self, bundle_id: str, outranks: str = "0") -> str:
        require(int(bundle_id, 16) in self._parts.ratings.order, "the logger holds no such rating")
        self._parts.ratings.switch_to(int(bundle_id, 16), None, int(outranks))
        return ""

    def do_clock(self, time: str) -> str | None:
        require(abs(int(time)) < 1 << 31, "the clock runs from 1962 to 2097")
        if self._parts.recorder.is_sampling():
            return None
        self._parts.timekeeper.set(int(time))
        self._parts.recorder.schedule.take_turn()  # a step forward is not a sample falling due
        return ""

    def do_measure(self, logged: str) -> str | None:
        parts = self._parts
        # With little time before the next sample, a sound sensor would look dead.
        if parts.recorder.schedule.seconds_left() < min(
            parts.instruments.pace.interval * 2 // 3, 120
        ):
            return None
        parts.recorder.start_sample(logged == "log")
        return ""

    def do_reading(self) -> str | None:
        parts = self._parts
        return None if parts.recorder.is_sampling() else json.dumps(_fields(parts.recorder.reading))

    def do_staff(self, role: str, staff: str, sensed: str, offset: str) -> str:
        require(max(abs(int(n)) for n in (staff, sensed, offset)) <= HIGHEST_STAGE, "out of range")
        if self._parts.instruments.read_staff(role, int(staff), int(sensed), int(offset)):
            self._parts.ratings.engine.history.clear()  # the step is no rise of the river
        return ""

    def do_slope(self, role: str, outcome: str) -> str:
        self._parts.instruments.note_slope(role, outcome == "passed")
        return ""

    def do_sdi12(self, command: str) -> str | None:
        reply = self._parts.instruments.sampler.pass_through(from_text(command)[:40])
        return None if reply is None else to_text(reply)

    def do_maintenance(self) -> str:
        self._parts.ask_for_maintenance()
        return ""
