"""How long a latched boot takes, and what each board's battery is estimated to give."""

from collections.abc import Iterator
from pathlib import Path

from gaugehouse.base.tomlfile import Section
from gaugehouse.station import battery
from gaugehouse.station.setup.station_file import compile_station, load_station

from .common import ROOT, Unavailable, need_emulator, on_micropython
from .storage import prepare

_STATION = {
    "format": 1,
    "id": "EMU",
    "power": "latched",
    "warm_up": 0,
    "stage": {"driver": "voltage", "per_volt": 1, "offset": 1.5, "burst": 1},
}


def measure_latch(scratch: Path) -> Iterator[str]:
    need_emulator()
    from ..emulator.board import EmulatedBoard

    settings = compile_station(Section(_STATION, "the benchmark's station"))
    prepare(scratch, settings)
    for name, time in on_micropython("full_flash", scratch, "24M").items():
        board = EmulatedBoard("pico", (scratch / f"{name}.img").read_bytes(), settings, time)
        board.clock_chip.control, board.clock_chip.status = 0x45, 1  # its alarm has just rung
        if not board.run(10, board.boots.__len__):
            raise Unavailable("the emulated Pico did not switch off")
        yield f"reset to power off, with the open chunk {name}: {board.boots[0]:.2f} s"


def measure_battery(_: Path) -> Iterator[str]:
    station = load_station(ROOT / "docs/examples/station.toml")
    sensors = battery.Sensors(battery.usual_sensor_ma(station), None, 1)
    for board in battery.BOARDS:
        for mode in ("sleep", "latched"):
            loads = battery.loads(station | {"latch": mode == "latched"}, board, sensors, 0, False)
            total = sum(load.ma for load in loads)
            lives = (f"{battery.life_days(total, 7, c):,.0f} days on {c}" for c in battery.CELLS)
            yield f"{board}, {mode}: {total:.3f} mA; {', '.join(lives)}"
