"""Refuses a change for which the heap has no room."""

from gaugehouse_shared.compat import const
from gaugehouse_shared.errors import FormatError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..hardware import Fields
    from ..logger import Logger

# The most that each takes for its code and its work. All three may run at once.
_CONSOLE_BYTES = const(18_000)
_DISPLAY_BYTES = const(11_000)
_UPLOAD_BYTES = const(20_000)
_SLACK_BYTES = const(1000)


def budget(logger: "Logger", settings: "Fields", growth: int = 0) -> tuple[int, int]:
    """Return the most heap that a station with those settings needs, and what it may have."""
    uplink = settings.get("uplink")
    needed = logger.memory.at_rest + growth + _CONSOLE_BYTES
    needed += (_UPLOAD_BYTES if uplink else 0) + (_DISPLAY_BYTES if "display" in settings else 0)
    return needed, logger.board.heap_limit(uplink)


def require_room(
    logger: "Logger", what: str, settings: "Fields", growth: int, earlier: "Fields | None" = None
) -> None:
    """A station that is already short of memory must still take a change that asks for no more."""
    needed, limit = budget(logger, earlier or settings)
    was_short = needed - limit
    needed, limit = budget(logger, settings, growth)
    if needed - limit > max(0, was_short + _SLACK_BYTES):
        raise FormatError(
            f"{what} needs {(needed - limit) // 1000 + 1} kB more memory than this board has "
            "left. Use a smaller rating, fewer parts, or a board with more memory"
        )
