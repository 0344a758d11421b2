"""The messages by which Home Assistant finds a station, and follows it."""

import json
from binascii import crc32

from gaugehouse_shared.compat import const
from gaugehouse_shared.flags import flag_names
from gaugehouse_shared.quantities import millilitres

from .bulletin import json_number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gaugehouse_shared.record import Record

    from ..hardware import Fields, Task
    from ..logger import Logger
    from .mqtt import Client

_WEEK = const(7 * 86400)
_STATE_TOPIC = "homeassistant/sensor/{}/state"
_SHOWN = (
    ("stage", "stage_m", "distance", "m"),
    ("discharge", "discharge_m3s", "volume_flow_rate", "m³/s"),
    ("battery", "battery_v", "voltage", "V"),
)


def _state(station: str, record: "Record") -> tuple[str, bytes]:
    flow = None if record.discharge is None else millilitres(record.discharge)
    values = (json_number(record.stage, 5), json_number(flow, 6), json_number(record.battery, 2))
    text = '{{"stage_m":{},"discharge_m3s":{},"battery_v":{},"flags":'.format(*values)
    return _STATE_TOPIC.format(station), (
        text + json.dumps(flag_names(record.flags)) + "}"
    ).encode()


def _announcements(station: str, every: int, has_battery: bool) -> "Iterator[tuple[str, bytes]]":
    for name, key, kind, unit in _SHOWN[: 2 + has_battery]:
        config = {
            "name": name,
            "unique_id": f"gaugehouse_{station}_{name}",
            "state_topic": _STATE_TOPIC.format(station),
            "value_template": "{{ value_json." + key + " }}",
            "device_class": kind,
            "unit_of_measurement": unit,
            "state_class": "measurement",
            "expire_after": 3 * every + 300,
            "device": {"identifiers": ["gaugehouse_" + station], "name": station},
        }
        if name == "discharge":
            config["json_attributes_topic"] = config["state_topic"]  # so that its flags show
        yield f"homeassistant/sensor/{station}/{name}/config", json.dumps(config).encode()


def tell(logger: "Logger", client: "Client", state: "Fields") -> "Task[None]":
    settings = logger.setup.settings
    station, uplink = settings["station"], settings["uplink"]
    # Again now and then, as a broker may forget what it retained.
    mark = crc32(f"{uplink['host']} {uplink['every']} {station} {_STATE_TOPIC}".encode())
    mark += logger.clock.now() // _WEEK
    if state.get("announced") != mark:
        has_battery = any(sensor["role"] == "battery" for sensor in settings["sensors"])
        for name, config in _announcements(station, uplink["every"], has_battery):
            yield from client.publish(name, config, True)
        yield from client.flush()
        state["announced"] = mark
    if logger.sampling.last:
        # Not retained, or after its restart Home Assistant would take an old state for a new one.
        yield from client.publish(*_state(station, logger.sampling.last))
