"""A site with two boards, in simulated time, worked by a test through standard input.

Each line is a method of `Site` and its arguments, as JSON. The answer is its result and the time.
"""

import gc
import json
import sys
import time

from miswiring import miswire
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

    def power_on(self, seconds_later=0, armed=False, rung=False):
        """Return False if the flash does not mount, which ends a real board's firmware too."""
        self.power_off()
        self._time += seconds_later
        board = self._board
        now, frozen = self._time + board.clock_error, board.chip_frozen_at
        try:
            self.rig = Rig(None, board.flash, now, board.chip_stopped, 0, frozen, armed, rung)
        except OSError:
            return False
        self.rig.board.wire_up(self._sensors)
        self.rig.board.plug_display(self._sensors)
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
        self._powered(lambda: self._wait(seconds))

    def _wait(self, seconds):
        until = self.rig.timer.us + 1_000_000 * seconds
        while self.rig.timer.us < until:
            self._paced_step(10)

    def _paced_step(self, speed):
        """Return whether an upload is under way."""
        rig, before = self.rig, self.rig.timer.us
        rig.station.step()
        modem, uplink = rig.board.modem, rig.station.uplink
        is_active = bool(uplink and uplink.is_active())
        if is_active and (not modem or (modem.socket.is_in_use() and not modem.is_hung)):
            time.sleep_us(min(rig.timer.us - before, 10_000) // speed)
        return is_active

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
            before = rig.timer.us
            if self._paced_step(speed):
                steps -= 1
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

    def set(self, path, value):
        """Set something of the simulated board, such as `modem.network.search_ms`."""
        self.rig.board.uart(2)  # which makes the modem, if there is one
        setattr(self.get(path.rpartition(".")[0]), path.rpartition(".")[2], value)

    def get(self, path):
        found = self.rig.board
        for name in path.split(".") if path else ():
            found = getattr(found, name)
        return found

    def wifi_login(self, name, password):
        radio = self.rig.board.radio()
        radio.login, self.rig.board.radio = (name, password), lambda: radio

    def radio_fails(self, kind):
        error = {
            "python": MemoryError(),
            "socket": OSError(12),
            "tls": OSError(-1, "X_ALLOC_FAILED"),
        }

        def connect(*_):
            raise error[kind]

        radio = self.rig.board.radio()
        radio.connect, self.rig.board.radio = connect, lambda: radio

    def crash(self):
        """Restart the board, and leave its modem as it is."""
        modem = self.rig.board.modem
        self.power_on(2)
        self.rig.timer.us, self.rig.river.time_at_zero = (
            modem.timer.us,
            self._time - modem.timer.us // 1_000_000,
        )
        self._time, modem.timer, self.rig.board.modem = (
            self.rig.river.time_at_zero,
            self.rig.timer,
            modem,
        )

    def miswire(self, wire):
        miswire(self.rig, wire)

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
