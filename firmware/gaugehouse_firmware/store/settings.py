"""The station's settings on flash, and what the staff gauge has added to each sensor's offset."""

import json
from binascii import crc32

from gaugehouse_shared.settings import VERSION, calibration

from .files import SETTINGS_COPIES, read_checked, read_json, write_checked, write_json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..hardware import Fields, Filesystem

# Two copies of each, the first written first. Without settings a station reads no sensor, and
# without its trims it would log the wrong stage.
_TRIMS = ("/trims", "/trims-copy")

NO_SENSORS: "Fields" = {
    "station": "",
    "units": "",
    "time_zone": "",
    "utc_offset": 0,
    "interval": 900,
    "warm_up_ms": 0,
    "sensors": [],
}


def load_settings(files: "Filesystem") -> "tuple[Fields | None, int | None]":
    """Return the settings and their checksum, if a copy is sound. They were checked before."""
    for path in SETTINGS_COPIES:
        text = read_checked(files, path)
        if text and (settings := json.loads(text.decode()))["version"] <= VERSION:
            return settings, crc32(text)
    return None, None


def save_settings(files: "Filesystem", text: bytes) -> None:
    for path in SETTINGS_COPIES:
        write_checked(files, path, text)


def _stored_trims(files: "Filesystem") -> "Fields":
    return read_json(files, _TRIMS[0], None) or read_json(files, _TRIMS[1], {})


def load_trims(files: "Filesystem", settings: "Fields") -> dict[str, int]:
    """Return the trims that still hold: a new driver, scale or offset starts afresh."""
    stored = _stored_trims(files)
    return {
        sensor["role"]: stored[sensor["role"]][1]
        for sensor in settings["sensors"]
        if stored.get(sensor["role"], [None])[0] == calibration(sensor)
    }


def save_trim(files: "Filesystem", sensor: "Fields", trim: int) -> None:
    stored = _stored_trims(files)
    stored[sensor["role"]] = [calibration(sensor), trim]
    for path in _TRIMS:
        write_json(files, path, stored)
