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
_TICK_MS = 10


def _restart_when_abandoned() -> None:
    """Send a station that is left at the prompt back to logging. Any use of it changes the heap."""
    ticks_and_heap = [0, 0]

    # Many short ticks, because an emulator leaps over one long wait at once.
    def tick(_: object) -> None:
        ticks_and_heap[0] += 1
        if ticks_and_heap[0] % (_ABANDONED_MS // _TICK_MS) == 0:
            if gc.mem_alloc() == ticks_and_heap[1]:
                machine.reset()
            ticks_and_heap[1] = gc.mem_alloc()

    timer = machine.Timer(-1 if sys.platform == "rp2" else 0)
    timer.init(mode=machine.Timer.PERIODIC, period=_TICK_MS, callback=tick)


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
