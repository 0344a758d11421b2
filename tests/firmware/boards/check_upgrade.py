"""An upgrade of a station whose log is full, by the steps that `deploy` runs at its prompt."""

import hashlib
import os
from binascii import hexlify

import vfs
from rig import START, CountingFlash, MemoryImage, PowerCut, Rig, load

from gaugehouse_boards import upgrade
from gaugehouse_boards.sim.littlefs import mount
from gaugehouse_shared.record import Record

OLD = b"old" * 1000
SCRIPTS = {"/main.py": load("main.py"), "/boot.py": load("boot.py")}


def full_station():
    rig = Rig(load("modbus.json"))
    with rig.board.files.open("/firmware.bin", "wb") as file:
        file.write(OLD)
    rig.fill_flash(76)
    log = rig.logger.log
    while not log.first_address():
        rig.logger.sampling.store(Record(START + log.count, log.count**3 % 10**8))
    rig.ask("maintenance")
    return rig


def upgraded(content, image, cut_at=None):
    """Return the bytes that were lacking, or None after a power cut; and the station afterwards."""
    flash, files = CountingFlash(MemoryImage(content)), {"/firmware.bin": image} | SCRIPTS
    names = ["/firmware.bin", "/main.py", "/boot.py"]
    vfs.umount("/")
    vfs.mount(mount(flash), "/")
    flash.cut_at = cut_at
    try:
        lacking = upgrade.make_room({name: len(files[name]) for name in names})
        for name in names if not lacking else ():
            with open(name + ".new", "wb") as file:
                for start in range(0, len(files[name]), 256):  # as mpremote does
                    file.write(files[name][start : start + 256])
        if not lacking:
            upgrade.switch(
                [(n, hexlify(hashlib.sha256(files[n]).digest()).decode()) for n in names]
            )
    except PowerCut:
        lacking = None
    finally:
        vfs.umount("/")
        vfs.mount(vfs.VfsPosix(), "/")
    return lacking, Rig(load("modbus.json"), CountingFlash(MemoryImage(flash.image.content))), flash


def image_of(rig):
    with rig.board.files.open("/firmware.bin", "rb") as file:
        return file.read()


def check_each_boards_image_fits_beside_a_full_log_that_was_never_downloaded():
    rig = full_station()
    image = max((load(name) for name in os.listdir("prepared") if name.endswith(".bin")), key=len)
    lacking, after, _ = upgraded(bytes(rig.flash.image.content), image)
    assert lacking == 0 and image_of(after) == image
    assert after.logger.log.first_address() == rig.logger.log.first_address()


def check_a_larger_image_takes_the_room_of_downloaded_records_alone():
    rig, image = full_station(), os.urandom(200_000)
    log, first = rig.logger.log, rig.logger.log.first_address()
    for downloaded in (0, first + 20_000):
        log.mark_downloaded(downloaded)
        lacking, after, _ = upgraded(bytes(rig.flash.image.content), image)
        assert lacking > 0 and (image_of(after), after.logger.log.first_address()) == (OLD, first)
    log.mark_downloaded(downloaded := first + 110_000)
    content, waiting = bytes(rig.flash.image.content), [r.number for r in rig.records(downloaded)]
    lacking, after, flash = upgraded(content, image)
    assert lacking == 0 and image_of(after) == image and len(waiting) > 100
    assert [record.number for record in after.records(downloaded)] == waiting

    changes, seen = flash.writes + flash.erases, set()
    for cut_at in list(range(8)) + [changes // 2] + list(range(changes - 14, changes)):
        lacking, after, flash = upgraded(content, image, cut_at)
        assert lacking is None and image_of(after) in (OLD, image)
        seen.add(image_of(after))
        assert after.logger.log.first_address() <= downloaded
        assert after.logger.log.count == log.count
        if cut_at in (3, changes // 2, changes - 14):  # a second try clears up after the first
            assert upgraded(bytes(flash.image.content), image)[0] == 0
    assert len(seen) == 2
