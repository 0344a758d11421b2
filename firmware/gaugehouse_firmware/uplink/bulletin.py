"""The latest sample as plain JSON."""

import json

from gaugehouse_shared.flags import flag_names
from gaugehouse_shared.quantities import interval_ml, millilitres

from ..civil import decimal, from_seconds

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gaugehouse_shared.record import Record


def json_number(value: int | None, places: int) -> str:
    """It is written digit by digit, as a board's floats hold only seven."""
    return "null" if value is None else decimal(value, places)


def latest(record: "Record", alarms: list[str]) -> bytes:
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
            text += f',"{name}":' + json_number(value, places)
    text += ',"flags":' + json.dumps(flag_names(record.flags))
    return (text + ',"alarms":' + json.dumps(alarms) + "}").encode()
