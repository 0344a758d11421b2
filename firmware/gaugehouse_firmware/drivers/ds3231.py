"""The DS3231 clock chip, kept in UTC."""

from gaugehouse_shared.compat import const

from ..civil import from_seconds, to_seconds

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..hardware import I2c

_ADDRESS = const(0x68)
_ALARM = const(0x07)
_CONTROL = const(0x0E)
_STATUS = const(0x0F)
_OSF = const(0x80)  # the oscillator has stopped
_EN32KHZ = const(0x08)  # an output that draws 0.35 mA through the usual module's pull-up
_EOSC = const(0x80)  # the oscillator is to stop on battery power
_ALARM_BIT = const(0x01)  # alarm 1: enabled in the control register, and rung in the status
_ALARM_CONTROL = const(0x45)  # BBSQW, INTCN and A1IE: its pin follows alarm 1, on battery too
_ANY = const(0x80)  # this part of the alarm's time need not match
_TWELVE_HOUR = const(0x40)


def _from_bcd(byte: int) -> int:
    return (byte >> 4) * 10 + (byte & 15) if byte & 15 < 10 else 200


def _to_bcd(number: int) -> int:
    return number // 10 << 4 | number % 10


def _moment(raw: bytes) -> tuple[int, int, int, int, int, int]:
    if raw[2] & _TWELVE_HOUR:
        hour = _from_bcd(raw[2] & 0x1F) % 12 + (12 if raw[2] & 0x20 else 0)
    else:
        hour = _from_bcd(raw[2])
    year = 2000 + _from_bcd(raw[6]) + (100 if raw[5] & 0x80 else 0)
    month, day = _from_bcd(raw[5] & 0x7F), _from_bcd(raw[4])
    return year, month, day, hour, _from_bcd(raw[1]), _from_bcd(raw[0])


class Ds3231:
    def __init__(self, i2c: "I2c") -> None:
        self._i2c = i2c
        self.was_armed = self.has_rung = self._has_looked = False

    def _registers(self) -> bytes:
        """Read them all in one go, so that the time cannot carry in between."""
        try:
            return self._i2c.read(_ADDRESS, 0, _STATUS + 1)
        except OSError:
            self._i2c.unjam()
            return self._i2c.read(_ADDRESS, 0, _STATUS + 1)

    def read(self) -> int | None:
        raw = self._registers()
        moment = _moment(raw)
        time = to_seconds(*moment)
        # A chip that another program started without setting it counts from 2000.
        is_sound = from_seconds(time) == moment and 2020 < moment[0] < 2098
        return time if is_sound and not raw[_STATUS] & _OSF else None

    def count(self) -> int:
        return to_seconds(*_moment(self._registers()))

    def wake_in(self, seconds: int) -> None:
        raw = self._registers()
        if not self._has_looked:
            self._has_looked = True
            self.was_armed = bool(raw[_CONTROL] & _ALARM_BIT)
            self.has_rung = self.was_armed and bool(raw[_STATUS] & _ALARM_BIT)
        hour, minute, second = from_seconds(to_seconds(*_moment(raw)) + seconds)[3:]
        hours = _to_bcd(hour)
        if raw[2] & _TWELVE_HOUR:
            hours = _TWELVE_HOUR | hour // 12 << 5 | _to_bcd(hour % 12 or 12)
        # It matches as little as will do, so that one that is missed comes round again soon.
        alarm = bytes([_to_bcd(second), _to_bcd(minute), hours if seconds >= 3600 else _ANY, _ANY])
        self._i2c.write(_ADDRESS, _ALARM, alarm)
        self._i2c.write(_ADDRESS, _CONTROL, bytes([_ALARM_CONTROL, raw[_STATUS] & _OSF]))
        raw = self._registers()
        if raw[_ALARM : _ALARM + 4] != alarm or raw[_CONTROL] & _ALARM_CONTROL != _ALARM_CONTROL:
            raise OSError("the alarm does not read back")

    def write(self, time: int) -> None:
        year, month, day, hour, minute, second = from_seconds(time)
        raw = self._registers()
        fields = (second, minute, hour, 1, day, month, year % 100)
        self._i2c.write(_ADDRESS, 0, bytes([_to_bcd(field) for field in fields]))
        status = raw[_STATUS] & ~(_OSF | _EN32KHZ)
        self._i2c.write(_ADDRESS, _CONTROL, bytes([raw[_CONTROL] & ~_EOSC, status]))
