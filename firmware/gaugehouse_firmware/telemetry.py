"""Serves the latest sample as Modbus RTU registers. The map is in docs/station-file.md."""

import struct

from gaugehouse_shared.compat import const
from gaugehouse_shared.cures import as_bits
from gaugehouse_shared.flags import NO_RATING, NO_STAGE
from gaugehouse_shared.quantities import (
    EPOCH_UNIX,
    MILLILITRES_PER_M3,
    STEPS_PER_METRE,
    interval_ml,
    millilitres,
)
from gaugehouse_shared.record import Record

from .drivers.modbus import configure, frame_gap_us, with_crc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gaugehouse_shared.findings import Found

    from .drivers.wire import Wire
    from .hardware import Fields
    from .measuring.totals import Totals

_POLL_MS = const(5)
_ILLEGAL_FUNCTION = const(1)
_ILLEGAL_ADDRESS = const(2)
_ILLEGAL_VALUE = const(3)
_NAN = b"\x7f\xc0\0\0"


def _float(value: int | None, per_unit: int) -> bytes:
    return _NAN if value is None else struct.pack(">f", value / per_unit)


def _registers(record: Record, volume_ml: int, found: "Found") -> bytes:
    flow = None if record.discharge is None else millilitres(record.discharge)
    lower, upper = interval_ml(record) or (None, None)
    return b"".join(
        [
            _float(record.stage, STEPS_PER_METRE),
            _float(flow, MILLILITRES_PER_M3),
            record.flags.to_bytes(4, "big"),
            (volume_ml // 1000 % (1 << 64)).to_bytes(8, "big"),
            max(record.time + EPOCH_UNIX, 0).to_bytes(4, "big"),
            _float(lower, MILLILITRES_PER_M3),
            _float(upper, MILLILITRES_PER_M3),
            _float(record.battery, 100),
            as_bits(found).to_bytes(4, "big"),
        ]
    )


def _no_sample() -> Record:
    record = Record()
    record.flags = NO_STAGE | NO_RATING
    return record


def _answer(registers: bytes, function: int, arguments: bytes) -> bytes:
    problem = _ILLEGAL_FUNCTION
    if function in (3, 4):
        first, count = struct.unpack(">HH", arguments) if len(arguments) == 4 else (0, 0)
        if count and 2 * (first + count) <= len(registers):
            return bytes([function, 2 * count]) + registers[2 * first : 2 * (first + count)]
        problem = _ILLEGAL_ADDRESS if 0 < count <= 125 else _ILLEGAL_VALUE
    return bytes([function | 0x80, problem])


class Telemetry:
    def __init__(self, wire: "Wire", settings: "Fields") -> None:
        self._wire = wire
        self._address: int = settings["address"]
        self._heard = b""
        self._heard_at = 0
        configure(wire, settings)

    def serve(self, last: Record | None, totals: "Totals", findings: "Callable[[], Found]") -> int:
        """Answer a request that is complete. Return the milliseconds until the next look."""
        wire = self._wire
        arrived = wire.uart.read()
        if arrived:
            self._heard = (self._heard + arrived)[-256:]
            self._heard_at = wire.uptime.ms()
        elif self._heard and (wire.uptime.ms() - self._heard_at) * 1000 > frame_gap_us(wire):
            heard, self._heard = self._heard, b""
            # After a spell of other work, the request may have older frames before it.
            for request in (heard[-8:], heard.lstrip(b"\0")):
                if (
                    len(request) > 3
                    and request[0] == self._address
                    and request == with_crc(request[:-2])
                ):
                    registers = _registers(last or _no_sample(), totals.volume_ml(), findings())
                    wire.send(with_crc(request[:1] + _answer(registers, request[1], request[2:-2])))
                    wire.drain()  # an adapter's echo
                    break
        return _POLL_MS
