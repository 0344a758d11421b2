"""A simulated DS3231, written from its register map."""

import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..timer import SimulatedTimer

UNIX_2030 = 1893456000


def bcd(number: int) -> int:
    return int(str(number), 16)


class Ds3231Chip:
    def __init__(self, timer: "SimulatedTimer", seconds: int) -> None:
        self._timer = timer
        self.set(seconds)
        self.control, self.status = 0x1C, 0x08
        self.alarm = bytes(4)
        self._looked_at = seconds
        self.twelve_hour = self.jammed = self.absent = False
        self.frozen_at: int | None = None

    def set(self, seconds: int) -> None:
        self._at_zero = seconds - self._timer.us // 1_000_000
        self._looked_at = seconds

    def lose_power(self) -> None:
        self.set(946684800 - UNIX_2030)
        self.control, self.status, self.alarm = 0x1C, 0x88, bytes(4)

    def _clock(self, seconds: int) -> list[int]:
        year, month, day, hour, minute, second = time.gmtime(seconds + UNIX_2030)[:6]
        hours = bcd(hour)
        if self.twelve_hour:
            hours = 0x40 | (0x20 if hour >= 12 else 0) | bcd(hour % 12 or 12)
        months = bcd(month) | (0x80 if year >= 2100 else 0)
        return [bcd(second), bcd(minute), hours, 1, bcd(day), months, bcd(year % 100)]

    def pulls_low(self, on_battery: bool = False) -> bool:
        """Bring alarm 1 up to date, and return whether INT is low."""
        for second in range(self._looked_at + 1, self.now() + 1):
            if bcd(second % 60) == self.alarm[0]:
                clock = self._clock(second)
                parts = zip(self.alarm, clock[:3] + clock[4:5])
                self.status |= all(wanted & 0x80 or wanted == part for wanted, part in parts)
        self._looked_at = self.now()
        needed = 0x45 if on_battery else 0x05
        return self.control & needed == needed and bool(self.status & 1)

    def now(self) -> int:
        if self.frozen_at is not None:
            return self.frozen_at
        return self._at_zero + self._timer.us // 1_000_000

    def _answer(self, address: int) -> None:
        if address != 0x68 or self.jammed or self.absent:
            raise OSError(19)
        self.pulls_low()

    def read(self, address: int, register: int, count: int) -> bytes:
        self._answer(address)
        held = self._clock(self.now()) + list(self.alarm) + [0] * 3 + [self.control, self.status]
        return bytes(held)[register : register + count]

    def write(self, address: int, register: int, data: bytes) -> None:
        self._answer(address)
        if register == 0x0E:
            # The flags can only be cleared.
            self.control, self.status = data[0], data[1] & (self.status | 0x08)
            return
        if register == 0x07:
            self.alarm = bytes(data)
            return
        second, minute, hour, _, day, month, year = (int(f"{byte:x}") for byte in data)
        leap_days = (year + 3) // 4 + (year % 4 == 0 and month > 2)
        days = (
            365 * year + leap_days + sum((31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30)[: month - 1])
        )
        self.set(
            946684800 + (days + day - 1) * 86400 + hour * 3600 + minute * 60 + second - UNIX_2030
        )

    def unjam(self) -> None:
        self.jammed = False
