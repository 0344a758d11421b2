"""A half-duplex serial line, and the checksum that SDI-12 and Modbus share."""

from gaugehouse_shared.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..hardware import Uart
    from ..timekeeping.clock import Uptime

_MOST_DRAINS = const(16)


def crc16(data: bytes, crc: int) -> int:
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return crc


class Wire:
    def __init__(self, uart: "Uart", uptime: "Uptime") -> None:
        self.uart = uart
        self.uptime = uptime
        self.character_us = 0
        # SDI-12: who is in line for the wire (None) and for each address, the holder first.
        self.queues: dict[bytes | None, list[object]] = {}
        # SDI-12: by command, the values of its latest measurement.
        self.measured: dict[bytes, list[int]] = {}
        # Modbus: by address, a request whose reply may yet come, and until when.
        self.unanswered: dict[int, tuple[bytes, int]] = {}

    def configure(self, baud: int, bits: int, parity: str, stop_bits: int, invert: bool) -> None:
        """Call before each use: a Pico's UART clock changes when it wakes from sleep."""
        self.uart.configure(baud, bits, parity, stop_bits, invert)
        self.character_us = (1 + bits + (parity != "N") + stop_bits) * 1_000_000 // baud + 1

    def pause_us(self, microseconds: int) -> None:
        if microseconds > 0:
            self.uptime.pause_us(microseconds)

    def drain(self) -> None:
        """Drop old input. A babbling sensor never runs dry, so this gives up in the end."""
        for _ in range(_MOST_DRAINS):
            if not self.uart.read():
                break

    def transmit(self, data: bytes) -> None:
        """Write, and wait out the last stop bit by the clock: a UART reports it done too early."""
        self.uart.write(data)
        self.pause_us(len(data) * self.character_us + self.character_us // 4)

    def send(self, data: bytes) -> None:
        self.uart.drive(True)
        try:
            self.transmit(data)
        finally:
            self.uart.drive(False)
