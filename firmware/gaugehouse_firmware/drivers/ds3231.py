"""The DS3231 clock chip, kept in UTC."""

from gaugehouse_shared.compat import const

from ..civil import from_seconds, to_seconds

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..hardware import I2c

_ADDRESS = const(0x68)
_CONTROL = const(0x0E)
_STATUS = const(0x0F)
_OSF = const(0x80)  # the oscillator has stopped
_EOSC = const(0x80)  # the oscillator is to stop on battery power


def _from_bcd(byte: int) -> int:
    return (byte >> 4) * 10 + (byte & 15) if byte & 15 < 10 else 200


def _to_bcd(number: int) -> int:
    return number // 10 << 4 | number % 10


class Ds3231:
    def __init__(self, i2c: "I2c") -> None:
        self._i2c = i2c

    def _registers(self) -> bytes:
        """Read them all in one go, so that the time cannot carry in between."""
        try:
            return self._i2c.read(_ADDRESS, 0, _STATUS + 1)
        except OSError:
            self._i2c.unjam()
            return self._i2c.read(_ADDRESS, 0, _STATUS + 1)

    def read(self) -> int | None:
        raw = self._registers()
        if raw[_STATUS] & _OSF:
            return None
        if raw[2] & 0x40:
            hour = _from_bcd(raw[2] & 0x1F) % 12 + (12 if raw[2] & 0x20 else 0)
        else:
            hour = _from_bcd(raw[2])
        year = 2000 + _from_bcd(raw[6]) + (100 if raw[5] & 0x80 else 0)
        month, day = _from_bcd(raw[5] & 0x7F), _from_bcd(raw[4])
        moment = (year, month, day, hour, _from_bcd(raw[1]), _from_bcd(raw[0]))
        time = to_seconds(*moment)
        # A chip that another program started without setting it counts from 2000.
        return time if from_seconds(time) == moment and 2020 < year < 2098 else None

    def write(self, time: int) -> None:
        year, month, day, hour, minute, second = from_seconds(time)
        raw = self._registers()
        fields = (second, minute, hour, 1, day, month, year % 100)
        self._i2c.write(_ADDRESS, 0, bytes([_to_bcd(field) for field in fields]))
        self._i2c.write(_ADDRESS, _CONTROL, bytes([raw[_CONTROL] & ~_EOSC, raw[_STATUS] & ~_OSF]))
