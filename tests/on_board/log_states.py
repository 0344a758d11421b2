"""Leaves flash images in the states that make the most work of a boot or a request."""

import gc
import json

from rig import START, CountingFlash, MemoryImage, Rig, load

from gaugehouse_shared.record import Record


def station(content=None):
    return Rig(load("voltage.json"), CountingFlash(MemoryImage(content)))


def log_until(rig, enough, stage):
    while not enough(rig.logger.log):
        number = rig.logger.log.count
        rig.logger.sampling.store(Record(START + 60 * number, stage(number)))


def save(name, content):
    with open(name + ".img", "wb") as image:
        image.write(content)


def main():
    gc.threshold(-1)
    rig = station()
    rig.configure(load("voltage.json"))
    for name in ("pico.bin", "main.py", "boot.py"):
        with rig.board.files.open("/" + name.replace("pico", "firmware"), "wb") as file:
            file.write(load(name))
    assert rig.push(load("largest.bundle"))[0] == "ok"
    log_until(rig, lambda log: log.open_address > 5000, lambda _: 100_000)
    save("steady", rig.flash.image.content)
    cut = station(rig.flash.image.content)
    cut.board.files.remove("/journal/records")
    cut.board.files.remove("/events/ledger")
    save("cut-after-a-fold-and-upgraded", cut.flash.image.content)
    log_until(
        rig,
        lambda log: log.first_address() and log._segments.end() % 65_000 > 50_000,
        lambda n: n**3 % 10**8,
    )
    content = bytes(rig.flash.image.content)
    save("full", content)
    rig.flash.blocks_read = set()
    rig.logger.log.read(rig.logger.log.open_address - 1, 1)
    last = [
        b * 4096
        for b in rig.flash.blocks_read
        if content[b * 4096 + 2 : b * 4096 + 4] == b"\0\0"
        and b"\xd3R" in content[b * 4096 : b * 4096 + 300]
    ][0]
    save("full-with-its-last-block-zeroed", content[:last] + bytes(4096) + content[last + 4096 :])
    print(json.dumps(True))
