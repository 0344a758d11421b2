"""Each target takes any bytes. It may refuse them with the project's own error, and no other.

Checksums are made to hold, or the fuzzer would never get past them. Where a second reading of
the bytes is short to write, the two must agree.
"""

import atexit
import contextlib
import io
import math
import re
import shutil
import struct
import tempfile
import warnings
from binascii import crc32
from collections.abc import Callable
from datetime import UTC, datetime
from fractions import Fraction
from pathlib import Path
from typing import Any

from gaugehouse.base.errors import GaugehouseError
from gaugehouse.base.times import format_time, parse_duration, parse_time, parse_zone
from gaugehouse.bundle.assemble import assemble
from gaugehouse.bundle.logger_engine import to_flows
from gaugehouse.formats.readers.gauging_files import read_gaugings
from gaugehouse.formats.readers.stage_files import read_stages
from gaugehouse.rating.load import load_rating
from gaugehouse.station.install.simulator import default_settings
from gaugehouse_boards.sim.devices.line import Device, Line
from gaugehouse_boards.sim.timer import SimulatedTimer
from gaugehouse_firmware.drivers import modbus, sdi12
from gaugehouse_firmware.drivers.sensor import Sensor, SensorError
from gaugehouse_firmware.drivers.wire import Wire
from gaugehouse_firmware.timekeeping.clock import Uptime
from gaugehouse_shared.errors import FormatError
from gaugehouse_shared.log_format.chunk import EVENTS, RECORDS, find_chunks, seal_chunk
from gaugehouse_shared.log_format.events import unpack_event
from gaugehouse_shared.log_format.unpacking import unpack_records
from gaugehouse_shared.messages import frame
from gaugehouse_shared.rating.bundle import read_bundle
from gaugehouse_shared.rating.engine import Engine
from gaugehouse_shared.record import Record
from gaugehouse_shared.settings import RAW_PER_UNIT

ROOT = Path(__file__).resolve().parents[2]
SCRATCH = Path(tempfile.mkdtemp())
atexit.register(shutil.rmtree, SCRATCH)
warnings.simplefilter("error", RuntimeWarning)


def frames(data: bytes) -> None:
    for line in (data, b"$GH%b*%08x" % (data, crc32(b"$GH" + data))):
        if found := frame.unpack_frame(line):
            assert frame.unpack_frame(frame.pack_frame(*found[1:])) == (1, *found[1:])
    with contextlib.suppress(FormatError):
        frame.from_text(data.decode("latin-1"))


def chunks(data: bytes) -> None:
    assert all(0 <= start < end <= len(data) for start, end in find_chunks(data, RECORDS))
    with contextlib.suppress(FormatError):
        unpack_event(seal_chunk(EVENTS, data[:255]))
    with contextlib.suppress(FormatError):
        records = list(unpack_records(seal_chunk(RECORDS, data[:255], 1 + len(data) % 2)))
        # The archive holds 64 bits, and an export must be able to write each value.
        assert all(abs(value or 0) < 2**63 for r in records for value in vars(r).values())
        times = to_flows(records).readings.time
        assert times is not None
        assert all(map(format_time, times))


def bundles(data: bytes) -> None:
    words = len(data) // 4
    body = data[:8] + struct.pack("<i", words + 1) + data[12 : 4 * words]
    try:
        engine = Engine(read_bundle(io.BytesIO(body + struct.pack("<I", crc32(body)))))
    except FormatError:
        return
    for row, stage in enumerate((-50_000_000, 0, 30_000, 60_000, 60_300, 250_000, 900_000_000)):
        for time in (-(2**30), -110_000_000, 2**30):
            record = Record(time + 3600 * row, stage, stage * 9 // 10)
            engine.recent_stages.add(record)
            engine.rate(record)
            assert 0 <= (record.discharge or 0) < 2**30
            assert record.discharge is not None or record.flags, "no value, and no flag"


class _Script(Device):
    """Answers each command with the next of its replies."""

    def __init__(self, replies: list[bytes]) -> None:
        self._replies = replies

    def hear(self, line: Line, data: bytes, start: int, end: int) -> None:
        if data != b"\0" and self._replies:
            line.send(self._replies.pop(0), end + 5000)


def _measure(make: Callable[[Wire, Any], Sensor], settings: Any, replies: list[bytes]) -> None:
    timer = SimulatedTimer()
    sensor = make(Wire(Line(timer, [_Script(replies)]), Uptime(timer)), settings)
    with contextlib.suppress(SensorError):
        for wait_ms in sensor.measure(5000):
            timer.sleep_us(1000 * wait_ms)


def sdi12_replies(data: bytes) -> None:
    numbers = re.findall(rb"[-+](?:\d+\.?\d*|\.\d+)", data)
    sound = b"".join(numbers) == data and all(len(n.replace(b".", b"")) <= 8 for n in numbers)
    expected = [Fraction(n.decode()) * RAW_PER_UNIT for n in numbers] if sound else None
    assert sdi12.parse_values(data) == expected
    for command in ("M", "CC"):
        settings = {"address": "0", "command": command, "value": 2}
        _measure(sdi12.Sdi12Sensor, settings, [part + b"\r\n" for part in data.split(b"|")])


def modbus_replies(data: bytes) -> None:
    if len(data) >= 4 and math.isfinite(value := struct.unpack(">f", data[:4])[0]):
        decoded = modbus.decode(data[:4], "float32", "ABCD")
        assert abs(decoded - Fraction(value) * RAW_PER_UNIT) <= Fraction(1, 2)
    settings = default_settings("", 900, ["stage"])["sensors"][0] | {"timeout_ms": 20}
    _measure(modbus.ModbusSensor, settings, [data, modbus.with_crc(data)])


def _column(header: str, rows: list[str]) -> Any:
    path = SCRATCH / "h.csv"
    path.write_text("\n".join([header, *rows]), encoding="utf-8")
    with contextlib.suppress(GaugehouseError):
        return read_stages(path)
    return None


def dates(data: bytes) -> None:
    text = data.decode(errors="replace")
    for parse in (parse_zone, parse_duration, lambda text: parse_time(text, UTC)):
        with contextlib.suppress(GaugehouseError):
            parse(text)
    read = _column("stage_m;time", [f"1;{cell}" for cell in text.split("|")])
    if read and read.time is not None:
        assert all(map(format_time, read.time))
        assert abs(read.utc_offset) < 15 * 3600, "no zone is so far from UTC"
        if re.fullmatch(r"\d{4}-\d\d-\d\d[T ]\d\d:[0-5]\d:[0-5]\d[-+]\d\d:\d\d", text, re.ASCII):
            with contextlib.suppress(ValueError):  # such as 24:00
                assert read.time[0] == datetime.fromisoformat(text).timestamp()


def numbers(data: bytes) -> None:
    text = data.decode(errors="replace")
    read = _column("note;stage_m", [f"x;{cell}" for cell in text.split("|")])
    if read:
        assert not any(map(math.isinf, read.stage))
        if re.fullmatch(r"\d{1,30}(\.\d+)?", text, re.ASCII):
            assert read.stage[0] == float(text)


def files(data: bytes) -> None:
    (SCRATCH / "file").write_bytes(data)
    for read in (read_stages, read_gaugings):
        with contextlib.suppress(GaugehouseError):
            read(SCRATCH / "file")


def _example_files() -> list[bytes]:
    return [path.read_bytes() for path in (ROOT / "tests/formats/known/made_up").iterdir()]


def _example_bundles() -> list[bytes]:
    paths = (p for p in (ROOT / "docs/examples").glob("*.toml") if "station" not in p.name)
    return [assemble(load_rating(path)).to_bytes()[:-4] for path in paths]


def _sample_payloads() -> list[bytes]:
    log = (ROOT / "tests/samples/v1/log.bin").read_bytes()
    return [log[a + 4 : b - 4] for mark in (RECORDS, EVENTS) for a, b in find_chunks(log, mark)]


# Each target, and what makes the inputs that it starts from.
TARGETS: dict[str, tuple[Callable[[bytes], None], Callable[[], list[bytes]]]] = {
    "frames": (frames, lambda: [b"1 2a read records 0", b"AAAA"]),
    "chunks": (chunks, _sample_payloads),
    "bundles": (bundles, _example_bundles),
    "sdi12": (
        sdi12_replies,
        lambda: [b"+3.14-.5", b"00012|0+1.5-2", b"000102|0+3.14OqZ|0+3.14OqZ"],
    ),
    "modbus": (modbus_replies, lambda: [bytes.fromhex("0103043f9df3b6"), b"\x01\x83\x02"]),
    "dates": (
        dates,
        lambda: [
            b"2026-03-01T14:30:00-05:00",
            b"13/03/24 2:30 PM EST|1 Mar 2026",
            b"2026-03-01 14:30+14",
            b"45000.5",
            b"15 min",
            b"Europe/Paris",
        ],
    ),
    "files": (files, _example_files),
    "numbers": (numbers, lambda: [b"1.5|-2e3|NaN", b"1.234,5|1 234|0,5 m"]),
}
