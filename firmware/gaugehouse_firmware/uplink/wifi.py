"""The uplink through a board's own radio."""

from binascii import a2b_base64

from gaugehouse_shared.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..hardware import Fields, Radio, Stream, Task
    from .progress import Progress

_POLL_MS = const(5)


class WifiLink:
    reply_ms = 8000

    def __init__(self, radio: "Radio", settings: "Fields", progress: "Progress") -> None:
        self._radio, self._settings, self._progress = radio, settings, progress
        self._stream: Stream | None = None

    def open(self, time: int) -> "Task[None]":
        radio, settings, progress = self._radio, self._settings, self._progress
        progress.begin("wifi", 30_000, "Wi-Fi network")
        progress.note((yield from radio.join(settings["ssid"], settings["secrets"]["wifi"], time)))
        progress.begin("name", 15_000, "address for the broker's name")
        address = yield from radio.look_up(settings["host"])
        progress.note(address)
        progress.begin("connection", 30_000, "connection to the broker")
        authority = a2b_base64(settings["ca"])
        self._stream = yield from radio.connect(
            address, settings["tcp_port"], settings["host"], authority
        )
        step = "certificate" if authority else "login"
        progress.begin(step, 3 * self.reply_ms, "answer from the broker")

    def send(self, data: bytes) -> "Task[None]":
        while data and self._stream:
            try:
                sent = self._stream.send(data)
            except ValueError as error:  # as MicroPython's TLS says it
                why = " ".join(str(error).split())
                raise OSError("the broker's certificate is not trusted. " + why)
            if sent and self._progress.step == "certificate":  # so the handshake is over
                self._progress.step = "login"
            data = data[sent:]
            yield _POLL_MS if data else 0

    def receive(self, most: int) -> "Task[bytes]":
        while not (data := self._stream.receive(most) if self._stream else b""):
            yield _POLL_MS
        yield 0
        return data

    def close(self) -> "Task[None]":
        try:
            if self._stream:
                self._stream.close()
                yield 20  # for its last packets to leave
        finally:
            self._radio.leave()
