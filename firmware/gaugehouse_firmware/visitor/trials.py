"""What `gaugehouse selftest` has the logger try. None of it waits, or touches a record."""

import os

from gaugehouse_shared.errors import FormatError, require

from ..changes.room import budget
from ..store.files import free_bytes, read_checked, write_checked

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..hardware import Fields
    from ..logger import Logger

_PATH = "/trial"


def _flash(logger: "Logger") -> "Fields":
    files, content = logger.board.files, os.urandom(1000)  # too much to lie in its folder's block
    write_checked(files, _PATH, content)
    is_same = read_checked(files, _PATH) == content
    files.remove(_PATH)
    return {"reads_back": is_same, "free_bytes": free_bytes(files)}


def _display(logger: "Logger") -> "Fields":
    settings = logger.setup.settings["display"]
    logger.is_view_asked = answers = logger.darken_display(settings)
    other = not answers and logger.darken_display({"address": settings["address"] ^ 1})
    return {"answers": answers, "at_other_address": other}


def _latch(logger: "Logger") -> "Fields":
    rtc, found = logger.board.rtc, logger.latch().report()
    try:
        rtc.wake_in(logger.sampling.schedule.seconds_left())
    except OSError:
        found["takes_alarm"] = False
    return found


def _upload(logger: "Logger", is_start: bool) -> "Fields":
    if logger.uplink is None:
        raise FormatError("the station file has no uplink")
    logger.is_upload_asked |= is_start  # one that is under way may have met a fault since mended
    return logger.uplink.report()


def attempt(logger: "Logger", part: str) -> "Fields":
    if part in ("upload", "progress"):
        return _upload(logger, part == "upload")
    if part == "heap":
        needed, limit = budget(logger, logger.setup.settings)
        return {"used": logger.memory.at_rest, "needed": needed, "limit": limit}
    if part == "flash":
        return _flash(logger)
    require(part in ("display", "latch") and part in logger.setup.settings, "it has no such part")
    return _display(logger) if part == "display" else _latch(logger)
