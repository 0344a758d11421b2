"""The real commands against an emulated board, in the board's own time."""

import pytest
from tools.emulator import why_absent

from gaugehouse.bundle.assemble import assemble
from gaugehouse.network.keys import Key, save_key
from gaugehouse.station.setup.station_file import load_station
from site_rig import Site
from support import power_law, rating_of, write

SDI12 = '[stage]\ndriver = "sdi12"\nunit = "m"\n'
MODBUS = '[stage]\ndriver = "modbus"\nregister = 0\ntype = "float32"\nunit = "m"\n'


def need(board):
    if reason := why_absent(board):
        pytest.skip(reason)


class EmulatedSite(Site):
    """Station A, paired, with Q = 10 (h - 0.2)^1.5."""

    laptop_error, pull_after, in_waiting = 0, None, 4096

    def __init__(self, name, text="", flash=None, ballast=0, seconds=None):
        need(name)
        from tools.emulator import board, station

        self.settings = load_station(write("s.toml", 'format = 1\nid = "A"\n' + text))
        save_key("A", Key(key := bytes(range(32)), 0))
        bundle = assemble(rating_of(power_law()))
        flash = flash or station.installed(name, self.settings, bundle, key, ballast)
        self.board = board.EmulatedBoard(name, flash, self.settings, seconds)
        self._station, self._received, self.on_request = station, b"", lambda line: None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.board.close()
        bench = self.board.bench
        devices = [device for line in bench.lines.values() for device in line.devices]
        assert [text for d in [*devices, bench.modem] if d for text in d.violations] == []

    @property
    def time(self):
        return self.board.time

    def send(self, text):
        return self._station.exchange(self.board, text.encode()).decode()

    def wait(self, seconds):
        self.board.run(seconds)

    def plug(self):
        self.board.plug()
        self.wait(5)

    def request(self, verb, text=""):
        return self._station.ask(self.board, verb, text)

    def events(self):
        assert self.run("download -o cable.csv").status == 0
        return self.run("events cable.sqlite").text
