"""What the trial of one part showed, and the names of a board's pins."""

from typing import NamedTuple

PASS, FAIL, UNTRIED = "pass", "FAIL", "not tried"

_SIGNALS = (
    "TX 1", "RX 1", "DIRECTION 1", "TX 2", "RX 2", "DIRECTION 2",
    "SCL", "SDA", "POWER", "ANALOG", "HOLD",
)  # fmt: skip
_PICO = dict(zip(_SIGNALS, (0, 1, 2, 4, 5, 6, 9, 8, 10, 26, 11), strict=True))
_ESP32 = dict(zip(_SIGNALS, (25, 26, 27, 17, 16, 4, 22, 21, 23, 34, 18), strict=True))


class Outcome(NamedTuple):
    part: str
    verdict: str
    measured: str
    advice: str = ""  # the wire or the setting to look at

    def lines(self) -> list[str]:
        first = f"{self.verdict:<10}{self.part}: {self.measured}".removesuffix(": ")
        return [first, *[" " * 10 + self.advice] * bool(self.advice)]


def pin(board: str, signal: str) -> str:
    """Return a signal's name as docs/building.md has it, with its pin on that board."""
    place = f"pin {_ESP32[signal]}" if board == "esp32" else f"GP{_PICO[signal]}"
    return f"{signal.split()[0]} ({place})"


def port_pins(board: str, port: int) -> list[str]:
    return [pin(board, f"{signal} {port}") for signal in ("TX", "RX", "DIRECTION")]
