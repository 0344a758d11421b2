"""Frames on the serial link: one printable line with a checksum. See docs/formats.md."""

from binascii import a2b_base64, b2a_base64, crc32

from ..compat import const
from ..errors import FormatError

VERSION = const(1)
LONGEST_REQUEST = const(250)  # an ESP32 buffers 260 bytes of input
PUT_BYTES = const(144)  # of an upload in one request
REPLIES = ("ok", "error", "busy")

_MARK = b"$GH"


def pack_frame(tag: str, verb: str, text: str = "") -> bytes:
    body = _MARK + f"{VERSION} {tag} {verb} {text}".encode()
    return body + _checksum(body) + b"\n"


def unpack_frame(line: bytes) -> tuple[int, str, str, str] | None:
    """Return the version, tag, verb and text, or None unless the line ends in a sound frame."""
    line = line.rstrip()
    start = line.find(_MARK)
    # Noise, or the stump of an earlier frame, may come first.
    while start >= 0 and _checksum(line[start:-9]) != line[-9:]:
        start = line.find(_MARK, start + 1)
    if start < 0:
        return None
    try:
        version, tag, verb, text = line[start + len(_MARK) : -9].decode().split(" ", 3)
        return int(version), tag, verb, text
    except ValueError:
        return None


def _checksum(body: bytes) -> bytes:
    return f"*{crc32(body):08x}".encode()


def to_text(data: bytes) -> str:
    return b2a_base64(data).rstrip().decode()


def from_text(text: str) -> bytes:
    try:
        return a2b_base64(text)
    except ValueError:
        raise FormatError("the data is not base64")
