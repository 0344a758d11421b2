"""What the benchmarks share."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gaugehouse.station.install.simulator import micropython_command

from ..emulator import why_absent

ROOT = Path(__file__).resolve().parents[2]
GAUGEHOUSE = str(Path(sys.executable).with_name("gaugehouse"))


class Unavailable(Exception):
    """A benchmark needs something that is not here."""


def data_files(pattern: str) -> list[Path]:
    found = sorted((ROOT.parent / "shared" / "data").glob(pattern))
    if not found:
        raise Unavailable(f"../shared/data/{pattern} is absent")
    return found


def wall_time(command: Sequence[str | Path], runs: int) -> float:
    """Return the least time that a whole process takes."""
    times = []
    for _ in range(runs):
        started = time.perf_counter()
        subprocess.run(command, capture_output=True, check=True)
        times.append(time.perf_counter() - started)
    return min(times)


def on_micropython(module: str, scratch: Path, heap: str) -> Any:
    """Run `main` of a module in on_board/, and return the JSON that it prints."""
    command, environment = micropython_command(heap)
    environment["MICROPYPATH"] += f":{Path(__file__).parent / 'on_board'}:{ROOT / 'tests/on_board'}"
    command += ["-c", f"import {module}; {module}.main()"]
    output = subprocess.run(
        command, cwd=scratch, env=environment, stdout=subprocess.PIPE, check=True
    )
    return json.loads(output.stdout)


def need_emulator(board: str = "pico") -> None:
    if reason := why_absent(board):
        raise Unavailable(reason)


def on_emulated_pico(module: str, scratch: Path, call: str) -> Any:
    """Run a module of on_board/ in rp2040py, with the scratch files and shared/ on its flash."""
    import littlefs

    need_emulator()
    command = [sys.executable, "-m", "rp2040py", "micropython", "--image", os.environ["PICO_UF2"]]
    command += ["--littlefs", str(scratch / "flash.img")]
    flash: Any = littlefs.LittleFS(block_size=4096, block_count=352, prog_size=256)
    for package in sorted(ROOT.glob("shared/**/__init__.py"), key=lambda path: len(path.parts)):
        flash.mkdir(package.parent.relative_to(ROOT / "shared").as_posix())
    files = {path.name: path for path in scratch.iterdir()}
    files[f"{module}.py"] = Path(__file__).parent / "on_board" / f"{module}.py"
    files |= {p.relative_to(ROOT / "shared").as_posix(): p for p in ROOT.glob("shared/**/*.py")}
    for name, path in files.items():
        with flash.open(name, "wb") as file:
            file.write(path.read_bytes())
    (scratch / "flash.img").write_bytes(flash.context.buffer)
    command += ["-c", f"import {module}; {module}.{call}"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return json.loads(next(line for line in output.splitlines() if line.startswith("{")))
