"""As much of MQTT 3.1.1 as an upload needs, over any link. Every wait yields."""

from gaugehouse_shared.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..hardware import Link, Task

SUBACK = const(9)
_PUBLISH = const(3)
_CONNACK = const(2)
_KEEP_ALIVE = const(600)
_LONGEST_TOPIC = const(200)
_BATCH_BYTES = const(600)


def _text(text: str) -> bytes:
    data = text.encode()
    return len(data).to_bytes(2, "big") + data


class Client:
    """It uses QoS 0 alone: a broker also acknowledges what it drops."""

    def __init__(self, link: "Link") -> None:
        self.link = link
        self._heard = self._unsent = b""

    def _send(self, kind: int, body: bytes) -> "Task[None]":
        head, length = bytes([kind]), len(body)
        while length > 127:
            head += bytes([length & 127 | 128])
            length >>= 7
        self._unsent += head + bytes([length]) + body
        if len(self._unsent) > _BATCH_BYTES:
            yield from self.flush()

    def flush(self) -> "Task[None]":
        """Small packets go together, as each send costs a modem's command and a TLS record."""
        data, self._unsent = self._unsent, b""
        yield from self.link.send(data)

    def take(self, count: int) -> "Task[bytes]":
        yield from self.flush()
        while len(self._heard) < count:
            self._heard += yield from self.link.receive(512)
        data, self._heard = self._heard[:count], self._heard[count:]
        return data

    def next_packet(self) -> "Task[tuple[int, str, int]]":
        """Return its kind, any topic, and the bytes of it that are still to be taken."""
        kind, length = (yield from self.take(1))[0], 0
        for place in (0, 7, 14, 21):
            byte = (yield from self.take(1))[0]
            length |= (byte & 127) << place
            if byte < 128:
                break
        if kind >> 4 != _PUBLISH:
            if length > 4:
                raise OSError("the far end does not speak MQTT")
            return kind >> 4, "", length
        size = int.from_bytes((yield from self.take(2)), "big")
        if size > min(_LONGEST_TOPIC, length - 2) or kind & 6:
            raise OSError("the broker sent a malformed message")
        return _PUBLISH, (yield from self.take(size)).decode(), length - 2 - size

    def connect(self, name: str, user: str, password: str) -> "Task[None]":
        flags = 0x02 | (0x80 if user else 0) | (0x40 if password else 0)
        body = _text("MQTT") + bytes([4, flags]) + _KEEP_ALIVE.to_bytes(2, "big")
        yield from self._send(
            0x10, body + b"".join([_text(t) for t in (name, user, password) if t])
        )
        kind, _, length = yield from self.next_packet()
        if (kind, length) != (_CONNACK, 2):
            raise OSError("the far end does not speak MQTT")
        if code := (yield from self.take(2))[1]:
            raise OSError("the broker refused " + ("the login" if code in (4, 5) else "to connect"))

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> "Task[None]":
        yield from self._send(_PUBLISH << 4 | retain, _text(topic) + payload)

    def subscribe(self, topics: str) -> "Task[None]":
        yield from self._send(0x82, b"\0\1" + _text(topics) + b"\0")

    def disconnect(self) -> "Task[None]":
        yield from self._send(0xE0, b"")
        yield from self.flush()
