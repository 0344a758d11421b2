"""Installed as the board's main.py. It mounts the firmware, which is one file, and starts it.

One file is replaced atomically, and takes a quarter of the flash that its modules would apart.
Its first line is JSON, with each module's offset and size. A module's name is its number, and its
entry has a fixed place in that line, so nothing of the line need be kept.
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
_FOLDER = "/f"  # short, because each module's path stays on the heap for good
_ENTRY_BYTES = 32


class Firmware:
    """As much of a filesystem as `import` needs."""

    def __init__(self) -> None:
        self._kept: IO[bytes] | None = open(_FIRMWARE, "rb")

    def let_go(self) -> None:
        """Holding the file shortens a boot, but takes 1 kB of heap."""
        if self._kept:
            self._kept.close()
        self._kept = None

    def mount(self, *_: object) -> None:
        pass

    def umount(self) -> None:
        pass

    def stat(self, path: str) -> tuple[int, ...]:
        if not (path.startswith("/_") and path.endswith(".mpy")):
            raise OSError(2)
        return (0x8000,) + (0,) * 9

    def open(self, path: str, _mode: str) -> io.BytesIO:
        file = self._kept or open(_FIRMWARE, "rb")
        try:
            start, (offset, size) = _entry(file, -1)[0], _entry(file, int(path[2:-4]))
            file.seek(start + offset)
            return io.BytesIO(file.read(size))
        finally:
            if not self._kept:
                file.close()


def _entry(file: "IO[bytes]", number: int) -> list[int]:
    """Before those of the modules come the board's name, and the length of the line."""
    file.seek((number + 2) * _ENTRY_BYTES)
    text = file.read(_ENTRY_BYTES).split(b"[")[1].split(b"]")[0]
    return [int(each) for each in text.split(b",")]


def boot() -> None:
    # Collecting often keeps what lasts packed together, and large pieces of the heap free.
    gc.threshold(16384)
    firmware, usual_path = Firmware(), sys.path[:]
    vfs.mount(firmware, _FOLDER)
    sys.path[:] = [_FOLDER]  # or each import of a built-in module would search the flash
    start, board = __import__("_0").start, __import__("_1").Board
    start(board, globals().get("prompt_timer"), firmware.let_go)  # boot.py shares these globals
    sys.path[:] = usual_path


boot()
