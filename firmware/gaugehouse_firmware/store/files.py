"""Small files that are replaced whole and carry a checksum."""

import json

from gaugehouse_shared.log_format.chunk import checksum

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import IO, Any

    from ..hardware import Filesystem

SETTINGS_COPIES = ("/settings", "/settings-copy")
CHANGES = "/changes"  # when each gauge last moved


def make_folder(files: "Filesystem", path: str) -> None:
    try:
        files.stat(path)
    except OSError:
        files.mkdir(path)


def fill_both_blocks(files: "Filesystem", folder: str) -> None:
    """Write to a folder until littlefs has used the second block of its pair.

    Until then, damage to the first leaves a flash that cannot be mounted, which a board formats.
    """
    for _ in range(34):
        with files.open(folder + "/filler", "wb") as file:
            file.write(bytes(120))
    files.remove(folder + "/filler")


def size_of(files: "Filesystem", path: str) -> int:
    try:
        return files.stat(path)[6]
    except OSError:
        return 0


def write_checked(files: "Filesystem", path: str, content: bytes) -> None:
    stored = content + checksum(content)  # first: an error after opening would leave it empty
    with files.open(path, "wb") as file:
        file.write(stored)


def read_checked(files: "Filesystem", path: str) -> bytes | None:
    """Return what `write_checked` stored, or None if it is absent or damaged."""
    try:
        with files.open(path, "rb") as file:
            stored = file.read()
    except OSError:
        return None
    content = stored[:-4]
    return content if content and checksum(content) == stored[-4:] else None


def write_json(files: "Filesystem", path: str, value: object) -> None:
    write_checked(files, path, json.dumps(value).encode())


def read_json(files: "Filesystem", path: str, default: "Any") -> "Any":
    stored = read_checked(files, path)
    return default if stored is None else json.loads(stored.decode())


def free_bytes(files: "Filesystem") -> int:
    """Return the free space. This reads every file's list of blocks, so ask seldom."""
    usage = files.statvfs("/")
    if not 0 <= usage[3] <= usage[2]:
        raise OSError(84)  # littlefs's code for damage, which here made it count blocks twice
    return usage[0] * usage[3]


def salvaged(file: "IO[bytes]", offset: int, size: int) -> bytes:
    """Read, with zeros for what a damaged link has cut off. Those fail every checksum."""
    try:
        file.seek(offset)
        return file.read(size)
    except OSError:
        if size <= 64:
            return bytes(size)
    half = size // 2  # the sound block beside the lost one may hold some of it
    return salvaged(file, offset, half) + salvaged(file, offset + half, size - half)
