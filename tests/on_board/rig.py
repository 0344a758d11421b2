"""A station on simulated hardware and simulated time, with a flash that counts and can fail."""

import json
from binascii import crc32

from gaugehouse_boards.sim.board import SimulatedBoard
from gaugehouse_boards.sim.flash import BLOCK_BYTES, BLOCKS, FileFlash
from gaugehouse_boards.sim.littlefs import mount
from gaugehouse_boards.sim.river import River
from gaugehouse_firmware.station import Station
from gaugehouse_firmware.store import log
from gaugehouse_shared.log_format.chunk import EVENTS, RECORDS, find_chunks
from gaugehouse_shared.log_format.events import unpack_event
from gaugehouse_shared.log_format.unpacking import unpack_records
from gaugehouse_shared.messages import frame

START = -113_184_000  # 2026-06-01


class PowerCut(BaseException):
    pass


class MemoryImage:
    def __init__(self, content=None):
        self.content = bytearray(content or b"\xff" * (BLOCKS * BLOCK_BYTES))

    def seek(self, position):
        self._position = position

    def readinto(self, buffer):
        buffer[:] = memoryview(self.content)[self._position : self._position + len(buffer)]

    def write(self, data):
        self.content[self._position : self._position + len(data)] = data
        self._position += len(data)


class CountingFlash(FileFlash):
    """`cut_at` counts writes and erases down to a power cut, which leaves that one `torn`."""

    def __init__(self, image):
        super().__init__(image)
        self.image = image
        self.reads = self.writes = self.erases = 0
        self.blocks_read = None  # a set, to have them noted
        self.cut_at = None
        self.torn = lambda data: b""

    def readblocks(self, block, buffer, offset=0):
        self.reads += 1
        if self.blocks_read is not None:
            self.blocks_read.add(block)
        super().readblocks(block, buffer, offset)

    def _change(self, block, data, offset):
        if self.cut_at is not None:
            self.cut_at -= 1
            if self.cut_at == -1:
                super().writeblocks(block, self.torn(bytes(data)), offset)
            if self.cut_at < 0:
                raise PowerCut

    def writeblocks(self, block, data, offset=0):
        self.writes += 1
        self._change(block, data, offset)
        super().writeblocks(block, data, offset)

    def erase(self, block):
        self.erases += 1
        if self.cut_at is not None:
            self._change(block, b"\xff" * BLOCK_BYTES, 0)
        super().erase(block)


class TimedRiver(River):
    """Its clock chip runs on simulated time."""

    def __init__(self, time):
        super().__init__(100_000)
        self.timer = None
        self.time_at_zero = time
        self.stopped = False
        self.frozen_at = None  # it then answers, but stands still

    def read(self):
        if self.frozen_at is not None and not self.stopped:
            return self.frozen_at
        return None if self.stopped else self.time_at_zero + self.timer.us // 1_000_000

    def write(self, seconds):
        self.stopped = False
        self.frozen_at = None if self.frozen_at is None else seconds
        self.time_at_zero = seconds - self.timer.us // 1_000_000


class ScriptedPort:
    def __init__(self):
        self.waiting = self.sent = b""

    def read(self, most):
        data, self.waiting = self.waiting[:most], self.waiting[most:]
        return data

    def write(self, data):
        self.sent += data


class Rig:
    def __init__(
        self,
        settings,
        flash=None,
        time=START,
        clock_stopped=False,
        uptime_ms=0,
        frozen_at=None,
        armed=False,
        rung=False,
    ):
        self.flash = flash or CountingFlash(MemoryImage())
        self.river = TimedRiver(time - uptime_ms // 1000)
        self.river.stopped, self.river.frozen_at = clock_stopped, frozen_at
        self.river.was_armed, self.river.has_rung = armed, rung
        self.port = ScriptedPort()
        self.board = SimulatedBoard(mount(self.flash), self.port, self.river)
        self.board.is_hurried = lambda: True
        self.timer = self.river.timer = self.board.ticks
        self.timer.us = uptime_ms * 1000
        self.station = Station(self.board, settings) if settings else Station(self.board)
        self.logger = self.station.logger
        self.board.wire_up(self.logger.setup.settings)
        self.wire_bytes = self._tag = 0

    def sample(self, count=1):
        """Run until that many more records are stored, and return the last."""
        wanted = self.logger.log.count + count
        while self.logger.log.count < wanted:
            self.station.step()
        return self.logger.sampling.last

    def run(self, seconds):
        until = self.timer.us + int(seconds * 1_000_000)
        while self.timer.us < until:
            self.station.step()

    def type(self, data):
        self.port.waiting, self.port.sent = data, b""
        while self.port.waiting:
            self.station.step()
        self.station.step()
        return self.port.sent

    def request(self, verb, *arguments):
        """Return the outcome and text, asking again while the station is busy."""
        while True:
            self._tag += 1
            line = frame.pack_frame(
                f"{self._tag & 0xFFFF:04x}", verb, " ".join(map(str, arguments))
            )
            self.port.waiting, self.port.sent = b"\n" + line, b""
            while not self.port.sent:
                self.station.step()
            self.wire_bytes += 1 + len(line) + len(self.port.sent)
            _, _, outcome, text = frame.unpack_frame(self.port.sent)
            if outcome != "busy":
                return outcome, text
            self.run(0.2)

    def ask(self, verb, *arguments):
        outcome, text = self.request(verb, *arguments)
        assert outcome == "ok", text
        return text

    def upload(self, data, kind, *more):
        self.ask("begin", len(data))
        for offset in range(0, len(data), frame.PUT_BYTES):
            self.ask("put", offset, frame.to_text(data[offset : offset + frame.PUT_BYTES]))
        return self.request("commit", kind, f"{crc32(data):08x}", *more)

    def push(self, bundle):
        return self.upload(bundle, "rating", f"{crc32(bundle[:-4]):08x}")

    def configure(self, settings):
        outcome = self.upload(json.dumps(settings).encode(), "settings")
        self.board.wire_up(self.logger.setup.settings)
        return outcome

    def chunks(self, stream, mark, address=0):
        pending, more = b"", "more"
        while more == "more":
            start, more, text = self.ask("read", stream, address).split(" ")
            data = frame.from_text(text)
            pending = (pending if int(start) == address else b"") + data
            address, end = int(start) + len(data), 0
            for start, end in find_chunks(pending, mark):
                yield pending[start:end]
            pending = pending[end:]

    def records(self, address=0):
        for chunk in self.chunks("records", RECORDS, address):
            yield from unpack_records(chunk)

    def events(self, kind=None):
        events = map(unpack_event, self.chunks("events", EVENTS))
        return [event for event in events if kind in (None, event.kind)]

    def fill_flash(self, leave_blocks):
        """Take up flash and use smaller files, so that the log is full sooner."""
        log.SEGMENT_BLOCKS = 3
        self.logger.log._segments.capacity = 3 * 4088
        files = self.board.files
        with files.open("/ballast", "wb") as file:
            for _ in range(files.statvfs("/")[3] - leave_blocks):
                file.write(bytes(BLOCK_BYTES - 8))


def load(name):
    """Return what the test's host side prepared: settings as JSON, or a bundle."""
    with open("prepared/" + name, "rb") as file:
        return json.load(file) if name.endswith(".json") else file.read()
