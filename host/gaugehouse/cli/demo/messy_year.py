"""A made-up water year with a sensor's usual faults, for the manual's walk through a record."""

from typing import TextIO

import numpy as np

START, HOURS = np.datetime64("2024-10-01T00:00"), 365 * 24


def _hour(time: str) -> int:
    return int((np.datetime64(time) - START) / np.timedelta64(1, "h"))


def write_messy_year(file: TextIO) -> None:
    hour = np.arange(HOURS + 1)
    stage = 0.55 + 0.2 * np.sin(2 * np.pi * (hour / HOURS - 0.3)) + 0.004 * np.sin(1.7 * hour)
    for day, height in ((20, 0.5), (61, 0.9), (170, 2.1), (188, 1.1), (230, 0.7), (330, 0.4)):
        age = np.maximum(hour / 24 - day, 0) / 1.5
        stage += height * age**2 * np.exp(2 * (1 - age))
    stage[_hour("2024-11-14T03")] += 1.6  # a spike
    winter = slice(_hour("2025-01-10T00"), _hour("2025-01-25T00"))
    stage[winter] += 0.5 * np.sin(np.linspace(0, np.pi, winter.stop - winter.start))  # under ice
    stage[_hour("2025-06-02T10") : _hour("2025-06-20T10")] -= 0.12  # a sensor that slipped
    stuck = _hour("2025-08-03T00")
    stage[stuck : stuck + 48] = stage[stuck]
    lost = (hour > _hour("2025-04-22T06")) & (hour < _hour("2025-04-22T11"))
    file.write("# Made-up stages, not a measurement\ntime,stage_m\n")
    times = np.datetime_as_string(START + hour.astype("m8[h]"))
    file.writelines(f"{t}Z,{h:.3f}\n" for t, h in zip(times[~lost], stage[~lost], strict=True))
