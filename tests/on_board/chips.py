"""A DS3231, written from its register map."""

import time

UNIX_2030 = 1893456000


def bcd(number):
    return int(str(number), 16)


class Ds3231Chip:
    def __init__(self, timer, seconds):
        self._timer = timer
        self.set(seconds)
        self.control, self.status = 0x1C, 0x08
        self.twelve_hour = self.jammed = self.absent = False

    def set(self, seconds):
        self._at_zero = seconds - self._timer.us // 1_000_000

    def now(self):
        return self._at_zero + self._timer.us // 1_000_000

    def _answer(self, address):
        if address != 0x68 or self.jammed or self.absent:
            raise OSError(19)

    def read(self, address, register, count):
        self._answer(address)
        year, month, day, hour, minute, second = time.gmtime(self.now() + UNIX_2030)[:6]
        hours = bcd(hour)
        if self.twelve_hour:
            hours = 0x40 | (0x20 if hour >= 12 else 0) | bcd(hour % 12 or 12)
        months = bcd(month) | (0x80 if year >= 2100 else 0)
        clock = [bcd(second), bcd(minute), hours, 1, bcd(day), months, bcd(year % 100)]
        return bytes(clock + [0] * 7 + [self.control, self.status])[register : register + count]

    def write(self, address, register, data):
        self._answer(address)
        if register == 0x0E:
            self.control, self.status = data
            return
        second, minute, hour, _, day, month, year = (int(f"{byte:x}") for byte in data)
        leap_days = (year + 3) // 4 + (year % 4 == 0 and month > 2)
        days = (
            365 * year + leap_days + sum((31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30)[: month - 1])
        )
        self.set(
            946684800 + (days + day - 1) * 86400 + hour * 3600 + minute * 60 + second - UNIX_2030
        )

    def unjam(self):
        self.jammed = False
