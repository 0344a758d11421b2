"""The compiled station file: JSON with only integers and text. See docs/formats.md."""

from .compat import const
from .record import CHANNELS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Fields = dict[str, Any]

VERSION = const(4)  # settings say the least that they need, so that older firmware takes them
MAX_BYTES = const(8192)
# A driver's reading is in this many parts of the sensor's own unit.
RAW_PER_UNIT = const(10_000_000)

LEVELS = ("stage", "aux", "fall")
ROLES = LEVELS + ("battery",) + CHANNELS

_SOURCE_KEYS = ("address", "value", "register", "type", "order", "channel", "shunt_milliohms")


def calibration(sensor: "Fields") -> list[object]:
    """Return what a trim belongs to. With another of these, the trim does not apply."""
    return [sensor[key] for key in ("driver", "offset", "multiply", "divide")]


def reading_source(sensor: "Fields") -> list[object]:
    """Return all that decides which level a gauge gives. A change calls for the staff gauge."""
    air = (
        [sensor["pressure"][key] for key in ("zero", "per_pascal")] if "pressure" in sensor else []
    )
    return calibration(sensor) + [sensor.get(key) for key in _SOURCE_KEYS] + air
