"""The real commands against the real firmware, with the river, the clocks and the power in hand."""

import contextlib
import io
import json
import re
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

from gaugehouse.cli import main
from gaugehouse.station.setup.station_file import load_station
from gaugehouse_shared.flags import flag_names
from gaugehouse_shared.quantities import EPOCH_UNIX
from support import micropython_process, power_law, rating_text, read_rows, write

STATION = """format = 1
id = "A"
interval = 900
[stage]
driver = "modbus"
register = 0
type = "float32"
unit = "{unit}"
burst = 1
"""

_TIMED_MODULES = ("link.client", "link.serial_link", "jobs.record_jobs", "jobs.visit")
_TIMED_MODULES += ("selftest.board_trials", "jobs.uploading")


@dataclass
class Said:
    status: int
    text: str

    @property
    def is_clean(self):
        _, logging, after = self.text.partition("The station is logging")
        return self.status == 0 and bool(logging) and not re.search("Warning|Fault", after)


class _Keyboard(io.StringIO):
    def isatty(self):
        return True


class Site:
    """It is the serial port too. Any other method is one of `puppet.Site`."""

    def __init__(self):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "encoding": "utf-8"}
        self._process = micropython_process("puppet", {}, "24M", **pipes)
        self._received = b""
        self.in_waiting = 4096

    def __getattr__(self, name):
        def call(*arguments):
            print(json.dumps([name, *arguments]), file=self._process.stdin, flush=True)
            printed = ""  # also by files that are closed after the power has gone
            while not (line := self._process.stdout.readline()).startswith("["):
                assert line, printed
                printed += line
            result, now = json.loads(line)
            self.time = now + EPOCH_UNIX
            return result

        return call

    def end(self):
        self._process.kill()
        self._process.communicate()

    def start(self, more=""):
        """Leave a sound station: configured, rated with Q = 10 (h - 0.2)^1.5, at 1 m."""
        self.laptop_error = 0
        self.pull_after = None  # the request whose reply is lost with the cable
        self.on_request = lambda line: None
        for unit in ("m", "ft"):
            write(f"{unit}.toml", STATION.format(unit=unit) + more)
        for q1 in (10, 14, 20):
            write(f"q{q1}.toml", rating_text(f'name = "r{q1}"\n' + power_law(q1), station="A"))
        self.reset(load_station(Path("m.toml")))
        self.set_up()

    def set_up(self):
        assert "is in force" in self.run("configure m.toml").text
        for line in ("push q10.toml", "set-stage 1"):
            assert self.run(line).status == 0

    def write(self, data):
        if data.strip():
            self.on_request(data)
            reply = self.send(data.decode())
            if reply is None or (self.pull_after and f" {self.pull_after} " in data.decode()):
                self.pull_after = None
                raise OSError(5, "Input/output error")
            self._received += reply.encode()

    def read(self, size):
        data, self._received = self._received, b""
        return data

    def close(self):
        self._received = b""

    def run(self, line, typed=None):
        """Run a command with nobody there, or on a terminal with that text typed."""
        laptop = SimpleNamespace(
            time=lambda: self.time + self.laptop_error, sleep=self.wait, monotonic=time.monotonic
        )
        printed = io.StringIO()
        with contextlib.ExitStack() as stack:
            for module in _TIMED_MODULES:
                stack.enter_context(mock.patch(f"gaugehouse.station.{module}.time", laptop))
            stack.enter_context(
                mock.patch("gaugehouse.station.link.serial_link.open_port", return_value=self)
            )
            keyboard = io.StringIO() if typed is None else _Keyboard(typed)
            stack.enter_context(
                mock.patch.multiple(sys, stdin=keyboard, stdout=printed, stderr=printed)
            )
            stack.enter_context(mock.patch.dict("os.environ", GAUGEHOUSE_PORT="site"))
            try:
                main(line.split())
            except SystemExit as ended:
                return Said(ended.code, printed.getvalue())

    def status(self):
        return json.loads(self.run("status --json").text)

    def kinds(self):
        return [finding["kind"] for finding in self.status()["findings"]]


def flags_of(site):
    return flag_names(site.sample(1)["flags"])


def downloaded(site):
    assert site.run("download -o A.csv").status == 0
    return read_rows("A.csv")


def held_back(said):
    return said.status == 1 and "do not leave yet" in said.text and "is logging" not in said.text
