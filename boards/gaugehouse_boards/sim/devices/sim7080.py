"""A simulated SIM7080G, which keeps to its manual's limits and relays to a real network.

It is written from the same documents as the driver, so it cannot show that a real one agrees.
"""

from binascii import a2b_base64

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gaugehouse_firmware.hardware import Radio, Stream, Task

    from ..timer import SimulatedTimer

_BYTE_US = 87
_UART_BYTES = 256
_OK, _ERROR = b"\r\nOK\r\n", b"\r\n+CME ERROR: operation not allowed\r\n"
# Each command that only sets something, with what must have come before it.
_SETTINGS = {
    "E0": "", "+CMEE=2": "", "+CMNB=1": "", '+CGDCONT=1,"IP","': "", "+CGATT=1": "",
    '+CNCFG=0,1,"': "", "+CFSINIT": "", '+CSSLCFG="convert",2,"ca"': "file",
    '+CSSLCFG="sslversion",0,3': "", '+CSSLCFG="sni",0,"': "",
    '+CASSLCFG=0,CACERT,"ca"': '+CSSLCFG="convert",2,"ca"', '+CASSLCFG=0,"SSL",0': "",
    '+CASSLCFG=0,"SSL",1': "",
}  # fmt: skip


class Sim7080:
    """It is the UART too, with a board's small buffers."""

    def __init__(self, timer: "SimulatedTimer", radio: "Radio") -> None:
        self._timer, self._radio = timer, radio
        self.violations: list[str] = []
        self._pressed_at: int | None = None
        self._written_until = self._baud = 0
        self._authority = b""
        self.stream: Stream | None = None
        self.restart(False)

    def restart(self, is_on: bool) -> None:
        self.hang_up()
        self.is_on, self.is_hung = is_on, False
        self._ready_at = self._timer.us + 1_800_000
        self._done = {""}
        self._line = self._inbox = self._outbox = b""
        self._wanted, self._is_file = 0, False
        self._replies: list[tuple[int, bytes]] = []

    def hang_up(self) -> None:
        self._radio.leave()
        self.stream = None
        self.opening: Task[Stream] | None = None

    def configure(self, baud: int, bits: int, parity: str, stop_bits: int, invert: bool) -> None:
        self._baud = baud if (bits, parity, stop_bits, invert) == (8, "N", 1, False) else 0

    def drive(self, on: bool) -> None:
        if on and self._pressed_at is None:
            self._pressed_at = self._timer.us
        elif not on and self._pressed_at is not None:
            held, self._pressed_at = self._timer.us - self._pressed_at, None
            if held >= 12_600_000 or (held >= 1_100_000 and not self.is_hung):
                self.restart(held >= 12_600_000 or not self.is_on)

    def say(self, text: bytes, after_ms: int = 2) -> None:
        free_at = (
            self._replies[-1][0] + _BYTE_US * len(self._replies[-1][1]) if self._replies else 0
        )
        self._replies.append((max(free_at, self._timer.us + 1000 * after_ms), text))

    def read(self) -> bytes:
        self._relay()
        arrived = b""
        while self._replies and (count := max(0, self._timer.us - self._replies[0][0]) // _BYTE_US):
            start, text = self._replies.pop(0)
            arrived += text[:count]
            if text[count:]:
                self._replies.insert(0, (start + count * _BYTE_US, text[count:]))
        return arrived[:_UART_BYTES]

    def write(self, data: bytes) -> None:
        now = self._timer.us
        self._written_until = max(self._written_until, now) + _BYTE_US * len(data)
        if self._written_until - now > _BYTE_US * _UART_BYTES:
            self.violations.append("the UART's buffer overflowed")
        if not self.is_on or self.is_hung or now < self._ready_at or self._baud != 115200:
            return
        self._line += data
        if self._wanted:
            if len(self._line) >= self._wanted:
                self._take_data()
        elif self._line.endswith(b"\r"):
            line, self._line = self._line, b""
            self.say(b"" if "E0" in self._done else line)
            if line.startswith(b"AT"):
                self.say(self._answer(line[2:-1].decode()))

    def _take_data(self) -> None:
        data, self._line, self._wanted = self._line[: self._wanted], b"", 0
        if self._is_file:
            self._authority = a2b_base64(b"".join(data.split(b"\n")[1:-2]))
            self._done.add("file")
        else:
            self._outbox += data
        self.say(_OK)
        self._relay()

    def _relay(self) -> None:
        try:
            if self.opening:
                next(self.opening)
            elif self.stream and not self.is_hung:
                if self._outbox:
                    self._outbox = self._outbox[self.stream.send(self._outbox) :]
                if len(self._inbox) < 1460 and (data := self.stream.receive(1460)):
                    self.say(b"" if self._inbox else b"\r\n+CADATAIND: 0\r\n")
                    self._inbox += data
        except StopIteration as opened:
            self.stream, self.opening = opened.args[0], None
            self.say(b"\r\n+CAOPEN: 0,0\r\n" + _OK)
        except (OSError, ValueError):
            self.say(b"\r\n+CAOPEN: 0,23\r\n" + _OK if self.opening else b"\r\n+CASTATE: 0,0\r\n")
            self.hang_up()

    def _answer(self, command: str) -> bytes:
        for start, needed in _SETTINGS.items():
            if command.startswith(start) and needed in self._done:
                self._done.add(start)
                self.say(b"", 4000 if command == "+CGATT=1" else 0)
                return _OK
        name, _, rest = command.partition("=")
        words = rest.split(",")
        if command in ("", "+CPIN?"):
            return (b"\r\n+CPIN: READY\r\n" if command else b"") + _OK
        if command == "+CFSTERM":
            self._done.discard("+CFSINIT")
            return _OK
        if name == "+CFSWFILE" and "+CFSINIT" in self._done and 0 < int(words[3]) < 10_240:
            self._wanted, self._is_file = int(words[3]), True
            return b"\r\nDOWNLOAD\r\n"
        if command == "+CNACT=0,1" and "+CGATT=1" in self._done and command not in self._done:
            self._done.add(command)
            self.say(_OK)
            self.say(b"\r\n+APP PDP: 0,ACTIVE\r\n", 700)
            return b""
        if command == "+CPOWD=1":
            self.restart(False)
            return b"\r\nNORMAL POWER DOWN\r\n"
        if command in ("+CACLOSE=0", "+CNACT=0,0"):
            was_open = bool(self.stream) if name == "+CACLOSE" else "+CNACT=0,1" in self._done
            self._done -= {"+CNACT=0,1"} if name == "+CNACT" else set()
            self._inbox = b""
            self.hang_up()
            return _OK if was_open else _ERROR
        return self._socket_answer(name, words)

    def _socket_answer(self, name: str, words: list[str]) -> bytes:
        if name == "+CAOPEN" and len(words) == 5 and "+CNACT=0,1" in self._done:
            is_secure = '+CASSLCFG=0,"SSL",1' in self._done
            if is_secure and '+CASSLCFG=0,CACERT,"ca"' not in self._done:
                self.violations.append("TLS with no certificate authority")
            authority = self._authority if is_secure else b""
            self.opening = self._radio.connect(words[3].strip('"'), int(words[4]), authority)
            return b""
        if name in ("+CASEND", "+CARECV") and len(words) == 2:
            count = int(words[1])
            if not 0 < count <= (1318 if name == "+CASEND" else 1460):
                self.violations.append("too much at once")
            elif name == "+CASEND" and self.stream:
                self._wanted, self._is_file = count, False
                return b"\r\n> "
            elif name == "+CARECV" and (self.stream or self._inbox):
                data, self._inbox = self._inbox[:count], self._inbox[count:]
                return f"\r\n+CARECV: {len(data)}".encode() + (data and b"," + data) + b"\r\n" + _OK
        elif name != "+CAOPEN":
            self.violations.append("unknown or out of turn: " + name)
        return _ERROR
