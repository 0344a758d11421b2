"""What `gaugehouse deploy` runs at a board's prompt, before and after it copies the firmware.

It works under every released firmware, so it imports none of it.
"""

import binascii
import hashlib
import os

_BLOCK_BYTES = 4096
_LINK_BYTES = 8  # of each block, on average
_SPARE_BLOCKS = 4  # littlefs copies a block as it writes to it, and may have to split a folder


def _downloaded() -> int:
    """Return the address below which the log has been downloaded or uploaded."""
    try:
        with open("/downloaded", "rb") as file:
            stored = file.read()
    except OSError:
        return 0
    is_sound = binascii.crc32(stored[:-4]).to_bytes(4, "little") == stored[-4:]
    return int(stored[:-4].decode()) if is_sound and stored[:-4].isdigit() else 0


def _spare_files() -> list[tuple[str, int]]:
    """Return the path and blocks of each file of records that is safe elsewhere, oldest first."""
    names = sorted(os.listdir("/records")) if "records" in os.listdir("/") else []
    spare, downloaded = [], _downloaded()
    for name in [name for name in names if name.isdigit()][:-1]:  # the newest tells the log's end
        size = os.stat("/records/" + name)[6]
        if int(name) + size <= downloaded:
            spare.append(("/records/" + name, size // _BLOCK_BYTES))
    return spare


def make_room(sizes: dict[str, int]) -> int:
    """Free enough for the new files and return 0, or drop nothing and return the bytes lacking."""
    for path in sizes:
        if path[1:] + ".new" in os.listdir("/"):  # from an upgrade that was cut off
            os.remove(path + ".new")
    needed = sum(size // (_BLOCK_BYTES - _LINK_BYTES) + 1 for size in sizes.values())
    needed += _SPARE_BLOCKS
    spare = _spare_files()
    lacking = needed - os.statvfs("/")[3] - sum(blocks for _, blocks in spare)
    while lacking <= 0 and spare and os.statvfs("/")[3] < needed:
        os.remove(spare.pop(0)[0])
    return max(lacking, 0) * _BLOCK_BYTES


def switch(digests: list[tuple[str, str]]) -> None:
    """Until the first rename, the old firmware is untouched. After it, the new one runs."""
    for path, wanted in digests:
        digest = hashlib.sha256()
        with open(path + ".new", "rb") as file:
            while block := file.read(512):
                digest.update(block)
        if binascii.hexlify(digest.digest()).decode() != wanted:
            raise OSError("the copy is damaged")
    for name in ("main", "boot"):
        if name + ".py" in os.listdir("/") and "firmware.bin" not in os.listdir("/"):
            os.rename("/" + name + ".py", "/" + name + "-before-gaugehouse.py")
    for path, _ in digests:
        os.rename(path + ".new", path)
