"""Rates stored vectors with the heap locked. Runs on CPython and on both MicroPythons."""

import json
import sys

from gaugehouse_shared.pressure import depth_of
from gaugehouse_shared.rating.bundle import read_bundle
from gaugehouse_shared.rating.engine import Engine
from gaugehouse_shared.record import Record

try:
    from micropython import heap_lock, heap_unlock
except ImportError:
    heap_lock = heap_unlock = lambda: None


def rate_all(folder, name):
    with open(f"{folder}/{name}.bundle", "rb") as file:
        engine = Engine(read_bundle(file))
    results = []
    with open(f"{folder}/{name}.rows") as rows:
        for row in rows:
            record = Record(*json.loads(row))
            heap_lock()
            try:
                engine.recent_stages.add(record)
                engine.rate(record)
            finally:
                heap_unlock()
            results.append(
                [
                    record.discharge,
                    record.below,
                    record.above,
                    record.shift,
                    record.flags,
                    record.margin,
                ]
            )
    return results


def depths():
    swells, found = [4000 * row for row in range(21)], []
    for head in (-50_000_000, 0, 1_234_567, (1 << 29) - 1, 900_000_000):
        for air in (None, -5, 101_325, 199_999, 900_000_000):
            for temperature in (None, -50_000_000, 1234, 900_000_000):
                heap_lock()
                try:
                    depth = depth_of(head, air, 1 << 28, temperature, swells)
                finally:
                    heap_unlock()
                found.append(depth)
    return found


def overflow_allocates(factor=40000):
    heap_lock()
    try:
        return factor * 30000 < 0
    except MemoryError:
        return True
    finally:
        heap_unlock()


def main(folder, names):
    results = {name: rate_all(folder, name) for name in names}
    print(json.dumps([sys.maxsize, overflow_allocates(), results]))
