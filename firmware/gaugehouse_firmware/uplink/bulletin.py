"""The latest sample as plain JSON, and the messages by which Home Assistant finds it."""

import json

from gaugehouse_shared.flags import flag_names
from gaugehouse_shared.messages.signing import topic
from gaugehouse_shared.quantities import interval_ml, millilitres

from ..civil import decimal, from_seconds

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gaugehouse_shared.record import Record

_SHOWN = (
    ("stage", "stage_m", "distance", "m"),
    ("discharge", "discharge_m3s", "volume_flow_rate", "m³/s"),
    ("battery", "battery_v", "voltage", "V"),
)


def latest(record: "Record", alarms: list[str]) -> bytes:
    """The numbers are written digit by digit, as a board's floats hold only seven."""
    lower, upper = interval_ml(record) or (None, None)
    flow = None if record.discharge is None else millilitres(record.discharge)
    text = '{{"time":"{}-{:02d}-{:02d}T{:02d}:{:02d}:{:02d}Z"'.format(*from_seconds(record.time))
    for name, value, places in (
        ("stage_m", record.stage, 5),
        ("discharge_m3s", flow, 6),
        ("lower_m3s", lower, 6),
        ("upper_m3s", upper, 6),
        ("battery_v", record.battery, 2),
        ("aux_m", record.aux, 5),
        ("fall_m", record.fall, 5),
        ("velocity_m_s", record.velocity, 5),
    ):
        if value is not None or name in ("stage_m", "discharge_m3s"):
            text += f',"{name}":' + ("null" if value is None else decimal(value, places))
    text += ',"flags":' + json.dumps(flag_names(record.flags))
    return (text + ',"alarms":' + json.dumps(alarms) + "}").encode()


def announcements(station: str, every: int, has_battery: bool) -> "Iterator[tuple[str, bytes]]":
    for name, key, kind, unit in _SHOWN[: 2 + has_battery]:
        config = {
            "name": name,
            "unique_id": f"gaugehouse_{station}_{name}",
            "state_topic": topic(station, "latest"),
            "value_template": "{{ value_json." + key + " }}",
            "device_class": kind,
            "unit_of_measurement": unit,
            "state_class": "measurement",
            "expire_after": 3 * every + 300,
            "device": {"identifiers": ["gaugehouse_" + station], "name": station},
        }
        yield f"homeassistant/sensor/{station}/{name}/config", json.dumps(config).encode()
