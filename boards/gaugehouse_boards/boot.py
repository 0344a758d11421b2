"""Installed as the board's boot.py. It sends a station that is left at the prompt back to logging.

mpremote's soft reset cancels every timer and skips main.py, but it does run this file.
"""

import gc
import sys

import machine

_ABANDONED_MS = 10 * 60_000
_TICK_MS = 10  # many short ticks, because an emulator leaps over one long wait at once


def _watch_the_prompt() -> "machine.Timer":
    ticks_and_heap = [0, 0]

    def tick(_: object) -> None:
        ticks_and_heap[0] += 1
        if ticks_and_heap[0] % (_ABANDONED_MS // _TICK_MS) == 0:
            if gc.mem_alloc() == ticks_and_heap[1]:  # any use of the prompt changes the heap
                machine.reset()
            ticks_and_heap[1] = gc.mem_alloc()

    timer = machine.Timer(-1 if sys.platform == "rp2" else 0)
    timer.init(mode=machine.Timer.PERIODIC, period=_TICK_MS, callback=tick)
    return timer


# A global: main.py stops it, and a timer that is collected stops by itself.
prompt_timer = _watch_the_prompt()
