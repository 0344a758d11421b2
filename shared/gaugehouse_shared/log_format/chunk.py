"""The chunk: a log's unit of checking, so that damage costs only one. See docs/formats.md."""

from binascii import crc32

from ..compat import const
from ..errors import require_version

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

# The marks that chunks start with.
RECORDS = b"\xd3R"
EVENTS = b"\xd3E"
RECORDS_VERSION = const(2)

_HEADER_BYTES = const(4)
_CRC_BYTES = const(4)
OVERHEAD_BYTES = const(_HEADER_BYTES + _CRC_BYTES)
LONGEST_CHUNK = const(OVERHEAD_BYTES + 255)


def checksum(data: bytes) -> bytes:
    return crc32(data).to_bytes(_CRC_BYTES, "little")


def seal_chunk(mark: bytes, payload: bytes, version: int = 1) -> bytes:
    body = mark + bytes([version, len(payload)]) + payload
    return body + checksum(body)


def find_chunks(data: bytes, mark: bytes) -> "Iterator[tuple[int, int]]":
    """Yield the start and end of each chunk whose checksum holds, passing over damage."""
    start = data.find(mark)
    while 0 <= start <= len(data) - _HEADER_BYTES:
        body_end = start + _HEADER_BYTES + data[start + 3]
        end = body_end + _CRC_BYTES
        if checksum(data[start:body_end]) == data[body_end:end]:
            yield start, end
        else:
            end = start + 1
        start = data.find(mark, end)


def open_chunk(chunk: bytes, version: int = 1) -> bytes:
    """Return the payload of a chunk that `find_chunks` found."""
    require_version("log", chunk[2], version)
    return chunk[_HEADER_BYTES:-_CRC_BYTES]
