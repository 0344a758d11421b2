"""Counts what logging costs on littlefs with a Pico's geometry. Runs on MicroPython."""

import gc
import json
import random

from rig import START, CountingFlash, MemoryImage, Rig, load

from gaugehouse_boards.sim.littlefs import mount
from gaugehouse_shared.log_format.chunk import EVENTS
from gaugehouse_shared.record import Record

_DAY = 96
_DAYS = 14  # so a new log is a week old on average


def _noise() -> int:
    """Return steps with a standard deviation of 1.4, whose changes carry 3 bits."""
    return bin(random.getrandbits(8)).count("1") - 4


def installed() -> Rig:
    gc.threshold(2_000_000)
    random.seed(1)
    rig = Rig(None)
    for name in ("firmware.bin", "main.py", "boot.py"):
        with rig.board.files.open("/" + name, "wb") as file:
            file.write(load(name))
    rig.push(load("rating.bundle"))
    rig.configure(load("station.json"))
    return rig


def _latched_erases(rig: Rig, stages: list[int]) -> float:
    flash, count = rig.flash, rig.logger.log.count
    flash.erases = 0
    for number in range(count, count + 1000):
        rig = Rig(None, flash, START + 900 * number, armed=True)
        rig.river.levels.update(stage=stages[number % len(stages)], battery=1250 + _noise())
        assert rig.sample().number == number
    return flash.erases / 1000


def log_records(rig: Rig, stages: list[int], count: int) -> None:
    for _ in range(count):
        number = rig.logger.log.count
        record = Record(START + 900 * number, stages[number % len(stages)])
        record.offset = 0
        record.battery = 1250 + abs(number % _DAY - 48) // 2 + _noise()
        rig.logger.ratings.engine.rate(record)
        rig.logger.sampling.store(record)


def _reads(rig: Rig, stages: list[int]) -> list[int]:
    """Return the flash reads of a boot and of a download of the newest day, as a mean of many.

    Opening a file reads its directory's block, which fills and is compacted every 16 writes or so.
    """
    boots = downloads = 0
    for _ in range(_DAYS):
        cursor, events = rig.logger.log.open_address, rig.logger.events.read(1 << 29, 1)[0]
        log_records(rig, stages, _DAY)
        flash = CountingFlash(MemoryImage(rig.flash.image.content))
        booted = Rig(None, flash, START + 900 * rig.logger.log.count - 600, armed=True)
        boots += flash.reads
        flash.reads = 0
        booted.ask("status")
        assert len(list(booted.records(cursor))) >= _DAY
        booted.ask("downloaded", _DAY)
        assert list(booted.chunks("events", EVENTS, events))
        downloads += flash.reads
        rig.ask("downloaded", _DAY)
    return [boots // _DAYS, downloads // _DAYS]


def _plain_append() -> list[float]:
    flash = CountingFlash(MemoryImage())
    files = mount(flash)
    for _ in range(3000):
        with files.open("/log", "ab") as file:
            file.write(bytes(32))
    return [(files.statvfs("/")[3] * 4088 + 3000 * 32) // 32, flash.erases / 3000]


def main() -> None:
    rig, stages = installed(), load("stages.json")
    week = _reads(rig, stages)
    log = rig.logger.log
    while not log.first_address():
        log_records(rig, stages, 1)
    rig.flash.erases, count, oldest = 0, log.count, log.first_address()
    while log.first_address() < oldest + 150_000:
        log_records(rig, stages, 1)
    erases = rig.flash.erases / (log.count - count)
    rig.wire_bytes = 0
    held = sum(1 for _ in rig.records())  # the fewest, as it has just dropped some
    figures = {"held": held, "erases": erases, "wire": rig.wire_bytes / held, "week": week}
    figures["full"] = _reads(rig, stages)
    print(json.dumps(dict(figures, latched=_latched_erases(rig, stages), plain=_plain_append())))
