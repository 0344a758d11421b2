"""Where the published days begin and end. A bare date means such a day."""

from dataclasses import dataclass
from datetime import UTC, timedelta, timezone, tzinfo

import numpy as np

from ..base.series import Readings
from ..base.times import DAY, is_date, parse_time, parse_zone, standard_offset


@dataclass(frozen=True)
class DayRule:
    utc_offset: int = 0  # of standard time
    start: int = 0  # seconds after midnight
    dates_only: bool = False  # each reading stands for the day whose midnight is nearest to it

    @classmethod
    def of(cls, readings: Readings, zone: str | None, start: int) -> "DayRule":
        """Where nothing names the station's zone, the times' own offset is the best guide."""
        offset = readings.utc_offset
        if zone and readings.time is not None and len(readings.time):
            offset = standard_offset(parse_zone(zone), int(readings.time[0]))
        return cls(offset, start, readings.dates_only)

    @property
    def zone(self) -> tzinfo:
        return timezone(timedelta(seconds=self.utc_offset))

    def opening(self, utc_midnight: int) -> int:
        """Return the first second of the day that has the same date."""
        return utc_midnight - self.utc_offset + (-DAY // 2 if self.dates_only else self.start)

    def period(self, since: str | None, until: str | None, zone: tzinfo) -> tuple[float, float]:
        """Return the first and the last second. A bare time of day is in `zone`."""

        def moment(text: str, within_day: int) -> int:
            if is_date(text):
                return self.opening(parse_time(text, UTC)) + within_day
            return parse_time(text, zone)

        return moment(since, 0) if since else -np.inf, moment(until, DAY - 1) if until else np.inf
