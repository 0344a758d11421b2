"""Runs the demo and the host's tests on Windows Python, under Wine. It needs `micromamba` too."""

import contextlib
import filecmp
import hashlib
import os
import select
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from .run import ROOT, link_sources

HOME = ROOT / ".venv" / "windows"
PYTHON = HOME / "python"
PREFIX = HOME / "prefix"
_SILENT_MINUTES = 15  # pip is silent for about four
_PYTHON_VERSION = "3.11"  # later ones crash in Wine 8
_JOBS = (("compute", "flows.csv"), ("daily", "days.csv"))
# The verdict is in when pytest returns, so a thread that hangs in the exit cannot hold it up.
_PYTEST = """
import _winapi, pytest, sys
status = pytest.main()
sys.stdout.flush()
_winapi.TerminateProcess(_winapi.GetCurrentProcess(), status)
"""


def _as_windows(path: Path) -> str:
    return "Z:" + str(path).replace("/", "\\")


def _program(*names: str) -> str:
    places = os.pathsep.join([os.environ["PATH"], "/usr/lib/wine"])
    found = next(filter(None, (shutil.which(name, path=places) for name in names)), None)
    return found or sys.exit(f"This needs {names[0]}. Install it, and put it on the PATH.")


def relay(process: subprocess.Popen[bytes], longest_silence: float) -> int | None:
    """Pass on what it prints, and return its status, or None if it has gone silent.

    The pipe's end is not awaited, because every process under Wine holds the pipe open.
    """
    assert process.stdout
    heard = time.monotonic()
    while time.monotonic() - heard < longest_silence:
        status = process.poll()
        is_ready = select.select([process.stdout], [], [], 0.2)[0]
        if is_ready and (printed := os.read(process.stdout.fileno(), 1 << 16)):
            sys.stdout.buffer.write(printed)
            sys.stdout.flush()
            heard = time.monotonic()
        if status is not None:  # one read takes all that a pipe can hold
            return status
    return None


def _still_running() -> Iterator[str]:
    """Yield the command line of each process in this prefix, but for Wine's own."""
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            line = (process / "cmdline").read_text("utf-8", "replace").replace("\0", " ")
            is_ours = b"WINEPREFIX=%b\0" % bytes(PREFIX) in (process / "environ").read_bytes()
            if is_ours and not line.startswith("C:\\windows") and "wineserver" not in line:
                yield line.strip()


def wine(*arguments: str | Path, cwd: Path = ROOT) -> None:
    """Its output goes through a pipe, as Windows Python cannot write to a file of Linux's."""
    environment = os.environ | {
        "WINEPREFIX": str(PREFIX),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "mscoree,mshtml=;winedbg.exe=d;ucrtbase=n,b",  # and so fetches nothing
        "WINEPATH": ";".join(map(_as_windows, (PYTHON, PYTHON / "Library/bin"))),
        "LANG": "C.UTF-8",
        "OPENBLAS_NUM_THREADS": "1",
    }
    with subprocess.Popen(
        [_program("wine64", "wine"), *arguments],
        cwd=cwd,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    ) as process:
        try:
            status = relay(process, 60 * _SILENT_MINUTES)
            for line in _still_running():
                print(f"Still running under Wine, and now ended: {line}", flush=True)
        finally:
            process.kill()
            subprocess.run([_program("wineserver"), "--kill"], env=environment)
    if status is None:
        sys.exit(f"Failed under Wine: nothing was printed for {_SILENT_MINUTES} minutes.")
    if status:
        sys.exit(f"Failed under Wine, with status {status}.")


def _set_up() -> None:
    if not (HOME / "ready").exists():
        shutil.rmtree(HOME, ignore_errors=True)
        create = ["create", "--quiet", "--yes", "--prefix", str(PYTHON), "--platform", "win-64"]
        create += ["--channel", "conda-forge", "--override-channels", f"python={_PYTHON_VERSION}"]
        subprocess.run([_program("micromamba"), *create], check=True)
        wine("wineboot", "--init")
        wine("winecfg", "-v", "win10")
        # Wine's own lacks functions that numpy needs.
        shutil.copy(PYTHON / "ucrtbase.dll", PREFIX / "drive_c/windows/system32")
        (HOME / "ready").touch()
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()[:16]
    if not (HOME / digest).exists():
        packages = PYTHON / "Lib/site-packages"
        install = [sys.executable, "-m", "uv", "pip", "install", "--quiet"]
        install += ["--target", str(packages), "--python-version", _PYTHON_VERSION]
        install += ["--python-platform", "x86_64-pc-windows-msvc"]
        subprocess.run([*install, "--editable", f"{ROOT}[demo,test]"], check=True)
        link_sources(PYTHON)
        (HOME / digest).touch()


def _compare_with_linux(demo: Path) -> None:
    for job, name in _JOBS:
        line = ["-m", "gaugehouse", job, "rating.toml", "made-up-year.csv", "-o"]
        wine(PYTHON / "python.exe", *line, name, cwd=demo)
        subprocess.run([sys.executable, *line, f"linux-{name}"], cwd=demo, check=True)
        if not filecmp.cmp(demo / name, demo / f"linux-{name}", shallow=False):
            sys.exit(f"`{job}` gives other figures on Windows than on Linux.")
        print(f"`{job}` gives the same file on Windows as on Linux.", flush=True)


def _run_the_demo(checkout: Path) -> None:
    """As the README has it, in a new checkout, so that Windows' own pip sets it up."""
    shutil.copytree(ROOT, checkout, ignore=shutil.ignore_patterns(".*", "gaugehouse-demo"))
    wine(PYTHON / "python.exe", "tools/run.py", "demo", cwd=checkout)
    _compare_with_linux(checkout / "gaugehouse-demo")


def main() -> None:
    """With pytest's options, it runs only those tests."""
    _set_up()
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch, "Łukasz's café files")).mkdir()
        if not sys.argv[1:]:
            _run_the_demo(folder / "checkout")
        tests = sys.argv[1:] or ["--ignore", "tests/firmware"]
        options = ["--numprocesses", "2", "--basetemp", _as_windows(folder / "tests")]
        wine(PYTHON / "python.exe", "-c", _PYTEST, "-p", "no:cacheprovider", *options, *tests)


if __name__ == "__main__":
    main()
