"""An event in its stored form: one line of text in a chunk. See docs/formats.md."""

from ..compat import const
from ..errors import FormatError
from .chunk import EVENTS, open_chunk, seal_chunk

_LONGEST_DETAIL = const(200)


class Event:
    def __init__(self, number: int, time: int, kind: str, detail: str) -> None:
        self.number = number
        self.time = time
        self.kind = kind
        self.detail = detail


def printable(text: str, longest: int) -> str:
    """Cut text short and make it plain ASCII on one line."""
    return "".join([letter if " " <= letter <= "~" else "?" for letter in text[:longest]])


def pack_event(event: Event) -> bytes:
    line = f"{event.number} {event.time} {event.kind} {printable(event.detail, _LONGEST_DETAIL)}"
    return seal_chunk(EVENTS, line.encode())


def unpack_event(chunk: bytes) -> Event:
    payload = open_chunk(chunk)
    try:
        number, time, kind, detail = payload.decode().split(" ", 3)
        return Event(int(number), int(time), kind, detail)
    except ValueError:
        raise FormatError("an event is malformed")
