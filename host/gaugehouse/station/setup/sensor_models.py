"""Sensors as they are shipped, by their makers' manuals. None has been tried on a real sensor.

Each is the keys of a station file's gauge. A key that the manual leaves open is left to the user.
"""

from typing import Any

_RADAR = {"driver": "sdi12", "command": "MC", "measures": "distance"}


def _maxbotix(nearest_mm: int, range_m: int) -> dict[str, Any]:
    return {"driver": "maxbotix", "nearest_mm": nearest_mm, "model_range_m": range_m}


MODELS: dict[str, dict[str, Any]] = {
    # Its first value, a stage, rests on an offset kept in the sensor. The distance does not.
    "campbell-cs475": _RADAR | {"value": 2, "unit": "ft", "status_value": 3},
    "in-situ-level-troll": {"driver": "sdi12", "command": "M", "value": 3, "unit": "ft"},
    "meter-ctd-10": {"driver": "sdi12", "command": "M", "value": 1, "unit": "mm"},
    "ott-pls": {"driver": "sdi12", "command": "MC", "value": 1, "unit": "m"},
    "ott-rls": _RADAR | {"nearest_mm": 400},
    "vega-c21": _RADAR | {"value": 2, "status_value": 5},
    "maxbotix-mb7380": _maxbotix(300, 5),
    "maxbotix-mb7389": _maxbotix(300, 5),
    "maxbotix-mb7374": _maxbotix(500, 5),
    "maxbotix-mb7384": _maxbotix(500, 5),
    "maxbotix-mb7383": _maxbotix(500, 10),
    "maxbotix-mb7386": _maxbotix(500, 10),
}
