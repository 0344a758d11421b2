"""A real board's boot: a pause for maintenance if one was asked for, then the station."""

import gc
import os
import sys
import time

import machine
import micropython

from gaugehouse_firmware.startup import run

from .common import MAINTENANCE_FLAG

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gaugehouse_firmware.hardware import Board

_WAIT_MS = 60_000
_ABANDONED_MS = 10 * 60_000


def _restart_when_abandoned() -> None:
    """Send a station that is left at the prompt back to logging. Any use of it changes the heap."""
    seen = [0]

    def look(_: object) -> None:
        if gc.mem_alloc() == seen[0]:
            machine.reset()
        seen[0] = gc.mem_alloc()

    timer = machine.Timer(-1 if sys.platform == "rp2" else 0)
    timer.init(mode=machine.Timer.PERIODIC, period=_ABANDONED_MS, callback=look)


def _host_takes_over() -> bool:
    """Wait for Ctrl-C, if this is a maintenance boot. The watchdog is not yet armed."""
    try:
        os.remove(MAINTENANCE_FLAG)
    except OSError:
        return False
    try:
        micropython.kbd_intr(3)
        started = time.ticks_ms()
        while time.ticks_diff(time.ticks_ms(), started) < _WAIT_MS:
            time.sleep_us(100)
        micropython.kbd_intr(-1)
    except KeyboardInterrupt:
        micropython.kbd_intr(-1)
        _restart_when_abandoned()
        return True
    return False


def start(make_board: "Callable[[], Board]") -> None:
    if not _host_takes_over():
        run(make_board())
