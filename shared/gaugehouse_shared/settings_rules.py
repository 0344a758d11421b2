"""Refuses settings that the firmware could not run with."""

from .errors import require, require_version
from .quantities import HIGHEST_STAGE
from .settings import ROLES, VERSION

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .settings import Fields

# A rule is a range of integers, a list of choices, or a type.
_LEVEL = (-HIGHEST_STAGE, HIGHEST_STAGE)
_HUGE = (-(10**24), 10**24)
_SERIAL = {"port": (1, 2), "baud": (1200, 115200), "parity": ["N", "E", "O"], "stop_bits": (1, 2)}
_STATION = {
    "station": str,
    "units": ["si", "us"],
    "time_zone": str,
    "utc_offset": (-15 * 3600, 15 * 3600),
    "interval": (10, 86400),
    "warm_up_ms": (0, 600_000),
    "sensors": list,
}
_FAST = {"interval": (10, 86400), "above": _LEVEL, "rise": (1, HIGHEST_STAGE), "margin": _LEVEL}
_UPLINK = {
    "link": ["wifi", "sim7080"],
    "every": (10, 86400),
    "host": str,
    "tcp_port": (1, 65535),
    "ca": str,
    "secrets": dict,
    "alarms": list,
}
_SENSOR = {
    "role": list(ROLES),
    "burst": (1, 25),
    "multiply": _HUGE,
    "divide": (1, _HUGE[1]),
    "offset": _LEVEL,
    "sentinels": list,
    "lowest": _LEVEL,
    "highest": _LEVEL,
    "spike": (0, HIGHEST_STAGE),
    "stuck": (0, 366 * 86400),
}
DRIVERS: "dict[str, Fields]" = {
    "sdi12": {"port": (1, 2), "address": str, "command": str, "value": (1, 99)},
    "modbus": dict(
        _SERIAL,
        address=(1, 247),
        function=(3, 4),
        register=(0, 65535),
        type=["int16", "uint16", "int32", "uint32", "float32"],
        order=["ABCD", "CDAB", "BADC", "DCBA"],
        timeout_ms=(20, 1500),
    ),
    "current-loop": {
        "address": (0x48, 0x4B),
        "channel": (0, 3),
        "shunt_milliohms": (1000, 190_000),
    },
    "maxbotix": {"port": (1, 2), "nearest_mm": (0, 9999), "no_target_mm": (1, 9999)},
    "voltage": {},
}

# A sensor may lack these. `status` is the SDI-12 value or the register that must be `good`.
OPTIONAL_SENSOR_KEYS: "Fields" = {"status": (0, 65535), "good": list, "nearest": _HUGE}


def _check(fields: "Any", rules: "Fields") -> None:
    require(isinstance(fields, dict), "the settings are malformed")
    for key, rule in rules.items():
        value = fields.get(key)
        if isinstance(rule, tuple):
            sound = isinstance(value, int) and rule[0] <= value <= rule[1]
        else:
            sound = value in rule if isinstance(rule, list) else isinstance(value, rule)
        require(sound, f"the setting {key} is missing or out of range")


def check_settings(settings: "Any") -> None:
    _check(settings, {"version": int})
    if not 0 < settings["version"] < VERSION:
        require_version("station file", settings["version"], VERSION)
    _check(settings, _STATION)
    if settings.get("fast"):
        _check(settings["fast"], _FAST)
    require(
        not (settings.get("latch") and settings.get("telemetry")),
        "a station that switches itself off cannot answer a telemetry unit",
    )
    uses: dict[int, object] = {}
    if settings.get("telemetry"):
        _check(settings["telemetry"], dict(_SERIAL, address=(1, 247)))
        uses[settings["telemetry"]["port"]] = "telemetry"
    if settings.get("display"):
        _check(settings["display"], {"address": (0x3C, 0x3D), "flipped": bool})
    if settings.get("uplink"):
        _check(settings["uplink"], _UPLINK)
        if settings["uplink"]["link"] == "sim7080":
            _check(settings["uplink"], {"port": (1, 2)})
            require(settings["uplink"]["port"] not in uses, "the modem needs a port of its own")
            uses[settings["uplink"]["port"]] = "modem"
    roles = []
    for sensor in settings["sensors"]:
        _check(sensor, dict(_SENSOR, driver=list(DRIVERS)))
        _check(sensor, DRIVERS[sensor["driver"]])
        _check(sensor, {key: rule for key, rule in OPTIONAL_SENSOR_KEYS.items() if key in sensor})
        if "status" in sensor:
            _check(sensor, {"good": list})
        if "pressure" in sensor:
            _check(sensor["pressure"], {"zero": _LEVEL, "per_pascal": (0, 1 << 28), "swells": list})
        roles.append(sensor["role"])
        if "port" in DRIVERS[sensor["driver"]]:
            # Range finders have no address, so two cannot share a port.
            alone = sensor["role"] if sensor["driver"] == "maxbotix" else None
            use = [sensor.get(key) for key in ("driver", "baud", "parity", "stop_bits")] + [alone]
            port = sensor["port"]
            require(uses.setdefault(port, use) == use, f"port {port} is put to two different uses")
    require("stage" in roles and len(set(roles)) == len(roles), "each gauge needs one sensor")
