"""A simulated SSD1306 on the I2C bus, and a picture of what it showed."""

import struct
from binascii import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gaugehouse_firmware.hardware import I2c

# The commands that take arguments, and how many.
_ARGUMENTS = dict.fromkeys(b"\x20\x81\x8d\xa8\xd3\xd5\xd9\xda\xdb", 1) | {0x21: 2, 0x22: 2}
_ZOOM, _MARGIN = 2, 8


class Ssd1306:
    """It stands for the whole bus, and passes on what is for other chips."""

    def __init__(self, bus: "I2c", address: int) -> None:
        self._bus, self._address = bus, address
        self.read, self.unjam = bus.read, bus.unjam
        self._memory, self._at = bytearray(1024), 0
        self._settings: dict[int, bytes] = {}
        self._is_on = self._is_mirrored = self._is_inverted = False
        self.shown: list[list[int]] = []  # each screen's rows, with the left pixel highest

    def is_lit(self) -> bool:
        return self._is_on and self._settings.get(0x8D) == b"\x14"

    def write(self, address: int, register: int, data: bytes) -> None:
        if address != self._address:
            self._bus.write(address, register, data)
        elif register == 0x40:
            width = 1024 if self._settings.get(0x20) == b"\0" else 128  # else it keeps to a page
            for byte in data:
                self._memory[self._at], self._at = byte, (self._at + 1) % width
        else:
            while data:
                count = 1 + _ARGUMENTS.get(data[0], 0)
                self._obey(data[0], data[1:count])
                data = data[count:]

    def _obey(self, command: int, arguments: bytes) -> None:
        self._settings[command] = arguments
        if command == 0x22:
            self._at = 128 * arguments[0]
        elif command in (0xA0, 0xA1):
            self._is_mirrored = command == 0xA0  # as the usual modules are wired
        elif command in (0xC0, 0xC8):
            self._is_inverted = command == 0xC0
        elif command in (0xAE, 0xAF):
            self._is_on = command == 0xAF
            if self.is_lit():
                self.shown.append(
                    [self._row(63 - y if self._is_inverted else y) for y in range(64)]
                )

    def _row(self, y: int) -> int:
        page = self._memory[y // 8 * 128 : y // 8 * 128 + 128]
        return sum(
            [
                (byte >> y % 8 & 1) << (x if self._is_mirrored else 127 - x)
                for x, byte in enumerate(page)
            ]
        )


def _chunk(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", crc32(kind + data))


def save_picture(screens: list[list[int]], path: str) -> None:
    """Write them one under another as a PNG. MicroPython cannot compress, so it is stored."""
    width, first, second = _ZOOM * (128 + 2 * _MARGIN), 1, 0
    with open(path, "wb") as file:
        height = _ZOOM * (64 + 2 * _MARGIN) * len(screens)
        file.write(
            b"\x89PNG\r\n\x1a\n" + _chunk(b"IHDR", struct.pack(">IIB", width, height, 1) + bytes(4))
        )
        file.write(_chunk(b"IDAT", b"\x78\x01"))
        edge = [(1 << 128 + 2 * _MARGIN) - 1] * (_MARGIN // 2)
        for screen in screens:
            blank = [0] * (_MARGIN // 2)
            for row in edge + blank + [row << _MARGIN for row in screen] + blank + edge:
                wide = sum([3 << 2 * x for x in range(width // _ZOOM) if row >> x & 1])
                data = (b"\0" + wide.to_bytes(width // 8, "big")) * _ZOOM
                for byte in data:  # Adler-32
                    first = (first + byte) % 65521
                    second = (second + first) % 65521
                file.write(
                    _chunk(b"IDAT", struct.pack("<BHH", 0, len(data), len(data) ^ 0xFFFF) + data)
                )
        file.write(_chunk(b"IDAT", b"\1\0\0\xff\xff" + struct.pack(">HH", second, first)))
        file.write(_chunk(b"IEND", b""))
