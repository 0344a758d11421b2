"""The simulated modem's files, its TLS, and its one socket, which relays to a real network."""

from binascii import a2b_base64

from .sim7080_network import ERROR, OK, reply

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gaugehouse_firmware.hardware import Radio, Stream, Task

# Results of CAOPEN. The manual has none for a certificate of another authority.
_NO_NAME, _NO_NETWORK, _REFUSED, _OUT_OF_DATE, _WRONG_NAME, _FAILED = 20, 21, 23, 24, 25, 27
_CERTIFICATE_YEARS = range(21, 70)  # it cannot read the real dates, and takes these for them


class ModemSocket:
    def __init__(self, modem: "Any", radio: "Radio") -> None:
        self._modem, self._radio = modem, radio
        self.files: dict[str, bytes] = {}
        self.authorities: dict[str, bytes] = {}  # the files that were converted
        self.flash_writes = 0
        self.drops_authority = False  # it says OK to one, but does not put it in force

    def restart(self) -> None:
        self.hang_up()
        self._has_buffer = self._is_secure = self._has_context = False
        self._authority = self._server_name = ""

    def hang_up(self) -> None:
        self._radio.leave()
        self._stream: Stream | None = None
        self._opening: Task[Stream] | None = None
        self._inbox = self._outbox = b""

    def is_in_use(self) -> bool:
        return bool(self._stream or self._opening)

    def relay(self) -> None:
        try:
            if self._opening:
                next(self._opening)
            elif self._stream:
                if self._outbox:
                    self._outbox = self._outbox[self._stream.send(self._outbox) :]
                if len(self._inbox) < 1460 and (data := self._stream.receive(1460)):
                    self._modem.say(b"" if self._inbox else b"\r\n+CADATAIND: 0\r\n")
                    self._inbox += data
        except StopIteration as opened:
            self._stream, self._opening = opened.args[0], None
            self._modem.say(reply("+CAOPEN: 0,0"))
        except (OSError, ValueError) as error:
            words, unread = str(error), self._inbox
            kinds = (
                ("not found", _NO_NAME),
                ("refuse", _REFUSED),
                ("match", _WRONG_NAME),
                ("out of date", _OUT_OF_DATE),
            )
            code = ([code for word, code in kinds if word in words] + [_FAILED])[0]
            self._modem.say(
                reply(f"+CAOPEN: 0,{code}") if self._opening else b"\r\n+CASTATE: 0,0\r\n"
            )
            self.hang_up()
            self._inbox = unread

    def answer(self, name: str, words: list[str]) -> bytes | None:
        if name.startswith("+CFS"):
            return self._file_answer(name, words)
        if name in ("+CACID", "+CSSLCFG", "+CASSLCFG", "+CASSLCFG?"):
            return self._tls_answer(name, words)
        if name == "+CAOPEN":
            return self._open(words[3], int(words[4])) if len(words) == 5 else ERROR
        if name == "+CACLOSE":
            was_open = self.is_in_use()
            self.hang_up()
            return OK if was_open else ERROR
        return self._transfer(name, int(words[1])) if name in ("+CASEND", "+CARECV") else None

    def _file_answer(self, name: str, words: list[str]) -> bytes:
        if name in ("+CFSINIT", "+CFSTERM"):
            had_buffer, self._has_buffer = self._has_buffer, name == "+CFSINIT"
            return ERROR if had_buffer and self._has_buffer else OK
        if not self._has_buffer:
            return ERROR
        if name == "+CFSWFILE" and 0 < int(words[3]) < 10_240:
            self.flash_writes += 1
            self._modem.expect_data(int(words[3]), lambda data: self.files.update({words[1]: data}))
            return b"\r\nDOWNLOAD\r\n"
        if name == "+CFSGFIS" and words[1] in self.files:
            return reply(f"+CFSGFIS: {len(self.files[words[1]])}")
        return OK if name == "+CFSDFILE" and self.files.pop(words[1], b"") else ERROR

    def _tls_answer(self, name: str, words: list[str]) -> bytes:
        if name == "+CASSLCFG?":
            return reply(f"+CASSLCFG: 0,{int(self._is_secure)},0,{self._authority},,")
        if name == "+CSSLCFG":
            if words[0] == "convert" and words[2] in self.files and "." in words[2]:
                self.flash_writes += 1
                lines = self.files[words[2]].split(b"\n")[1:-2]
                self.authorities[words[2]] = a2b_base64(b"".join(lines))
            elif words[0] == "sni":
                self._server_name = words[2]
            elif words not in (["sslversion", "0", "3"], ["ignorertctime", "0", "0"]):
                return ERROR
        elif name == "+CASSLCFG":
            # Only the order of the TCP note, 5.2.2, is known to put an authority in force.
            if words[1] == "SSL":
                self._is_secure, self._has_context, self._authority = words[2] == "1", False, ""
            elif words[1] == "CRINDEX":
                self._has_context = self._is_secure
            elif self._has_context and words[2] in self.authorities and not self.drops_authority:
                self._authority = words[2]
        return OK

    def _open(self, host: str, port: int) -> bytes:
        if not self._modem.network.is_active:
            return reply(f"+CAOPEN: 0,{_NO_NETWORK}")
        if self._is_secure and not self._authority:
            self._modem.violations.append("TLS with no authority, which trusts any server")
            return reply(f"+CAOPEN: 0,{_FAILED}")
        self._opening = self._connect(host, port)
        return b""

    def _connect(self, host: str, port: int) -> "Task[Stream]":
        address = yield from self._radio.look_up(host)
        authority = self.authorities[self._authority] if self._is_secure else b""
        stream = yield from self._radio.connect(address, port, self._server_name, authority)
        if authority and int(self._modem.clock[:2]) not in _CERTIFICATE_YEARS:
            raise OSError("out of date")
        return stream

    def _transfer(self, name: str, count: int) -> bytes:
        if not 0 < count <= (1318 if name == "+CASEND" else 1460):
            self._modem.violations.append("too much at once")
        elif name == "+CASEND" and self._stream:
            self._modem.expect_data(count, self._send)
            return b"\r\n> "
        elif name == "+CARECV" and (self._stream or self._inbox):
            data, self._inbox = self._inbox[:count], self._inbox[count:]
            return f"\r\n+CARECV: {len(data)}".encode() + (data and b"," + data) + b"\r\n" + OK
        return ERROR

    def _send(self, data: bytes) -> None:
        self._outbox += data
        self.relay()
