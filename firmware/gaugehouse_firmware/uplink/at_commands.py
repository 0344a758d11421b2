"""Commands to a modem, and its replies. Every wait yields."""

from gaugehouse_shared.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..hardware import Task, Uart
    from .progress import Progress

_POLL_MS = const(10)
_WRITE_BYTES = const(100)  # what leaves a UART between two polls
_MOST_HEARD = const(600)


class AtPort:
    def __init__(self, uart: "Uart", progress: "Progress") -> None:
        self._uart, self._progress = uart, progress
        self._heard = b""

    def pause(self, milliseconds: int) -> "Task[None]":
        until = self._progress.now + milliseconds
        while self._progress.now < until:
            yield min(50, until - self._progress.now)

    def write(self, data: bytes) -> "Task[None]":
        for start in range(0, len(data), _WRITE_BYTES):
            self._uart.write(data[start : start + _WRITE_BYTES])
            if start + _WRITE_BYTES < len(data):
                yield from self.pause(_POLL_MS)

    def wait_for(self, ending: bytes, milliseconds: int = 5000) -> "Task[bytes | None]":
        """Return what comes before the ending, or None after an error or that long."""
        until = self._progress.now + milliseconds
        while self._progress.now < until:
            self._heard = (self._heard + self._uart.read())[-_MOST_HEARD:]
            at = self._heard.find(ending)
            if at >= 0:
                before, self._heard = self._heard[:at], self._heard[at + len(ending) :]
                return before
            if b"ERROR" in self._heard:
                break
            yield _POLL_MS
        return None

    def attempt(
        self, command: str, ending: bytes = b"OK\r\n", milliseconds: int = 5000
    ) -> "Task[bytes | None]":
        self._uart.read()
        self._heard = b""
        yield from self.write(b"AT" + command.encode() + b"\r")
        return (yield from self.wait_for(ending, milliseconds))

    def ask(
        self, command: str, ending: bytes = b"OK\r\n", milliseconds: int = 5000
    ) -> "Task[bytes]":
        reply = yield from self.attempt(command, ending, milliseconds)
        if reply is None:
            raise OSError("the modem fails at AT" + command.split("=")[0])
        return reply

    def answers(self, tries: int) -> "Task[bool]":
        for _ in range(tries):
            if (yield from self.attempt("", milliseconds=500)) is not None:
                return True
        return False

    def counted_data(self, most: int) -> "Task[bytes]":
        """Take a count, a comma and that many bytes."""
        # The data may hold any words, so from here only its count is trusted.
        while True:
            digits = self._heard.replace(b"\r", b",").split(b",")[0]
            if len(digits) < len(self._heard):
                start = len(digits) + 1
                if not digits.isdigit() or int(digits.decode()) > most:
                    raise OSError("the modem's reply is garbled")
                end = start + int(digits.decode())
                if len(self._heard) >= end:
                    break
            yield _POLL_MS
            self._heard = (self._heard + self._uart.read())[:_MOST_HEARD]
        data, self._heard = self._heard[start:end], self._heard[end:]
        return data
