"""A site with two boards, in simulated time, worked by a test through standard input.

Each line is a method of `Site` and its arguments, as JSON. The answer is its result and the time.
"""

import gc
import json
import sys
import time

from rig import START, CountingFlash, MemoryImage, PowerCut, Rig, load

from gaugehouse_boards.sim.board import Restart


class Board:
    def __init__(self):
        self.flash = CountingFlash(MemoryImage())
        self.clock_error = 0
        self.chip_stopped = False
        self.chip_frozen_at = None


class Site:
    def __init__(self):
        self.reset(load("modbus.json"))

    def reset(self, sensors):
        """Start afresh. The sensors are as these settings say, whatever the logger is told."""
        self._sensors = sensors
        self._boards = [Board(), Board()]
        self._board = self._boards[0]
        self._level, self._time = 100_000, START
        self.rig = None
        self.power_on()

    def now(self):
        return self._time + (self.rig.timer.us / 1e6 if self.rig else 0)

    def power_off(self):
        if self.rig:
            river, board = self.rig.river, self._board
            board.clock_error = river.time_at_zero - self._time
            board.chip_stopped, board.chip_frozen_at = river.stopped, river.frozen_at
            self._time, self.rig = int(self.now()) + 1, None
            # A copy, as the old mount still closes its files when it is collected.
            board.flash = CountingFlash(MemoryImage(board.flash.image.content))
        self._board.flash.cut_at = None

    def power_on(self, seconds_later=0):
        """Return False if the flash does not mount, which ends a real board's firmware too."""
        self.power_off()
        self._time += seconds_later
        board = self._board
        now, frozen = self._time + board.clock_error, board.chip_frozen_at
        try:
            self.rig = Rig(None, board.flash, now, board.chip_stopped, frozen_at=frozen)
        except OSError:
            return False
        self.rig.board.wire_up(self._sensors)
        self.level(self._level)
        return True

    def swap(self):
        self.power_off()
        self._board = self._boards[self._board is self._boards[0]]
        return self.power_on(600)

    def level(self, steps, role="stage"):
        if role == "stage":
            self._level = steps
        if self.rig:
            self.rig.river.levels[role] = steps

    def send(self, text):
        """Return the logger's reply to a line, or None if it has no power."""
        return self._powered(lambda: self.rig.type(text.encode()).decode())

    def wait(self, seconds):
        self._powered(lambda: self.rig.run(seconds))

    def sample(self, count):
        """Return the last of so many more records."""
        if self.rig:
            wanted, limit = self.rig.logger.log.count + count, self.now() + 1000 * (count + 1)
            while self.rig.logger.log.count < wanted:
                assert self.now() < limit, "the station has stopped logging"
                before = self.rig.timer.us
                self.rig.station.step()
                self._skip_idling(before, self.rig.timer.us + 1_000_000_000)
            return self.rig.logger.sampling.last.__dict__

    def _skip_idling(self, before, until):
        """If the step that began then was a long idle, leap to just before the next sample."""
        timer, sampling = self.rig.timer, self.rig.logger.sampling
        if not sampling.is_busy() and timer.us - before >= 1_000_000:
            spare = 1_000_000 * (sampling.schedule.seconds_left() - 3)
            timer.us += max(0, min(spare, until - timer.us))

    def online(self, seconds, speed, most_steps=1 << 29):
        """Run for so long, and to the end of any upload, unless it takes more than so many steps.

        While the network must answer, time runs only `speed` times as fast as the real time.
        """
        return self._powered(lambda: self._online(seconds, speed, most_steps))

    def _online(self, seconds, speed, steps):
        rig, until = self.rig, self.rig.timer.us + 1_000_000 * seconds
        rig.station.step()
        uplink = rig.station.uplink
        while steps and (uplink.is_active() or rig.timer.us < until):
            before, modem = rig.timer.us, rig.board.modem
            rig.station.step()
            if uplink.is_active():
                steps -= 1
                if not modem or modem.opening or (modem.stream and not modem.is_hung):
                    time.sleep_us(min(rig.timer.us - before, 10_000) // speed)
            else:
                self._skip_idling(before, until)
        assert not (rig.board.modem and rig.board.modem.violations), rig.board.modem.violations
        return uplink.state["problem"]

    def upload(self, speed=1, most_steps=1 << 29):
        """Return what went wrong with it."""
        self.online(0, speed)
        self.rig.logger.is_upload_asked = True
        return self.online(5, speed, most_steps)

    def latched_boot(self):
        """Run with no cable until it switches itself off, and then wait for its alarm."""
        rig, alarms = self.rig, []

        def switch_off():
            assert not (rig.board.modem and rig.board.modem.is_on)
            raise PowerCut

        rig.river.has_rung, rig.river.wake_in = True, alarms.append
        rig.board.has_usb_power, rig.board.switch_off = lambda: False, switch_off
        self.online(900, 1)
        assert self.rig is None, "it stayed on"
        self.power_on(alarms[-1])

    def modem(self, trouble):
        modem = self.rig and self.rig.board.modem
        if modem and trouble == "hangs":
            modem.is_hung = True
        elif modem:
            modem.restart(trouble == "restarts")

    def remove(self, path):
        self.rig.board.files.remove(path)

    def _powered(self, work):
        try:
            return work() if self.rig else None
        except (PowerCut, Restart):
            self.power_off()

    def cut_after(self, writes):
        self._board.flash.cut_at = writes

    def chip(self, trouble, seconds=0):
        if self.rig:
            river = self.rig.river
            river.time_at_zero += seconds
            river.stopped = trouble == "stopped" or river.stopped
            river.frozen_at = river.read() if trouble == "frozen" else None

    def harm(self, needle, offset, size=0, only=None):
        """Flip a bit at an offset from each copy of some bytes, or from one. Or zero its block."""
        self.power_off()
        content = self._board.flash.image.content
        stored, needle, places = bytes(content), bytes.fromhex(needle), []
        while (at := stored.find(needle, places[-1] + 1 if places else 0)) >= 0:
            places.append(at)
        for at in places if only is None or not places else [places[only % len(places)]]:
            if size:
                content[at - at % size : at - at % size + size] = bytes(size)
            else:
                content[min(at + offset, len(content) - 1)] ^= 4
        return len(places)


def main():
    gc.threshold(-1)
    site = Site()
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        print(json.dumps([getattr(site, name)(*arguments), site.now()]))
