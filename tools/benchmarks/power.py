"""How long a latched boot takes, and what each board's battery is estimated to give."""

import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

from gaugehouse.base.tomlfile import Section
from gaugehouse.station import battery
from gaugehouse.station.setup.station_file import compile_station, load_station

from .common import ROOT, Unavailable, emulator, on_micropython
from .storage import prepare

_STATION = {
    "format": 1,
    "id": "EMU",
    "power": "latched",
    "warm_up": 0,
    "stage": {"driver": "voltage", "per_volt": 1, "offset": 1.5, "burst": 1},
}


def _milliseconds(image: Path) -> int:
    command = [*emulator(), "--littlefs", str(image)]
    environment = os.environ | {"PYTHONUNBUFFERED": "1"}
    with subprocess.Popen(
        command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            assert process.stdout
            for line in process.stdout:
                if found := re.search(r"off after (\d+)\s", line):
                    return int(found[1])
        finally:
            process.kill()
    raise Unavailable("the emulator ended")


def measure_latch(scratch: Path) -> Iterator[str]:
    emulator()
    prepare(scratch, compile_station(Section(_STATION, "the benchmark's station")))
    shutil.copy(Path(__file__).parent / "on_board/clock_chip.py", scratch / "prepared")
    on_micropython("full_flash", scratch, "24M")
    for name in ("half", "full"):
        seconds = _milliseconds(scratch / f"{name}.img") / 1000
        yield f"reset to power off, with the open chunk {name}: {seconds:.2f} s"


def measure_battery(_: Path) -> Iterator[str]:
    station = load_station(ROOT / "docs/examples/station.toml")
    sensors = battery.Sensors(battery.usual_sensor_ma(station), None, 1)
    for board in battery.BOARDS:
        for mode in ("sleep", "latched"):
            loads = battery.loads(station | {"latch": mode == "latched"}, board, sensors, 0)
            total = sum(load.ma for load in loads)
            lives = (f"{battery.life_days(total, 7, c):,.0f} days on {c}" for c in battery.CELLS)
            yield f"{board}, {mode}: {total:.3f} mA; {', '.join(lives)}"
