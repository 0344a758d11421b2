"""The uplink through a SIMCom SIM7080G, by its own sockets and TLS. DIRECTION presses PWRKEY."""

from binascii import crc32

from gaugehouse_shared.compat import const

from ..civil import from_seconds
from .at_commands import AtPort

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..hardware import Fields, Task, Uart
    from .progress import Progress

_SEND_BYTES = const(1024)  # the manual allows 1,460, but real buffers are smaller
_RECEIVE_BYTES = const(200)  # with its heading, a reply then fits a UART's buffer
_SEARCH_MS = const(180_000)
_LONG_SEARCH_MS = const(1_200_000)  # through every band, as where it has never been before
_LONG_SEARCH_EVERY = const(4)  # failures
_MOST_DENIALS = const(30)  # a roaming SIM may be denied by one operator and taken by the next
_CONNECT_FAILED = const(27)
_OPEN_FAILURES = {
    20: ("name", "the broker's name is not found"),
    21: ("apn", "the modem has no data connection"),
    23: ("connection", "the broker refuses the connection"),
    24: ("certificate", "the broker's certificate is out of date, by the station's clock"),
    25: ("certificate", "the broker's certificate is for another name"),
    26: ("certificate", "the broker's certificate is for another name, and out of date"),
}


class ModemLink:
    reply_ms = 15_000

    def __init__(
        self, uart: "Uart", settings: "Fields", progress: "Progress", state: "Fields"
    ) -> None:
        self._uart, self._settings, self._progress, self._state = uart, settings, progress, state
        self._at = AtPort(uart, progress)
        self._is_silent = False

    def _press(self, milliseconds: int) -> "Task[None]":
        yield from self._progress.await_calm()
        self._uart.drive(milliseconds > 0)
        try:
            yield from self._at.pause(milliseconds)
        finally:
            self._uart.drive(False)

    def _wake(self) -> "Task[None]":
        """A press turns it on or off, so it is asked first. A long one resets one that hangs."""
        self._uart.configure(115200, 8, "N", 1, False)
        for press_ms in (0, 1200, 13_000):
            yield from self._press(press_ms)
            if (yield from self._at.answers(16 if press_ms else 2)):
                return
        self._is_silent = True
        raise OSError("the modem does not answer")

    def open(self, time: int) -> "Task[None]":
        at, progress = self._at, self._progress
        progress.begin("modem", 120_000, "answer from the modem")
        yield from self._wake()
        # It starts in 1980, when no certificate is valid.
        moment = from_seconds(time)
        clock = '+CCLK="{:02d}/{:02d}/{:02d},{:02d}:{:02d}:{:02d}+00"'
        for command in ("E0", "+CMEE=2", clock.format(moment[0] % 100, *moment[1:])):
            yield from at.ask(command)
        progress.begin("sim", 120_000, "answer from the SIM")
        yield from self._await_sim()
        # A restart of the board may have left these open.
        for command in ("+CACLOSE=0", "+CNACT=0,0"):
            yield from at.attempt(command)
        yield from self._register()
        yield from self._activate()
        yield from self._connect()
        progress.begin("login", 3 * self.reply_ms, "answer from the broker")

    def _await_sim(self) -> "Task[None]":
        for _ in range(10):
            if b": READY" in ((yield from self._at.attempt("+CPIN?")) or b"").replace(
                b":R", b": R"
            ):
                return
            yield from self._at.pause(500)
        raise OSError("the modem's SIM is missing or locked")

    def _register(self) -> "Task[None]":
        at, progress, state = self._at, self._progress, self._state
        is_known = state.get("registered") and state["failures"] % _LONG_SEARCH_EVERY
        progress.begin("network", _SEARCH_MS if is_known else _LONG_SEARCH_MS, "LTE-M network")
        yield from at.ask("+CMNB=1")
        context = '1,"IP","{}"'.format(self._settings["apn"])
        if context.encode() not in (yield from at.ask("+CGDCONT?")):
            # Only for a change: switching the radio off begins the search again.
            for command in ("+CFUN=0", "+CGDCONT=" + context, "+CFUN=1"):
                yield from at.ask(command, milliseconds=15_000)
            yield from self._await_sim()
        denials = 0
        while (status := (yield from self._number("+CEREG?", 1))) not in (1, 5):
            denials = denials + 1 if status == 3 else 0
            if denials > _MOST_DENIALS:
                raise OSError("the mobile network denies the SIM")
            yield from at.pause(2000)
        state["registered"] = True
        strength = yield from self._number("+CSQ", 0)
        progress.note(f"signal {2 * strength - 113} dBm" if 0 <= strength < 32 else "")

    def _number(self, command: str, place: int) -> "Task[int]":
        """Return one of the numbers in a reply, or -1."""
        reply = yield from self._at.ask(command)
        name = command.rstrip("?").encode() + b":"
        words = reply.split(name)[-1].split(b"\r")[0].split(b",")[place:]
        return int(words[0].decode()) if words and words[0].strip().isdigit() else -1

    def _activate(self) -> "Task[None]":
        at, secrets = self._at, self._settings["secrets"]
        self._progress.begin("apn", 90_000, "data connection")
        command = '+CNCFG=0,1,"{}"'.format(self._settings["apn"])
        if "apn_user" in secrets:
            command += ',"{}","{}",3'.format(secrets["apn_user"], secrets["apn_password"])
        yield from at.ask(command)
        reply = yield from at.attempt("+CNACT=0,1", b"ACTIVE", 60_000)
        if reply is None or reply.endswith(b"DE"):
            raise OSError("the mobile network gives no data connection for this APN")

    def _connect(self) -> "Task[None]":
        at, progress, authority = self._at, self._progress, self._settings["ca"]
        # Named for its content, so that it is written to the modem's flash only once.
        name = f"gh{crc32(authority.encode()):08x}"
        if authority:
            progress.begin("authority", 90_000, "answer from the modem")
            yield from self._store(name, authority)
        yield from self._set_security(authority and name + ".pem")
        progress.begin("name", 240_000, "connection to the broker")
        code = yield from self._open_socket()
        if not code:
            return
        progress.step, words = _OPEN_FAILURES.get(
            code, ("connection", f"the modem cannot connect ({code})")
        )
        if authority and code == _CONNECT_FAILED:
            # It has one result for both. Nothing is sent over this connection.
            yield from at.attempt("+CACLOSE=0")
            yield from self._set_security("")
            if not (yield from self._open_socket()):
                progress.step, words = "certificate", "the broker's certificate is not trusted"
                for command in ("+CFSINIT", f'+CFSDFILE=3,"{name}.ok"', "+CFSTERM"):
                    yield from at.attempt(command)  # in case its copy of the authority is damaged
        raise OSError(words)

    def _store(self, name: str, authority: str) -> "Task[None]":
        at = self._at
        yield from at.attempt("+CFSTERM")
        yield from at.ask("+CFSINIT")
        if (yield from at.attempt(f'+CFSGFIS=3,"{name}.ok"')) is None:
            lines = [authority[start : start + 64] for start in range(0, len(authority), 64)]
            lines = ["-----BEGIN CERTIFICATE-----"] + lines + ["-----END CERTIFICATE-----\n"]
            yield from self._write_file(name + ".pem", "\n".join(lines))
            for command in ("+CFSTERM", f'+CSSLCFG="convert",2,"{name}.pem"', "+CFSINIT"):
                yield from at.ask(command)
            yield from self._write_file(name + ".ok", "1")  # last, so it vouches for the rest
        yield from at.ask("+CFSTERM")

    def _write_file(self, name: str, text: str) -> "Task[None]":
        yield from self._progress.await_calm()
        yield from self._at.ask(f'+CFSWFILE=3,"{name}",0,{len(text)},9000', b"DOWNLOAD")
        yield from self._at.write(text.encode())
        if (yield from self._at.wait_for(b"OK\r\n", 10_000)) is None:
            raise OSError("the modem fails to store the authority")

    def _set_security(self, file: str) -> "Task[None]":
        at = self._at
        yield from at.ask("+CACID=0")
        if not file:
            yield from at.ask('+CASSLCFG=0,"SSL",0')
            return
        for command in (
            '+CSSLCFG="sslversion",0,3',
            '+CSSLCFG="ignorertctime",0,0',
            '+CSSLCFG="sni",0,"{}"'.format(self._settings["host"]),
            '+CASSLCFG=0,"SSL",1',
            '+CASSLCFG=0,"CRINDEX",0',
            f'+CASSLCFG=0,"CACERT","{file}"',
        ):
            yield from at.ask(command)
        # With no authority in force it would trust any server, and not say so.
        in_force = (yield from at.ask("+CASSLCFG?")).replace(b'"', b"").replace(b" ", b"")
        if f":0,1,0,{file}".encode() not in in_force:
            raise OSError("the modem does not take the authority, so no broker is trusted")

    def _open_socket(self) -> "Task[int]":
        at, settings = self._at, self._settings
        command = '+CAOPEN=0,0,"TCP","{}",{}'.format(settings["host"], settings["tcp_port"])
        yield from at.ask(command, b"+CAOPEN: 0,", 90_000)
        outcome = (yield from at.wait_for(b"\r\n")) or b""
        yield from at.wait_for(b"OK\r\n", 1000)
        return int(outcome.decode()) if outcome.isdigit() else -1

    def send(self, data: bytes) -> "Task[None]":
        for start in range(0, len(data), _SEND_BYTES):
            part = data[start : start + _SEND_BYTES]
            yield from self._progress.await_calm()  # the modem waits only 5 s for the data
            yield from self._ask_of_socket(f"+CASEND=0,{len(part)}", b">")
            yield from self._at.write(part)
            if (yield from self._at.wait_for(b"OK\r\n", self.reply_ms)) is None:
                raise OSError("the modem fails to send")

    def _ask_of_socket(self, command: str, ending: bytes) -> "Task[None]":
        if (yield from self._at.attempt(command, ending)) is None:
            raise OSError("the broker closed the connection, or the modem fails")

    def receive(self, most: int) -> "Task[bytes]":
        """It is polled, because its notice of new data may be lost while a sample is taken."""
        while True:
            yield from self._ask_of_socket(f"+CARECV=0,{min(most, _RECEIVE_BYTES)}", b"+CARECV: ")
            data = yield from self._at.counted_data(_RECEIVE_BYTES)
            if (yield from self._at.wait_for(b"OK\r\n")) is None:
                raise OSError("the modem's reply is garbled")
            if data:
                return data
            yield from self._at.pause(50)

    def close(self) -> "Task[None]":
        try:
            if not self._is_silent:
                yield from self._wake()
                for command in ("+CACLOSE=0", "+CNACT=0,0"):
                    yield from self._at.attempt(command)
                is_down = (yield from self._at.attempt("+CPOWD=1", b"POWER DOWN")) is not None
                if is_down or not (yield from self._at.answers(2)):
                    return
        except OSError:
            pass  # if only a wire is cut, the long press has left it on
        yield from self._press(1200)
