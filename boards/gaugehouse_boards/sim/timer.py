"""Simulated ticks, which pass only when something waits, and wrap as a 32-bit board's do."""

_PERIOD = 1 << 30


class SimulatedTimer:
    def __init__(self, start_ms: int = 0) -> None:
        self.us = start_ms * 1000

    def ticks_ms(self) -> int:
        return self.us // 1000 % _PERIOD

    def ticks_us(self) -> int:
        return self.us % _PERIOD

    def ticks_diff(self, later: int, earlier: int) -> int:
        return (later - earlier + _PERIOD // 2) % _PERIOD - _PERIOD // 2

    def sleep_us(self, microseconds: int) -> None:
        self.us += microseconds
