"""The latched mode: the clock chip's alarm switches the board on, and it switches itself off."""

from gaugehouse_shared.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gaugehouse_shared.findings import Found

    from ..hardware import Board, Fields
    from ..store.ledger import Ledger

_RETRY_MS = const(300_000)


def set_first_alarm(board: "Board", settings: "Fields") -> None:
    """Call before the rest is loaded. After a hang or a crash, the next sample then wakes it."""
    interval = settings["interval"]
    try:
        board.rtc.wake_in(interval - (board.rtc.count() + settings["utc_offset"]) % interval)
        board.dismiss_backstop()
    except OSError:
        pass  # the board stays on until an alarm is set


class Latch:
    def __init__(self, board: "Board", ledger: "Ledger") -> None:
        self._board, self._ledger = board, ledger
        self._missed = ""
        self._first_count: int | None = None
        self._next_try_ms = 0
        self._problem = ""

    def note_boot(self, is_on_time: bool, has_missed: bool) -> None:
        """No wire of the latch can be tried while USB feeds the board. Only a boot shows them."""
        board = self._board
        if is_on_time and board.rtc.has_rung and not board.has_usb_power():
            self._ledger.note("woken", True)
        elif (
            has_missed and not is_on_time and board.rtc.was_armed and board.boot_cause == "power on"
        ):
            # Only a boot ends an alarm. One that did so, and stored nothing, lost its power.
            self._missed = "alarm" if board.rtc.has_rung else "hold"
            self._ledger.note("woken", None)

    def report(self) -> "Fields":
        woken = bool(self._ledger.noted("woken"))
        return {"woken": woken, "missed": self._missed, "takes_alarm": True}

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
