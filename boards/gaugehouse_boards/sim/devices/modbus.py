"""A simulated Modbus RTU sensor. It hears only whole frames, with silence before them."""

import struct

from .line import Device, Line, checksum

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_CODES = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f"}
_NO_VALUE = {
    "int16": b"\x80\0",
    "uint16": b"\xff\xff",
    "int32": b"\x80\0\0\0",
    "uint32": b"\xff\xff\xff\xff",
    "float32": b"\x7f\xc0\0\0",
}


def register_bytes(value: float | None, kind: str, order: str) -> bytes:
    data = _NO_VALUE[kind]
    if value is not None:
        number = value if kind == "float32" else round(value)
        half = 1 << (8 * len(data) - 1)
        if kind == "float32" or 0 <= number + (half if kind[0] == "i" else 0) < 2 * half:
            data = struct.pack(_CODES[kind], number)
    return bytes([data["ABCD".index(letter)] for letter in order]) if len(data) == 4 else data


class ModbusDevice(Device):
    def __init__(self, address: int, register: int, data: "Callable[[], bytes]") -> None:
        self.address = address
        self.register = register
        self.data = data
        self.others: dict[int, Callable[[], bytes]] = {}  # further registers
        self.delay_us = 6000
        self.violations: list[str] = []

    def hear(self, line: Line, data: bytes, start: int, end: int) -> None:
        if 0 <= start - line.busy_until < 3.5 * line.character_us:
            self.violations.append("too little silence before the frame")
        elif len(data) != 8 or checksum(data, 0xFFFF):
            self.violations.append("a damaged frame")
        elif data[0] == self.address:
            _, function, first, count = struct.unpack(">BBHH", data[:6])
            held = self.data() if first == self.register else self.others.get(first, bytes)()
            if function in (3, 4) and held and 2 * count == len(held):
                body = bytes([self.address, function, len(held)]) + held
            else:
                body = bytes([self.address, function | 0x80, 2 if function in (3, 4) else 1])
            self.reply(line, body + struct.pack("<H", checksum(body, 0xFFFF)), end + self.delay_us)

    def reply(self, line: Line, frame: bytes, start: int) -> None:
        line.send(frame, start)
