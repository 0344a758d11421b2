"""Prepares an emulated station's flash, and talks to the station in its own time."""

import contextlib
import json
import os
import threading
import time
import zlib
from collections.abc import Iterator
from typing import Any

from gaugehouse.station.install.firmware_image import board_files
from gaugehouse_shared.messages import frame
from gaugehouse_shared.rating.bundle import Bundle

from .board import EmulatedBoard, open_files


def checked(content: bytes) -> bytes:
    return content + zlib.crc32(content).to_bytes(4, "little")


def installed(
    board: str,
    settings: dict[str, Any],
    bundle: Bundle | None = None,
    key: bytes = b"",
    ballast: int = 0,
) -> bytes:
    """Return a flash as `deploy`, `push` and `pair` leave it, which would take them minutes.

    A ballast is so many bytes of the heap that the firmware can never have.
    """
    contents = board_files(board) | {"settings": checked(json.dumps(settings).encode())}
    contents |= {"key": checked(key)} if key else {}
    contents["boot.py"] += f"ballast = bytearray({ballast})\n".encode() * bool(ballast)
    files = open_files(board)
    if bundle:
        files.mkdir("ratings")
        contents[f"ratings/{bundle.id:08x}"] = bundle.to_bytes()
        contents["rating-order"] = checked(json.dumps([bundle.id]).encode())
    for name, content in contents.items():
        with files.open(name, "wb") as file:
            file.write(content)
    return bytes(files.context.buffer)


def exchange(board: EmulatedBoard, request: bytes) -> bytes:
    """Return the line that answers it, or nothing if none comes."""
    heard = bytearray()
    board.type(request)
    board.run(30, lambda: heard.extend(board.printed()) or heard.endswith(b"\n"))  # type: ignore[func-returns-value]
    return bytes(heard)


def ask(board: EmulatedBoard, verb: str, text: str = "") -> str:
    while True:
        request = frame.pack_frame(f"{board.clock.us:x}", verb, text)
        reply = frame.unpack_frame(exchange(board, b"\n" + request))
        if not reply or reply[2] == "error":
            raise RuntimeError(f"the emulated station answers {verb} with {reply}")
        if reply[2] == "ok":
            return reply[3]
        board.run(0.3)


@contextlib.contextmanager
def on_a_terminal(board: EmulatedBoard) -> Iterator[str]:
    """Run it in real time, behind a pseudo-terminal that other programs can open."""
    import tty

    near, far = os.openpty()
    tty.setraw(far)
    os.set_blocking(near, False)
    is_over = threading.Event()

    def serve() -> None:
        while not is_over.is_set():
            with contextlib.suppress(BlockingIOError):
                board.type(os.read(near, 4096))
            board.run(min(max(time.time() - board.time, 0.002), 0.02))
            with contextlib.suppress(BlockingIOError):
                os.write(near, board.printed())
            time.sleep(0.002 if board.time > time.time() else 0)

    board.plug()
    server = threading.Thread(target=serve, daemon=True)
    server.start()
    try:
        yield os.ttyname(far)
    finally:
        is_over.set()
        server.join()
        os.close(near)
        os.close(far)
