"""Boots a board's real image, from its boot.py and main.py, on stand-in hardware."""

import sys

import vfs
from rig import CountingFlash, MemoryImage, PowerCut, load
from standin import Reset

from gaugehouse_boards.sim.devices.sdi12 import Sdi12Device
from gaugehouse_boards.sim.littlefs import mount
from gaugehouse_firmware.store.settings import save_settings

BOARDS = {"pico": "rp2", "pico2": "rp2", "esp32": "esp32"}
SCRIPTS = [load("boot.py"), load("main.py")]


def installed(board, station="sdi12"):
    flash = CountingFlash(MemoryImage())
    files = mount(flash)
    with files.open("/firmware.bin", "wb") as file:
        file.write(load(board + ".bin"))
    with open(f"prepared/{station}.json", "rb") as file:
        save_settings(files, file.read())
    return bytes(flash.image.content)


def boot(hardware, content, seconds, script=lambda elapsed: None, scripts=SCRIPTS, flash=None):
    """Run until the time is up or the board resets. Return why it ended, and the flash."""
    flash = flash or CountingFlash(MemoryImage(content))
    ended = []
    started = hardware.timer.us

    def tick():
        script((hardware.timer.us - started) / 1e6)
        if hardware.timer.us - started > seconds * 1e6:
            hardware.reset("time is up")

    hardware.on_tick, hardware.on_reset = tick, lambda: ended.append(bytes(flash.image.content))
    hardware.line.devices = hardware.line.devices or [Sdi12Device("0", lambda: [b"+1.5"])]
    modules, path = dict(sys.modules), sys.path[:]
    for name in modules:
        if name.startswith("gaugehouse"):
            del sys.modules[name]
    hardware.install()
    vfs.umount("/")
    vfs.mount(mount(flash), "/")
    try:
        shared = {}
        for source in scripts:
            exec(source, shared)
        cause = "prompt"
    except Reset as reset:
        cause = reset.args[0]
    except PowerCut:
        cause = "cut"
    if len(scripts) > 1:
        vfs.umount("/f" if scripts is SCRIPTS else "/firmware")
    vfs.umount("/")
    vfs.mount(vfs.VfsPosix(), "/")
    sys.modules.clear()
    sys.modules.update(modules)
    sys.path[:] = path
    return cause, ended[0] if ended else bytes(flash.image.content)
