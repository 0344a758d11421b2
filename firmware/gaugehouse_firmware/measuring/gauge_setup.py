"""What the station file sets up, and the checks against the staff gauge that vouch for it."""

import json
from binascii import crc32

from gaugehouse_shared.errors import FormatError
from gaugehouse_shared.quantities import MOST_DRIFT, STAFF_TOLERANCE
from gaugehouse_shared.settings import reading_source

from ..store import settings as stored
from ..timekeeping.schedule import Pace
from .gauge_reader import GaugeReader

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gaugehouse_shared.findings import Found

    from ..hardware import Board, Fields
    from ..store.events import EventWriter
    from ..store.ledger import Ledger
    from ..telemetry import Telemetry
    from ..timekeeping.clock import Uptime
    from .gauge import Gauge


def _mark(sensor: "Fields", trim: int = 0) -> int:
    """Return a number that changes whenever the level that a gauge gives would."""
    return crc32(json.dumps([reading_source(sensor), trim]).encode())


class GaugeSetup:
    """The ledger has each gauge's mark as it was when the gauge last agreed with the staff."""

    def __init__(
        self,
        board: "Board",
        uptime: "Uptime",
        ledger: "Ledger",
        event_writer: "EventWriter",
        defaults: "Fields",
    ) -> None:
        self._board = board
        self.uptime = uptime
        self._ledger = ledger
        self._event_writer = event_writer
        settings, self._checksum = stored.load_settings(board.files)
        self.pace = Pace(settings or defaults)
        self._configure(settings or defaults)
        ledger.adopt("settings", self._checksum)
        for gauge in self.reader.gauges:
            if gauge.trim or ledger.knows(gauge.role):
                ledger.adopt(gauge.role, _mark(gauge.settings, gauge.trim))
        self._review()

    def _configure(self, settings: "Fields") -> None:
        trims = stored.load_trims(self._board.files, settings)
        self.reader = GaugeReader(self._board, self.uptime, settings, trims)
        self.settings = settings
        self.is_latched = bool(settings.get("latch"))
        self.pace.configure(settings)
        self.telemetry: Telemetry | None = None
        if settings.get("telemetry"):
            from .. import telemetry
            from ..drivers.wire import Wire

            wire = Wire(self._board.uart(settings["telemetry"]["port"]), self.uptime)
            self.telemetry = telemetry.Telemetry(wire, settings["telemetry"])

    def _review(self) -> None:
        """List the findings that put the levels in doubt."""
        ledger = self._ledger
        self.doubts: Found = []
        if not self.reader.gauges:
            self.doubts.append(("settings", "there is no station file, so no sensor is read"))
        elif not ledger.holds("settings", self._checksum):
            self.doubts.append(("settings", "the station file is not the one that was last put in"))
        for gauge in self.reader.gauges:
            role = gauge.role
            for doubted, kind, cause in (
                (
                    not ledger.holds(role, _mark(gauge.settings, gauge.trim)),
                    "offset",
                    "has another offset or scale than when it was last set to the staff",
                ),
                (
                    ledger.noted("staff " + role),
                    "staff",
                    "was over 0.3 m from the last staff reading",
                ),
                (
                    ledger.noted("slope " + role) == _mark(gauge.settings),
                    "slope",
                    "did not follow the level in the bench check",
                ),
            ):
                if doubted:
                    self.doubts.append((kind, f"the {role} gauge {cause}"))

    def findings(self) -> "Found":
        found = self.doubts[:]
        for gauge in self.reader.gauges:
            if gauge.fault or gauge.at_limit:
                kind = "channel" if gauge.is_aside else "sensor" if gauge.fault else "sensor_limit"
                cause = gauge.fault or "it is at an end of what it can read"
                found.append((kind, f"{gauge.role} sensor: {cause}"))
        return found

    def change_settings(self, text: bytes) -> None:
        settings, earlier = stored.parse_settings(text), self.settings
        marks = {sensor["role"]: _mark(sensor) for sensor in earlier["sensors"]}
        try:
            self._configure(settings)
            for sensor in settings["sensors"]:
                # Even back at its old scale: the sensor may have been changed or moved meanwhile.
                if self._ledger.knows(sensor["role"]) and marks.get(
                    sensor["role"], _mark(sensor)
                ) != _mark(sensor):
                    self._ledger.expect(sensor["role"])
            self._ledger.allow("settings", crc32(text))
            stored.save_settings(self._board.files, text)
            self._checksum = crc32(text)
            self._ledger.expect("settings", self._checksum)
        except Exception:
            self._configure(earlier)
            raise
        finally:
            self._review()
        self._event_writer.report(
            "settings", "{:08x}, every {} s".format(crc32(text), settings["interval"])
        )

    def _gauge(self, role: str) -> "Gauge":
        for gauge in self.reader.gauges:
            if gauge.role == role:
                return gauge
        raise FormatError("the station has no such gauge")

    def read_staff(self, role: str, staff: int, sensed: int, offset: int) -> bool:
        """Log a staff reading, and take the host's offset. Return True if that is new."""
        gauge, ledger = self._gauge(role), self._ledger
        before, trim = gauge.offset, offset - gauge.settings["offset"]
        mark = _mark(gauge.settings, trim)
        left = abs(staff - sensed - offset + before)
        if offset != before:
            ledger.allow(role, mark)
            stored.save_trim(self._board.files, gauge.settings, trim)
            gauge.trim = trim
        if left <= STAFF_TOLERANCE or ledger.holds(role, mark):
            ledger.expect(role, mark)
        # Less is drift, which the host reports and can correct afterwards.
        ledger.note("staff " + role, left > MOST_DRIFT or None)
        self._review()
        check = {"gauge": role, "staff": staff, "sensed": sensed, "before": before, "after": offset}
        self._event_writer.report("staff", json.dumps(check))
        return offset != before

    def note_slope(self, role: str, passed: bool) -> None:
        self._ledger.note("slope " + role, None if passed else _mark(self._gauge(role).settings))
        self._review()
        self._event_writer.report("slope", f"{role}: {'passed' if passed else 'failed'}")
