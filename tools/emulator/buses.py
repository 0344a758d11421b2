"""Joins the simulated devices to the emulated chip's pins, a bit or a byte at a time."""

from collections import deque
from collections.abc import Callable
from typing import Any

from rp2040py.gpio_pin import GPIOPinState

from gaugehouse_boards.sim.devices.line import Line

_BAUDS = (600, 1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200)
_LINE_CONTROL = 0x2C  # a register of the UART
_INVERTED = 1


class Clock:
    """The emulator's time, and that for which the board was off."""

    def __init__(self, mcu: Any) -> None:
        self._clock = mcu.clock
        self.off_us = 0

    @property
    def us(self) -> int:
        return int(self._clock.nanos) // 1000 + self.off_us

    def alarm(self, action: Callable[[], None]) -> Callable[[int], None]:
        """Return what schedules the action, so many microseconds ahead."""
        alarm = self._clock.create_alarm(action)
        return lambda microseconds: alarm.schedule(1000 * microseconds)


def follow(mcu: Any, pin: int, action: Callable[[bool], None]) -> None:
    """Call the action with an output's level. One that floats is pulled down."""
    mcu.gpio[pin].add_listener(lambda new, _: action(new == GPIOPinState.HIGH))


class PinLine(Line):
    """A line that is told of each character as its last bit ends."""

    def write(self, data: bytes) -> None:
        now = self.timer.us
        if self._driving:
            is_joined = self._outgoing and now - self._outgoing[-1][2] < 2 * self.character_us
            earlier, start, _ = (
                self._outgoing.pop() if is_joined else (b"", now - self.character_us, 0)
            )
            self._outgoing.append((earlier + data, start, now))

    def has_more(self) -> bool:
        return bool(self._incoming) or any(getattr(d, "_service_due", False) for d in self.devices)


class SerialPort:
    """A UART and its direction pin. The far end is a `PinLine` of sensors, or a modem."""

    def __init__(self, mcu: Any, clock: Any, pins: tuple[int, int, int, int], far: Any) -> None:
        number, tx, _, direction = pins
        self._uart, self._tx, self._clock, self._far = mcu.uart[number], mcu.gpio[tx], clock, far
        self._format: tuple[int, int, str, int, bool] | None = None
        self._arriving: deque[int] = deque()
        self._poll_in = clock.alarm(self._poll)
        self._is_polling = False
        self._uart.on_byte = self._hear
        follow(mcu, direction, self._drive)

    def _note_format(self) -> None:
        uart = self._uart
        if uart.baud_divider:
            control = uart.read_uint32(_LINE_CONTROL)
            near = [baud for baud in _BAUDS if abs(uart.baud_rate / baud - 1) < 0.02]
            parity = "N" if not control & 2 else "E" if control & 4 else "O"
            stop_bits, inverted = 2 if control & 8 else 1, self._tx.output_override == _INVERTED
            found = (near[0] if near else uart.baud_rate, uart.word_length, parity, stop_bits)
            if (*found, inverted) != self._format:
                self._format = (*found, inverted)
                self._far.configure(*self._format)

    def _drive(self, on: bool) -> None:
        self._far.drive(on)
        self._wake()

    def _hear(self, byte: int) -> None:
        self._note_format()
        self._far.write(bytes([byte]))
        self._wake()

    def _wake(self) -> None:
        if not self._is_polling:
            self._is_polling = True
            self._poll_in(500)

    def _poll(self) -> None:
        self._arriving += self._far.read()
        for _ in range(min(len(self._arriving), 16)):  # half of the UART's own buffer
            self._uart.feed_byte(self._arriving.popleft())
        self._is_polling = bool(self._arriving) or self._far.has_more()
        if self._is_polling:
            self._poll_in(1000)


class I2cPins:
    """The slaves' end of an I2C bus that the chip drives in software."""

    def __init__(self, mcu: Any, scl: int, sda: int, chips: dict[int, Any]) -> None:
        self._sda_pin, self._chips = mcu.gpio[sda], chips
        self._scl = self._sda = True
        self._bits = self._byte = 0
        self._heard = bytearray()  # since the last start
        self._register = 0
        self._reply: deque[int] | None = None
        self._is_addressed = False
        mcu.gpio[scl].add_listener(lambda new, _: self._on_clock(new != GPIOPinState.LOW))
        mcu.gpio[sda].add_listener(lambda new, _: self._on_data(new != GPIOPinState.LOW))

    def _pull(self, is_low: bool) -> None:
        if is_low:
            self._sda_pin.set_input_value(False)
        else:
            self._sda_pin.release_input()

    def _on_data(self, level: bool) -> None:
        was, self._sda = self._sda, level
        if self._scl and level != was:  # a start or a stop
            if self._is_addressed and self._reply is None and len(self._heard) > 1:
                self._register = self._heard[1]
                if len(self._heard) > 2:
                    address = self._heard[0] >> 1
                    self._chips[address].write(address, self._register, bytes(self._heard[2:]))
            self._heard, self._bits, self._byte = bytearray(), 0, 0
            self._reply, self._is_addressed = None, False

    def _on_clock(self, level: bool) -> None:
        was, self._scl = self._scl, level
        if level and not was:
            self._bits += 1
            self._byte = self._byte << 1 | self._sda
        elif was and not level:
            self._after_bit()

    def _after_bit(self) -> None:
        if self._bits == 8:
            self._pull(self._reply is None and self._take(self._byte & 255))
            return
        if self._bits == 9:
            if self._reply and len(self._heard) > 1:
                self._reply.popleft()
                if self._byte & 1:  # the master wants no more
                    self._reply.clear()
            self._heard += b"\0" * (self._reply is not None)
            self._bits = self._byte = 0
        self._pull(bool(self._reply and not self._reply[0] >> 7 - self._bits & 1))

    def _take(self, byte: int) -> bool:
        """Return whether a chip acknowledges it."""
        self._heard.append(byte)
        if len(self._heard) == 1:
            self._is_addressed = byte >> 1 in self._chips
            if self._is_addressed and byte & 1:
                self._reply = deque(self._chips[byte >> 1].read(byte >> 1, self._register, 16))
        return self._is_addressed
