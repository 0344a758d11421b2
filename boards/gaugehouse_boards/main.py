"""Installed as the board's main.py. It mounts the firmware, which is one file, and starts it.

One file is replaced atomically, and takes a quarter of the flash that its modules would apart.
Its first line is JSON: the board's name, and each module's offset and size.
"""

import micropython

micropython.kbd_intr(-1)  # before all else: a stray Ctrl-C must not stop the station

import gc
import io
import sys

import vfs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import IO

_FIRMWARE = "/firmware.bin"
_FILE = (0x8000,) + (0,) * 9


class Firmware:
    """As much of a filesystem as `import` needs."""

    def __init__(self) -> None:
        self._kept: tuple[IO[bytes], bytes] | None = None
        self._kept = self._opened()

    def _opened(self) -> "tuple[IO[bytes], bytes]":
        if self._kept:
            return self._kept
        file, line = open(_FIRMWARE, "rb"), b""
        while b"\n" not in line and (more := file.read(1024)):
            line += more
        return file, line[: line.index(b"\n") + 1]

    def let_go(self) -> None:
        """Holding the file and its index halves the time of a boot, but takes 5 kB of heap."""
        file, self._kept = self._opened()[0], None
        file.close()

    def _read(self, path: str, is_wanted: bool) -> bytes | None:
        file, line = self._opened()
        try:
            at = line.find(('"' + path + '":[').encode())
            if at < 0 or not is_wanted:
                return None if at < 0 else b""
            offset, size = line[line.index(b"[", at) + 1 : line.index(b"]", at)].split(b",")
            file.seek(len(line) + int(offset))
            return file.read(int(size))
        finally:
            if not self._kept:
                file.close()

    def mount(self, *_: object) -> None:
        pass

    def umount(self) -> None:
        pass

    def stat(self, path: str) -> tuple[int, ...]:
        if not path.endswith(".mpy") or self._read(path, False) is None:
            raise OSError(2)
        return _FILE

    def open(self, path: str, _mode: str) -> io.BytesIO:
        return io.BytesIO(self._read(path, True) or b"")


def boot() -> None:
    # Collecting often keeps what lasts packed together, and large pieces of the heap free.
    gc.threshold(16384)
    firmware, usual_path = Firmware(), sys.path[:]
    vfs.mount(firmware, "/firmware")
    sys.path[:] = ["/firmware"]  # or each import of a built-in module would search the flash
    start, board = __import__("start").start, __import__("board").Board
    start(board, globals().get("prompt_timer"), firmware.let_go)  # boot.py shares these globals
    sys.path[:] = usual_path


boot()
