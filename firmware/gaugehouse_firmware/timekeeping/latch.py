"""The latched mode: the clock chip's alarm switches the board on, and it switches itself off."""

from gaugehouse_shared.compat import const

from ..store.files import SETTINGS_COPIES, read_json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gaugehouse_shared.findings import Found

    from ..hardware import Board

_RETRY_MS = const(300_000)


def set_first_alarm(board: "Board") -> None:
    """Call before the rest is loaded. After a hang or a crash, the next sample then wakes it."""
    files = board.files
    settings = read_json(files, SETTINGS_COPIES[0], None) or read_json(
        files, SETTINGS_COPIES[1], {}
    )
    if settings.get("latch"):
        interval = settings["interval"]
        try:
            board.rtc.wake_in(interval - (board.rtc.count() + settings["utc_offset"]) % interval)
            board.dismiss_backstop()
        except OSError:
            pass  # the board stays on until an alarm is set


class Latch:
    def __init__(self, board: "Board") -> None:
        self._board = board
        self._first_count: int | None = None
        self._next_try_ms = 0
        self._problem = ""

    def switch_off(self, seconds: int, now_ms: int) -> None:
        """Switch off for so long, but only if the chip is sure to end it."""
        board, rtc = self._board, self._board.rtc
        if now_ms < self._next_try_ms or board.has_usb_power():
            return
        try:
            if not rtc.has_rung and self._first_count in (None, rtc.count()):
                self._first_count = rtc.count()  # it is yet to be seen to run
                return
            rtc.wake_in(seconds)
            board.switch_off()
            can_tell = board.has_usb_power() is not None
            self._problem = "the board did not switch off" if can_tell else ""
        except OSError:
            self._problem = "the clock chip takes no alarm, so the board stays on"
        self._next_try_ms = now_ms + _RETRY_MS

    def findings(self) -> "Found":
        return [("latch", self._problem)] if self._problem else []
