"""The simulated modem's SIM, its search for a network, and its data connection."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

OK, ERROR = b"\r\nOK\r\n", b"\r\n+CME ERROR: operation not allowed\r\n"
_SEARCHING, _DENIED, _ROAMING = 2, 3, 5
_ATTACH_MS = 75_000


def reply(text: str) -> bytes:
    return f"\r\n{text}\r\n".encode() + OK


class MobileNetwork:
    def __init__(self, modem: "Any") -> None:
        self._modem = modem
        self.has_sim = self.has_antenna = True
        self.search_ms = 4000  # until it has registered once. Each restart begins it again
        self.login: list[str] | None = None  # the APN, user and password, if they matter
        self.attaches_by_apn = False  # some operators want it before they let a modem register
        self._stored_apn = ""

    def restart(self) -> None:
        self.is_active = False
        self._given = ["", "", ""]
        self._switch_radio(True)

    def _switch_radio(self, is_on: bool) -> None:
        self._searching_since = self._modem.timer.us if is_on else None
        self._attach_apn, self.is_active = self._stored_apn, False

    def _status(self) -> int:
        if self._searching_since is None or not self.has_sim:
            return 0
        is_found = self._modem.timer.us - self._searching_since >= 1000 * self.search_ms
        if not (self.has_antenna and is_found):
            return _SEARCHING
        if self.attaches_by_apn and self.login and self._attach_apn != self.login[0]:
            return _DENIED
        self.search_ms = min(self.search_ms, 4000)
        return _ROAMING

    def answer(self, name: str, words: list[str]) -> bytes | None:
        if name == "+CPIN?":
            is_ready = self.has_sim and self._searching_since is not None
            return reply("+CPIN: READY") if is_ready else b"\r\n+CME ERROR: SIM not inserted\r\n"
        if name == "+CEREG?":
            return reply(f"+CEREG: 0,{self._status()}")
        if name == "+CSQ":
            return reply("+CSQ: 20,0" if self.has_antenna else "+CSQ: 99,99")
        if name == "+CGDCONT?":
            return reply(f'+CGDCONT: 1,"IP","{self._stored_apn}","0.0.0.0",0,0,0')
        if name == "+CGATT":
            self._modem.say(
                b"", 4000 if self._status() == _ROAMING else min(self.search_ms, _ATTACH_MS)
            )
            is_found = self.has_antenna and self.search_ms < _ATTACH_MS
            return OK if is_found and self._status() != _DENIED else ERROR
        if name == "+CNACT":
            return self._activate(words[1] == "1")
        if name == "+CFUN":
            self._switch_radio(words == ["1"])
        elif name == "+CGDCONT" and words[:2] == ["1", "IP"]:
            self._stored_apn = words[2]
        elif name == "+CNCFG" and words[:2] == ["0", "1"]:
            is_sent = words[5:] not in ([], ["0"])  # by PAP or CHAP
            self._given = (words[2:5] if is_sent else words[2:3]) + ["", "", ""]
        elif name != "+CMNB":
            return None
        return OK

    def _activate(self, is_wanted: bool) -> bytes:
        if is_wanted == self.is_active:
            return ERROR
        is_let_in = self._status() == _ROAMING and self.login in (None, self._given[:3])
        self.is_active = is_wanted and is_let_in
        self._modem.socket.hang_up()
        self._modem.say(OK)
        state = "ACTIVE" if self.is_active else "DEACTIVE"
        self._modem.say(f"\r\n+APP PDP: 0,{state}\r\n".encode(), 700 if is_wanted else 2)
        return b""
