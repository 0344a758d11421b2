"""What holds the heap of an emulated station, before and after it has been visited."""

import json
from collections.abc import Iterator
from pathlib import Path

from gaugehouse.base.tomlfile import Section
from gaugehouse.bundle.compiler import compile_rating
from gaugehouse.rating.load import load_rating
from gaugehouse.station.setup.station_file import compile_station

from .common import ROOT, need_emulator

_EVERY = 300
_AUTHORITY_CHARACTERS = 600  # as the manual's P-256 one has
_STATION = {
    "format": 1,
    "id": "EMU",
    "interval": _EVERY,
    "warm_up": 1,
    "stage": {"driver": "sdi12", "unit": "m"},
    "display": {"address": 0x3C},
    "alarms": {"stage_above": 2},
}


def _of_board(name: str, link: dict[str, str], scratch: Path) -> Iterator[str]:
    need_emulator(name)
    from ..emulator.board import EmulatedBoard
    from ..emulator.station import ask, installed

    text = f"-----BEGIN CERTIFICATE-----\n{'A' * _AUTHORITY_CHARACTERS}\n-----END CERTIFICATE-----"
    (scratch / "ca.pem").write_text(text)
    # No broker listens there. By then, all of an upload's own code is loaded.
    uplink = link | {"broker": "mqtts://localhost:1", "ca": "ca.pem", "every": f"{_EVERY} s"}
    settings = compile_station(Section(_STATION | {"uplink": uplink}, "the station"), scratch)
    bundle = compile_rating(load_rating(ROOT / "docs/examples/power-law.toml"))
    board = EmulatedBoard(
        name, installed(name, settings, bundle, bytes(32)), settings, -_EVERY + 60
    )
    board.plug()
    for when, seconds in (("after a boot", 100), ("after a visit and a press", 3 * _EVERY)):
        board.run(seconds)
        at_start = int(json.loads(ask(board, "try", "progress"))["notes"]["memory"])
        heap = json.loads(ask(board, "try", "heap"))
        ask(board, "status")
        free = json.loads(ask(board, "space"))["heap_bytes"]
        yield (
            f"{name} with {link['link']}, {when}: {heap['used']:,} bytes in use at rest, and "
            f"{at_start:,} when an upload starts; {free:,} free during `status`"
        )
        board.press()


def measure(scratch: Path) -> Iterator[str]:
    yield from _of_board("pico", {"link": "sim7080"}, scratch)
    yield from _of_board("picow", {"link": "wifi", "ssid": "RP2040PY-GUEST"}, scratch)
