"""A simulated SDI-12 sensor. It hears only a recorder that keeps the protocol's timing."""

from .line import Device, Line, checksum

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_FORMAT = (1200, 7, "E", 1, True)
_BREAK_US = 12_000
_MARKING_US = 8330
_RELEASE_US = 7500
_EARLIEST_RETRY_US = 16_670
_IDLE_US = 87_000


def value_text(value: float | None) -> bytes:
    if value is None:
        return b"-9999"
    decimals = max(0, 7 - len(str(int(abs(value)))))
    return ("{:+." + str(decimals) + "f}").format(value).encode()


class Sdi12Device(Device):
    def __init__(self, address: str, values: "Callable[[], list[bytes]]") -> None:
        self.address = address.encode()
        self.values = values
        self.wake_us = 0
        self.seconds = 1  # that it announces
        self.takes_us = 300_000
        self.values_in_reply = 3
        self.violations: list[str] = []
        self._break_end: int | None = None
        self._heard_end = 0
        self._ready_at: int | None = None
        self._service_due = self._concurrent = self._checked = False
        self._data: list[bytes] = []

    def hear(self, line: Line, data: bytes, start: int, end: int) -> None:
        self.catch_up(line)
        if data == b"\0":
            self._hear_break(start, (end - start) * 9 // 10)
            return
        idle = start - max(self._heard_end, line.busy_until, self._break_end or 0)
        problems = (
            (line.format != _FORMAT, "not 1200 baud, 7E1, inverted"),
            (self._break_end is None or idle > _IDLE_US, "no break after 87 ms idle"),
            (start - (self._break_end or 0) < _MARKING_US, "too little marking"),
            (start - self._heard_end < _EARLIEST_RETRY_US, "retried too soon"),
            (line.released_at - end > _RELEASE_US, "the wire was held too long"),
            (data[-1:] != b"!", "the command was cut short"),
        )
        self._heard_end = end
        found = [text for happened, text in problems if happened]
        self.violations += found
        awake = start - (self._break_end or 0) >= self.wake_us
        if not found and awake and data[:1] in (self.address, b"?"):
            self.reply(line, self._answer(data[1:-1], end), end + 9000)

    def _hear_break(self, start: int, length: int) -> None:
        if length < _BREAK_US:
            self.violations.append("the break is too short")
            return
        self._break_end = start + length
        if self._service_due:  # a break aborts a measurement that is not concurrent
            self._service_due = False
            self._data = []

    def reply(self, line: Line, text: bytes, start: int) -> None:
        line.send(text + b"\r\n", start)

    def _answer(self, command: bytes, end: int) -> bytes:
        if command[:1] in (b"M", b"C"):
            self._concurrent, self._checked = command[:1] == b"C", command[1:2] == b"C"
            self._data = self.values()
            self._ready_at = end + self.takes_us if self.seconds else end
            self._service_due = bool(self.seconds) and not self._concurrent
            count = ("{:02d}" if self._concurrent else "{:d}").format(len(self._data))
            return self.address + f"{self.seconds:03d}{count}".encode()
        if command[:1] == b"D":
            if end < (self._ready_at or 0):
                self._data = []
            first = int(command[1:].decode()) * self.values_in_reply
            text = self.address + b"".join(self._data[first : first + self.values_in_reply])
            crc = checksum(text, 0)
            return text + bytes([0x40 | crc >> n & 0x3F for n in (12, 6, 0) if self._checked])
        return self.address + (b"14GAUGEHSESIMLVL100" if command == b"I" else b"")

    def catch_up(self, line: Line) -> None:
        if self._service_due and self._ready_at is not None and line.timer.us >= self._ready_at:
            self._service_due = False
            self.reply(line, self.address, self._ready_at)
