"""The simulated board where there is no MicroPython: littlefs-python, and a loopback socket."""

import contextlib
import select
import socket
import ssl
from collections.abc import Iterator
from typing import Any

import littlefs

from gaugehouse_firmware.hardware import Radio, Stream, Task

from .board import SimulatedBoard
from .flash import BLOCK_BYTES, BLOCKS, IMAGE, PAGE_BYTES, FileFlash, open_flash
from .run import run


class SocketPort:
    """Serves the latest connection, as a cable plugged in anew would."""

    def __init__(self) -> None:
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.setblocking(False)
        self._host: socket.socket | None = None
        self.name = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    def read(self, most: int) -> bytes:
        with contextlib.suppress(BlockingIOError):
            newcomer, _ = self._listener.accept()
            self._hang_up()
            newcomer.setblocking(False)
            self._host = newcomer
        try:
            data = self._host.recv(most) if self._host else b""
        except BlockingIOError:
            return b""
        except OSError:
            data = b""
        if not data:
            self._hang_up()
        return data

    def write(self, data: bytes) -> None:
        if self._host:
            with contextlib.suppress(OSError):
                self._host.send(data)

    def wait(self, milliseconds: int) -> None:
        sockets = [self._listener, self._host] if self._host else [self._listener]
        select.select(sockets, [], [], milliseconds / 1000)

    def _hang_up(self) -> None:
        if self._host:
            self._host.close()
        self._host = None


class ComputerRadio:
    """The computer's network. Connecting may wait here, which on a board it must not."""

    def __init__(self) -> None:
        self._socket = socket.socket()

    def join(self, name: str, password: str, time: int) -> Task[str]:
        yield 0
        return "the computer's own network"

    def look_up(self, host: str) -> Task[str]:
        yield 0
        try:
            return socket.gethostbyname(host)
        except OSError:
            raise OSError("the broker's name is not found") from None

    def connect(self, address: str, port: int, host: str, authority: bytes) -> Task[Stream]:
        yield 0
        self._socket = socket.create_connection((address, port), 3)
        if authority:
            context = ssl.create_default_context(cadata=authority)
            self._socket = context.wrap_socket(self._socket, server_hostname=host)
        self._socket.setblocking(False)
        return self

    def send(self, data: bytes) -> int:
        with contextlib.suppress(BlockingIOError, ssl.SSLWantWriteError):
            return self._socket.send(data)
        return 0

    def receive(self, most: int) -> bytes:
        with contextlib.suppress(BlockingIOError, ssl.SSLWantReadError):
            if data := self._socket.recv(most):
                return data
            raise OSError("the broker closed the connection")
        return b""

    def close(self) -> None:
        self._socket.close()

    leave = close


class CPythonBoard(SimulatedBoard):
    def radio(self, is_modems: bool = False) -> Radio:
        return ComputerRadio()


class _Device(littlefs.UserContext):
    def __init__(self, flash: FileFlash) -> None:
        self._flash = flash

    def read(self, cfg: Any, block: int, off: int, size: int) -> bytearray:
        buffer = bytearray(size)
        self._flash.readblocks(block, buffer, off)
        return buffer

    def prog(self, cfg: Any, block: int, off: int, data: bytes) -> int:
        self._flash.writeblocks(block, data, off)
        return 0

    def erase(self, cfg: Any, block: int) -> int:
        self._flash.erase(block)
        return 0


@contextlib.contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except littlefs.LittleFSError as error:
        raise OSError(-error.code, str(error)) from error


class LittleFiles:
    """littlefs-python behind the methods of MicroPython's VfsLfs2, with the same geometry."""

    def __init__(self, flash: FileFlash) -> None:
        self._files: Any = littlefs.LittleFS(
            _Device(flash),
            mount=False,
            block_size=BLOCK_BYTES,
            block_count=BLOCKS,
            read_size=32,
            prog_size=PAGE_BYTES,
            cache_size=4 * PAGE_BYTES,
            lookahead_size=32,
            block_cycles=100,
        )
        if flash.is_blank():
            self._files.format()
        self._files.mount()

    @_as_os_error()
    def open(self, path: str, mode: str) -> Any:
        if mode == "ab":  # which littlefs-python opens without creating
            with contextlib.suppress(FileExistsError):
                self._files.open(path, "xb").close()
        return self._files.open(path, mode)

    def ilistdir(self, path: str) -> Iterator[tuple[Any, ...]]:
        return ((entry.name, 0, 0, entry.size) for entry in self._files.scandir(path))

    @_as_os_error()
    def mkdir(self, path: str) -> None:
        self._files.mkdir(path)

    @_as_os_error()
    def remove(self, path: str) -> None:
        self._files.remove(path)

    @_as_os_error()
    def rename(self, old: str, new: str) -> None:
        self._files.rename(old, new)

    @_as_os_error()
    def stat(self, path: str) -> tuple[int, ...]:
        return (0, 0, 0, 0, 0, 0, self._files.stat(path).size)

    @_as_os_error()
    def statvfs(self, path: str) -> tuple[int, ...]:
        return (BLOCK_BYTES, BLOCK_BYTES, BLOCKS, BLOCKS - self._files.used_block_count)


def main() -> None:
    try:
        files = LittleFiles(open_flash(IMAGE))
    except littlefs.LittleFSError as error:
        raise SystemExit(f"Error: {IMAGE} holds no sound littlefs") from error
    port = SocketPort()
    with contextlib.suppress(KeyboardInterrupt):
        run(files, port, port.name, CPythonBoard)
