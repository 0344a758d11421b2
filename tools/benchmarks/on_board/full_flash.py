"""Leaves a latched station's full flash, with its open chunk half full and then all but full."""

import json

from flash_use import installed, log_records
from rig import START, load

from gaugehouse_firmware.store.log import RESERVE_BYTES


def main() -> None:
    rig, stages = installed(), load("stages.json")
    log = rig.logger.log
    log_records(rig, stages, 50)
    log._fold()
    old = log.read(0, 1000)[1] * 100  # a boot reads only the newest, so the rest can repeat
    while not log.first_address():
        log.make_room(log._segments.capacity + RESERVE_BYTES)
        for _ in range(4):
            log._segments.append(log.open_address, old)
            log.open_address += len(old)
    log_records(rig, stages, 2000)
    times = {}
    for name, enough in (("half", 100), ("full", 196)):
        while not enough <= len(log._chunk.pack()) < enough + 5:
            log_records(rig, stages, 1)
        times[name] = START + 900 * log.count
        with open(name + ".img", "wb") as image:
            image.write(rig.flash.image.content)
    print(json.dumps(times))
