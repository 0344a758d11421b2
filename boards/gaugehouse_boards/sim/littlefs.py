"""MicroPython's own littlefs on the simulated flash."""

import vfs

from .flash import PAGE_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gaugehouse_firmware.hardware import Filesystem


def mount(flash: "Any") -> "Filesystem":
    """Mount as a Pico does, except that a flash which holds anything is never formatted."""
    littlefs: Any = vfs.VfsLfs2
    if flash.is_blank():
        littlefs.mkfs(flash, progsize=PAGE_BYTES)
    files: Filesystem = littlefs(flash, progsize=PAGE_BYTES)
    return files
