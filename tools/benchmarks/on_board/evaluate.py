"""Times the logger engine against plain float code for the same job. Runs on MicroPython."""

import gc
import json
import time
from math import exp, log, sqrt

from gaugehouse_shared.quantities import millilitres
from gaugehouse_shared.rating.bundle import read_bundle
from gaugehouse_shared.rating.engine import Engine
from gaugehouse_shared.record import Record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


def _interval(points: "list[Any]", x: float) -> int:
    low, high = 0, len(points) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if points[middle][0] <= x:
            low = middle
        else:
            high = middle
    return low


def float_table(job: "Any", stage: float, _aux: float) -> float:
    shifts, points, offset = job["shifts"], job["points"], job["offset"]
    index = _interval(shifts, stage)
    (x0, y0), (x1, y1) = shifts[index], shifts[index + 1]
    stage += y0 + (y1 - y0) * min(max((stage - x0) / (x1 - x0), 0.0), 1.0)
    index = _interval(points, stage)
    (x0, y0), (x1, y1) = points[index], points[index + 1]
    share = log((stage - offset) / (x0 - offset)) / log((x1 - offset) / (x0 - offset))
    return y0 * exp(share * log(y1 / y0))


def float_weir(job: "Any", head: float, tapping: float) -> float:
    breadth, height = job["breadth"], job["height"]
    coefficient = 0.633 * (1 - 0.0003 / head) ** 1.5 * sqrt(9.80665) * breadth
    discharge = 0.0
    while True:
        total = head + (discharge / (breadth * (head + height))) ** 2 / (2 * 9.80665)
        factor = min(1.0, 1.04 * (0.945 - (tapping / total) ** 1.5) ** 0.256)
        earlier, discharge = discharge, coefficient * factor * total**1.5
        if abs(discharge - earlier) < 0.001 * discharge:
            return discharge


def _time(work: "Callable[[], None]") -> int:
    gc.collect()
    started = time.ticks_us()
    work()
    return time.ticks_diff(time.ticks_us(), started)


def compare(name: str, plain: "Callable[[Any, float, float], float]", runs: int) -> "Any":
    with open(name + ".json") as file:
        job = json.load(file)
    with open(name + ".bundle", "rb") as file:
        engine = Engine(read_bundle(file))
    rows = job["rows"]
    records = [Record(0, round(stage * 1e5), round(aux * 1e5)) for stage, aux in rows]

    def integers() -> None:
        for record in records:
            engine.rate(record)

    def floats() -> None:
        for stage, aux in rows:
            plain(job, stage, aux)

    # In turn, so that both meet the same load.
    ours, theirs = map(min, zip(*[(_time(integers), _time(floats)) for _ in range(runs)]))
    before = gc.mem_alloc()
    integers()
    allocated = gc.mem_alloc() - before
    for record, row in zip(records, rows):
        assert abs(millilitres(record.discharge or 0) / 1e6 / plain(job, *row) - 1) < 0.005
    return {"ours": ours / len(rows), "theirs": theirs / len(rows), "allocated": allocated}


def main(runs: int = 200) -> None:
    jobs = {"table": float_table, "weir": float_weir}
    print(json.dumps({name: compare(name, plain, runs) for name, plain in jobs.items()}))
