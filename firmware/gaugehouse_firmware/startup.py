"""Keeps the station running: after any exception it records the cause and restarts."""

import io
import sys

from .store.files import SETTINGS_COPIES, read_json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .hardware import Board


def describe(error: BaseException) -> str:
    """Return the exception, and on MicroPython the place where it was raised."""
    trace = io.StringIO()
    if hasattr(sys, "print_exception"):
        sys.print_exception(error, trace)
    places = [line for line in trace.getvalue().split("\n") if line.startswith("  File")]
    return repr(error) + (" at " + places[-1].split("/")[-1].replace('"', "") if places else "")


def _prepare(board: "Board") -> None:
    files, copies = board.files, SETTINGS_COPIES
    settings = read_json(files, copies[0], None) or read_json(files, copies[1], {})
    if settings.get("latch"):
        from .timekeeping.latch import set_first_alarm

        set_first_alarm(board, settings)
    board.prepare_radio(settings.get("uplink"))


def run(board: "Board", after_boot: "Callable[[], None]" = lambda: None) -> None:
    station = None
    try:
        _prepare(board)
        from .station import Station

        station = Station(board)
        after_boot()
        while True:
            station.step()
    except BaseException as error:
        try:
            time = station.logger.clock.now() if station else board.rtc.read() or 0
            station = None  # gives the heap back, in case that was the trouble
            from .store.events import EventLog

            EventLog(board.files).add_repeating(time, "crash", describe(error))
        except Exception:
            pass
    board.restart(_maintenance_is_asked(board))


def _maintenance_is_asked(board: "Board") -> bool:
    """Listen for two seconds: a crash loop must not wear the flash fast, nor lock the host out."""
    heard = b""
    for _ in range(20):
        board.feed_watchdog()
        board.timer.sleep_us(100_000)
        heard = heard[-16:] + board.port.read(256)
        if b"maintenance" in heard:
            return True
    return False
