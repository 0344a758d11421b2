"""A file on its way in from the host. It goes to flash, as the heap may lack the room."""

from binascii import crc32

from gaugehouse_shared.compat import const
from gaugehouse_shared.errors import require
from gaugehouse_shared.rating.layout import MAX_UPLOAD_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..hardware import Filesystem

PATH = "/upload"
_BATCH_BYTES = const(1400)  # each write costs an erase


class StagedFile:
    def __init__(self, files: "Filesystem", size: int, path: str = PATH) -> None:
        require(0 < size <= MAX_UPLOAD_BYTES, "the upload is too large")
        self._files = files
        self._size = size
        self._path = path
        self._received = self._crc = 0
        self._pending = b""
        files.open(path, "wb").close()

    def put(self, offset: int, data: bytes) -> None:
        if 0 <= offset < self._received:  # a request that the link repeated
            return
        require(offset == self._received <= self._size - len(data), "the data is out of place")
        self._pending += data
        self._received += len(data)
        self._crc = crc32(data, self._crc)
        if len(self._pending) >= _BATCH_BYTES or self._received == self._size:
            with self._files.open(self._path, "ab") as file:
                file.write(self._pending)
            self._pending = b""

    def check(self, crc: int) -> None:
        require(self._received == self._size and self._crc == crc, "the upload fails its checksum")
