"""Leaves in station/ the flash of a logger whose clock was set back, lost twice, and then set."""

import os

from rig import START, Rig, load


def main():
    settings = load("soak.json")
    settings["interval"] = 60
    stages = iter(range(1, 10))

    def sample(rig):
        rig.river.levels["stage"] = 100_000 * next(stages)
        rig.sample()

    rig = Rig(settings)
    sample(rig)
    rig.ask("clock", START + 30)
    sample(rig)
    rig = Rig(settings, rig.flash, clock_stopped=True)
    sample(rig)
    rig = Rig(settings, rig.flash, clock_stopped=True)
    sample(rig)
    sample(rig)
    rig.ask("clock", START + 86400)
    sample(rig)
    os.mkdir("station")
    with open("station/flash.img", "wb") as image:
        image.write(rig.flash.image.content)
    print("true")
