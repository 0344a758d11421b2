"""A simulated SIM7080G: its power, its UART, and the way from a command to its answer.

It is written from SIMCom's AT manual 1.05 and its notes on TCP and on files, and has not been
compared with a real one. Where they are silent, it takes the worse case for the driver.
"""

from .sim7080_network import ERROR, OK, MobileNetwork
from .sim7080_socket import ModemSocket

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gaugehouse_firmware.hardware import Radio

    from ..timer import SimulatedTimer

_BYTE_US = 87
_UART_BYTES = 256
_INPUT_US = 5_000_000  # for which it waits for the data that a command announced


class Sim7080:
    """It is the UART too, with a board's small buffers."""

    def __init__(self, timer: "SimulatedTimer", radio: "Radio") -> None:
        self.timer = timer
        self.violations: list[str] = []
        self.network = MobileNetwork(self)
        self.socket = ModemSocket(self, radio)
        self._pressed_at: int | None = None
        self._written_until = self._baud = 0
        self.restart(False)

    def restart(self, is_on: bool) -> None:
        self.is_on, self.is_hung = is_on, False
        self._ready_at = self.timer.us + 1_800_000
        self.clock = "80/01/06,00:00:00+00"
        self._echoes, self._line = True, b""
        self._wanted: tuple[int, int, Callable[[bytes], None]] | None = None
        self._replies: list[tuple[int, bytes]] = []
        self.network.restart()
        self.socket.restart()

    def configure(self, baud: int, bits: int, parity: str, stop_bits: int, invert: bool) -> None:
        self._baud = baud if (bits, parity, stop_bits, invert) == (8, "N", 1, False) else 0

    def drive(self, on: bool) -> None:
        if on and self._pressed_at is None:
            self._pressed_at = self.timer.us
        elif not on and self._pressed_at is not None:
            held, self._pressed_at = self.timer.us - self._pressed_at, None
            if held >= 12_600_000 or (held >= 1_100_000 and not self.is_hung):
                self.restart(held >= 12_600_000 or not self.is_on)

    def say(self, text: bytes, after_ms: int = 2) -> None:
        free_at = (
            self._replies[-1][0] + _BYTE_US * len(self._replies[-1][1]) if self._replies else 0
        )
        self._replies.append((max(free_at, self.timer.us + 1000 * after_ms), text))

    def expect_data(self, count: int, take: "Callable[[bytes], None]") -> None:
        self._wanted = (count, self.timer.us + _INPUT_US, take)

    def has_more(self) -> bool:
        """Return whether it may yet say something without being asked."""
        return bool(self._replies) or self.socket.is_in_use()

    def read(self) -> bytes:
        if not self.is_hung:
            self.socket.relay()
        arrived = b""
        while self._replies and (count := max(0, self.timer.us - self._replies[0][0]) // _BYTE_US):
            start, text = self._replies.pop(0)
            arrived += text[:count]
            if text[count:]:
                self._replies.insert(0, (start + count * _BYTE_US, text[count:]))
        return arrived[:_UART_BYTES]

    def write(self, data: bytes) -> None:
        now = self.timer.us
        self._written_until = max(self._written_until, now) + _BYTE_US * len(data)
        if self._written_until - now > _BYTE_US * _UART_BYTES:
            self.violations.append("the UART's buffer overflowed")
        if not self.is_on or self.is_hung or now < self._ready_at or self._baud != 115200:
            return
        if self._wanted and now > self._wanted[1]:
            self._wanted, self._line = None, b""
        self._line += data
        if self._wanted:
            count, _, take = self._wanted
            if len(self._line) >= count:
                data, self._line, self._wanted = self._line[:count], b"", None
                self.say(OK)
                take(data)
        elif self._line.endswith(b"\r"):
            line, self._line = self._line, b""
            self.say(line if self._echoes else b"")
            if line.startswith(b"AT"):
                self.say(self._answer(line[2:-1].decode()))

    def _answer(self, command: str) -> bytes:
        name, _, rest = command.partition("=")
        if command in ("", "E0", "+CMEE=2"):
            self._echoes &= command != "E0"
            return OK
        if (
            name == "+CCLK"
            and len(rest) == 22
            and "".join([rest[at] for at in range(3, 19, 3)]) == "//,::+"
        ):
            self.clock = rest[1:-1]
            return OK
        if command == "+CPOWD=1":
            self.restart(False)
            return b"\r\nNORMAL POWER DOWN\r\n"
        words = [word.strip('"') for word in rest.split(",")]
        for part in (self.network, self.socket):
            if (reply := part.answer(name, words)) is not None:
                return reply
        self.violations.append("unknown: " + name)
        return ERROR
