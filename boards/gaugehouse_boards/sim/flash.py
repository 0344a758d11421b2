"""A Pico's flash, kept in a file."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import IO

IMAGE = "flash.img"
BLOCK_BYTES = 4096
BLOCKS = 352
PAGE_BYTES = 256

_ERASED = b"\xff" * PAGE_BYTES
_BLOCK_COUNT = 4
_BLOCK_SIZE = 5
_BLOCK_ERASE = 6


class FileFlash:
    """A block device as MicroPython defines one. Each operation goes straight to the file."""

    def __init__(self, image: "IO[bytes]") -> None:
        self._image = image

    def is_blank(self) -> bool:
        """Tell whether littlefs has yet to be made: its first two blocks have no superblock."""
        starts = [bytearray(16), bytearray(16)]
        for block, start in enumerate(starts):
            self.readblocks(block, start)
        return all(bytes(start[8:]) != b"littlefs" for start in starts)

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        self._image.seek(block * BLOCK_BYTES + offset)
        self._image.readinto(buffer)  # type: ignore[attr-defined]

    def writeblocks(self, block: int, data: bytes, offset: int = 0) -> None:
        self._image.seek(block * BLOCK_BYTES + offset)
        self._image.write(data)

    def erase(self, block: int) -> None:
        self._image.seek(block * BLOCK_BYTES)
        for _ in range(BLOCK_BYTES // PAGE_BYTES):
            self._image.write(_ERASED)

    def ioctl(self, operation: int, block: int) -> int:
        if operation == _BLOCK_ERASE:
            self.erase(block)
        return {_BLOCK_COUNT: BLOCKS, _BLOCK_SIZE: BLOCK_BYTES}.get(operation, 0)


def open_flash(path: str) -> FileFlash:
    """Open the image, first making it, or finishing it if that was cut short."""
    with open(path, "ab") as image:
        image.seek(0, 2)
        while image.tell() < BLOCKS * BLOCK_BYTES:
            image.write(_ERASED[image.tell() % PAGE_BYTES :])
    return FileFlash(open(path, "r+b", 0))
