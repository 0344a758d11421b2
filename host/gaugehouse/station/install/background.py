"""Runs a simulated station, or another command, for as long as it is needed."""

import contextlib
import logging
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from ...base.errors import GaugehouseError
from .simulator import is_running, last_stage

log = logging.getLogger(__name__)

Process = subprocess.Popen[str]


@contextlib.contextmanager
def started(module: str, arguments: Sequence[str], **options: Any) -> Iterator[Process]:
    """It is killed at the end, which for a station is a power cut."""
    with subprocess.Popen(
        [sys.executable, "-m", module, *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        **options,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def read_until(
    process: Process, ready: str, say: Callable[[str], None], seconds: float = 120
) -> str:
    """Pass on what it prints, and return the first line that starts with `ready`."""
    assert process.stdout
    patience, line = threading.Timer(seconds, process.kill), ""
    patience.start()
    try:
        for line in map(str.rstrip, process.stdout):
            if line.startswith(ready):
                return line
            if not line.startswith("Error: "):
                say(line)
    finally:
        patience.cancel()
    raise GaugehouseError(line.removeprefix("Error: ") or "it ended before it was ready")


@contextlib.contextmanager
def plugged_in(folder: str) -> Iterator[str]:
    """Yield the port of the station in a folder. One that was not running is switched off again."""
    if not folder:
        raise GaugehouseError("name the simulated station's folder, as in --port sim:my-station")
    if is_running(Path(folder)):
        yield Path(folder, "port").read_text(encoding="utf-8")
        return
    if not Path(folder, "flash.img").exists():
        log.info("There is no simulated station in %s, so a new one is made.", folder)
    line = ["sim", f"--stage={last_stage(Path(folder))}", "--", folder]
    with started("gaugehouse", line) as process:
        yield read_until(process, "port:", lambda _: None).split()[1]
