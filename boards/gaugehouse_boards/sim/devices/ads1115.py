"""A simulated I2C bus with ADS1115 converters on it."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..timer import SimulatedTimer

_NO_DEVICE = 19
_FULL_SCALE_VOLTS = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256, 0.256, 0.256)


class Ads1115Bus:
    def __init__(self, timer: "SimulatedTimer") -> None:
        self._timer = timer
        self.inputs: dict[tuple[int, int], Callable[[], float]] = {}  # volts by address and channel
        self.takes_us = 139_000
        self._ready_at = 0
        self._result = self._coming = 0

    def _require(self, address: int) -> None:
        if not any(known == address for known, _ in self.inputs):
            raise OSError(_NO_DEVICE)

    def write(self, address: int, register: int, data: bytes) -> None:
        self._require(address)
        if register == 1 and data[0] & 0x80:
            source = self.inputs.get((address, (data[0] >> 4 & 7) - 4))
            counts = round(
                (source() if source else 0) / _FULL_SCALE_VOLTS[data[0] >> 1 & 7] * 32768
            )
            self._coming = max(-32768, min(counts, 32767)) & 0xFFFF
            self._ready_at = self._timer.us + self.takes_us

    def read(self, address: int, register: int, count: int) -> bytes:
        self._require(address)
        done = self._timer.us >= self._ready_at
        if done:
            self._result = self._coming
        value = (0x8000 if done else 0) | 0x4303 if register else self._result
        return value.to_bytes(2, "big")[:count]

    def unjam(self) -> None:
        """This bus never jams."""
