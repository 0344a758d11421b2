"""Installs or upgrades the firmware with mpremote, and brings the station up."""

import contextlib
import hashlib
import logging
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from ...base.errors import GaugehouseError
from ...base.progress import progress
from ..link.client import Logger
from ..link.serial_link import Link, opened
from ..link.status import Status
from .firmware_image import BOARDS, board_files, package_folder
from .stripping import as_source, stripped

log = logging.getLogger(__name__)

OLDEST_MICROPYTHON = (1, 28)  # the release that is tested; 1.24 may not wake from sleep
_BOOT_SECONDS = 60
_QUICK_WAITS = (0.5,) * 8

_IDENTIFY = "import os, sys; print('is', *sys.implementation.version[:2], os.uname().machine)"
_CLEAR_FLAG = "import os; 'maintenance' in os.listdir('/') and os.remove('/maintenance')"


@progress("Looking for the logger")
def running_status(port: str) -> Status | None:
    """Return the status of the logger on a port, or None if the board runs something else."""
    with opened(port) as wire, contextlib.suppress(GaugehouseError):
        return Logger(Link(wire, port, _QUICK_WAITS)).status()
    return None


def _reach_prompt(port: str, is_running: bool) -> None:
    """Have the firmware restart without its watchdog, and interrupt it while it allows that."""
    if is_running:
        with opened(port) as wire:
            Link(wire, port).ask("maintenance")
    # Firmware that crashes over and over answers no request, but still listens for this word.
    keys = b"\r\x03\x02" if is_running else b"\rmaintenance\r\x03\x02"
    deadline = time.monotonic() + _BOOT_SECONDS
    while time.monotonic() < deadline:
        # The port vanishes for a moment when a Pico restarts.
        with (
            contextlib.suppress(GaugehouseError, OSError),
            opened(port) as wire,
        ):
            heard = b""
            while time.monotonic() < deadline:
                wire.write(keys)
                time.sleep(0.2)
                heard = heard[-8:] + wire.read(4096)
                if b">>> " in heard:
                    return
        time.sleep(0.2)
    raise GaugehouseError(f"found no MicroPython prompt on {port}. Is MicroPython on the board?")


def _mpremote(port: str, *commands: str, timeout: float = 30) -> str:
    # `resume` spares the soft reset, which would run a boot.py that may not be ours.
    command = [sys.executable, "-m", "mpremote", "connect", port, "resume", *commands]
    try:
        result = subprocess.run(command, capture_output=True, errors="replace", timeout=timeout)
    except subprocess.TimeoutExpired:
        raise GaugehouseError(f"mpremote got no answer from {port}") from None
    if result.returncode:
        cause = (result.stdout + result.stderr).strip().splitlines()[-1:]
        raise GaugehouseError(f"mpremote failed on {port}: {''.join(cause)}")
    return str(result.stdout)


def _check_board(port: str, board: str) -> None:
    major, minor, machine = _mpremote(port, "exec", _IDENTIFY).split("is ")[-1].split(None, 2)
    if not machine.strip().endswith(BOARDS[board]):
        raise GaugehouseError(f"--board says {board}, but the board says: {machine.strip()}")
    if (int(major), int(minor)) < OLDEST_MICROPYTHON:
        needed = ".".join(map(str, OLDEST_MICROPYTHON))
        raise GaugehouseError(
            f"the board has MicroPython {major}.{minor}. Install {needed} or later."
        )


def _upgrade_step(call: str) -> str:
    source = (package_folder("gaugehouse_boards") / "upgrade.py").read_text(encoding="utf-8")
    return as_source(stripped(source)) + call


def _make_room(port: str, files: dict[str, bytes]) -> None:
    sizes = {name: len(content) for name, content in files.items()}
    printed = _mpremote(port, "exec", _upgrade_step(f"print(make_room({sizes!r}))"), timeout=120)
    if lacking := int(printed.split()[-1]):
        raise GaugehouseError(
            f"the flash has {lacking // 1000} kB too little room for the new firmware, and nothing "
            "was changed. If the board is a station, run `gaugehouse download` first, so that its "
            "oldest records can go. If not, remove some files from it."
        )


def require_safe_stop(port: str, status: Status) -> None:
    """Firmware before 0.4.0 makes room as it stops, even by dropping what nobody has fetched."""
    if status.settings_version < 4:
        with opened(port) as wire:
            if Logger(Link(wire, port)).space().log_bytes == 0:
                raise GaugehouseError(
                    "the log is full of records that were never downloaded, and the upgrade might "
                    "drop the oldest. Run `gaugehouse download` first."
                )


@progress("Installing the firmware")
def install(port: str, board: str, is_running: bool) -> None:
    files = {f"/{name}": content for name, content in board_files(board).items()}
    _reach_prompt(port, is_running)
    try:
        _check_board(port, board)
        _make_room(port, files)
        log.info("Copying %d kB of firmware...", sum(map(len, files.values())) // 1000)
        with tempfile.TemporaryDirectory() as scratch:
            commands = []
            for name, content in files.items():
                local = Path(scratch, name.lstrip("/"))
                local.write_bytes(content)
                commands += ["fs", "cp", "-f", str(local), f":{name}.new", "+"]
            digests = [
                (name, hashlib.sha256(content).hexdigest()) for name, content in files.items()
            ]
            _mpremote(port, *commands, "exec", _upgrade_step(f"switch({digests!r})"), timeout=300)
    finally:
        # Whatever happened, the board goes back to the firmware that it now has.
        # A Ctrl-C that came during boot.py left the flag, which would hold it up for a minute.
        for commands in (["exec", _CLEAR_FLAG], ["reset"]):
            with contextlib.suppress(GaugehouseError):
                _mpremote(port, *commands)


@progress("Waiting for the board to restart")
def await_restart(port: str) -> None:
    """Wait for a board whose port may vanish meanwhile."""
    deadline = time.monotonic() + _BOOT_SECONDS
    while time.monotonic() < deadline:
        with contextlib.suppress(GaugehouseError):
            if running_status(port):
                return
        time.sleep(0.5)
    raise GaugehouseError(
        f"the firmware is installed, but does not answer on {port}. "
        "Unplug the board, plug it in again, and run `gaugehouse status`."
    )
