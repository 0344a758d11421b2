"""A simulated serial line, on which every character takes its time."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..timer import SimulatedTimer

_BUFFER_BYTES = 256


def checksum(data: bytes, initial: int) -> int:
    """CRC-16 with the reflected polynomial 0xA001, by the byte-wise parity form."""
    for byte in data:
        low = (initial ^ byte) & 0xFF
        parity = low ^ low >> 4
        parity ^= parity >> 2
        initial = initial >> 8 ^ low << 6 ^ low << 7 ^ (0xC001 if (parity ^ parity >> 1) & 1 else 0)
    return initial


class Device:
    """Something on the line. Times are in microseconds."""

    def hear(self, line: "Line", data: bytes, start: int, end: int) -> None:
        """Take what the logger sent."""

    def catch_up(self, line: "Line") -> None:
        """Send whatever it would have sent unasked by now."""


class Line:
    def __init__(self, timer: "SimulatedTimer", devices: list[Device]) -> None:
        self.timer = timer
        self.devices = devices
        self.powered = True
        self.echoes = False
        self.format: tuple[int, int, str, int, bool] = (0, 0, "N", 1, False)
        self.character_us = 0
        self.busy_until = 0  # when the last character that a device sent ends
        self.released_at = 0
        self._driving = False
        self._outgoing: list[tuple[bytes, int, int]] = []
        self._incoming: list[tuple[int, int, bytes]] = []

    def configure(self, baud: int, bits: int, parity: str, stop_bits: int, invert: bool) -> None:
        self._deliver()
        self.format = (baud, bits, parity, stop_bits, invert)
        self.character_us = (1 + bits + (parity != "N") + stop_bits) * 1_000_000 // baud

    def drive(self, on: bool) -> None:
        if self._driving and not on:
            self.released_at = self.timer.us
            self._deliver()
        self._driving = on

    def write(self, data: bytes) -> None:
        start = self.timer.us
        if self._driving:
            self._outgoing.append((data, start, start + len(data) * self.character_us))
        if self.echoes:
            self._incoming.append((start, self.character_us, data))

    def _deliver(self) -> None:
        """Pass on what was sent. Whatever was cut off before its stop bit is lost."""
        outgoing, self._outgoing = self._outgoing, []
        for data, start, end in outgoing:
            whole = min(len(data), (self.timer.us - start) // self.character_us)
            if self.powered:
                for device in self.devices:
                    device.hear(self, data[:whole], start, end)

    def send(self, data: bytes, start: int) -> int:
        """Send for a device. Return when the last character ends."""
        self._incoming.append((start, self.character_us, data))
        end = start + len(data) * self.character_us
        self.busy_until = max(self.busy_until, end)
        return end

    def read(self) -> bytes:
        if self.powered:
            for device in self.devices:
                device.catch_up(self)
        arrived = b""
        waiting = []
        for start, pace, data in sorted(self._incoming):
            count = max(0, (self.timer.us - start) // pace)
            arrived += data[:count]
            if count < len(data):
                waiting.append((start + count * pace, pace, data[count:]))
        self._incoming = waiting
        return arrived[:_BUFFER_BYTES]
