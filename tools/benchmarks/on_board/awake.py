"""Measures, in simulated time, how long one sample keeps the logger awake. Runs on MicroPython."""

import json

from rig import Rig, load


def main() -> None:
    rig = Rig(load("station.json"))
    rig.sample(2)
    idle = rig.board.idle
    asleep = [0]

    def counted(milliseconds: int, may_sleep: bool) -> None:
        if may_sleep and milliseconds > 200:
            asleep[0] += milliseconds
        idle(milliseconds, may_sleep)

    rig.board.idle = counted
    started = rig.timer.us
    rig.sample(10)
    print(json.dumps(((rig.timer.us - started) / 1000 - asleep[0]) / 10_000))
