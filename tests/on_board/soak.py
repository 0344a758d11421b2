"""Logs until the flash has been filled several times, with all that happens to a station."""

import gc
import json
import random
from array import array

from rig import CountingFlash, Rig, load

from gaugehouse_boards.sim.flash import open_flash


def main(fills, leave_blocks, every):
    random.seed(1)
    flash = CountingFlash(open_flash("soak.img")._image)
    rig = Rig(load("soak.json"), flash, uptime_ms=(1 << 30) - 3_000_000)
    if leave_blocks:
        rig.fill_flash(leave_blocks)
    log = rig.logger.log
    bundles = [load("first.bundle"), load("shifted.bundle")]
    free = array("i", range(200))  # a growing list would look like a leak
    rounds, capacity, cursor, expected = 0, None, 0, 0
    while capacity is None or log.open_address < fills * capacity:
        assert rig.push(bundles[rounds % 2])[0] == "ok"
        rig.ask("clock", rig.river.read() + random.choice([-4000, 4000]))
        for _ in range(every):
            rig.river.levels["stage"] = 30_000 + log.count * 7919 % 400_000
            rig.sample()
        for record in rig.records(cursor):
            if record.number >= expected:
                assert (record.number, record.stage) == (
                    expected,
                    30_000 + expected * 7919 % 400_000,
                )
                assert record.discharge and record.time % 10 == 0
                expected += 1
        assert expected == log.count and not rig.logger.findings()
        cursor = log.open_address
        rig.ask("downloaded", every)
        if capacity is None and log.first_address():
            capacity = log.open_address
        gc.collect()
        free[rounds] = gc.mem_free()
        rounds += 1
    wraps = rig.timer.us // 1000 >> 30
    print(
        json.dumps(
            {
                "records": log.count,
                "free": list(free[:rounds]),
                "wraps": wraps,
                "bytes": log.open_address,
            }
        )
    )
