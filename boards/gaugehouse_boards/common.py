"""What every real board does alike. A board's own file gives its pins and how it sleeps."""

import gc
import os
import select
import sys
import time

import machine

from gaugehouse_firmware.drivers.ds3231 import Ds3231

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import IO, Any

    from gaugehouse_firmware.hardware import Fields, Filesystem, I2c, Port, Radio, Rtc, Timer, Uart

MAINTENANCE_FLAG = "/maintenance"
WATCHDOG_MS = 8000  # an RP2040 allows 8,388 at most
_WRITE_BYTES = 64
_FADE_MS = 500  # for the supply's capacitors to empty
TLS_BYTES = 45_000  # at the height of a handshake
_CONTEXT_BYTES = 3000  # the part of that which is taken before the handshake
_TLS_PIECE_WORDS = (4500, 4350, 4200)  # its largest buffer, with and without what precedes it


def _has_own_tls(uplink: "Fields | None") -> bool:
    return bool(uplink and uplink["link"] == "wifi" and uplink["ca"])


class ConsolePort:
    def __init__(self) -> None:
        self._input = select.poll()
        self._input.register(sys.stdin, select.POLLIN)
        self._output = select.poll()
        self._output.register(sys.stdout, select.POLLOUT)

    def read(self, most: int) -> bytes:
        # Reading more than one byte at a time would block.
        data = bytearray()
        while len(data) < most and self._input.poll(0):
            data += sys.stdin.buffer.read(1)
        return bytes(data)

    def write(self, data: bytes) -> None:
        # A host that has stopped reading stalls each write for 500 ms, so the rest is dropped.
        for start in range(0, len(data), _WRITE_BYTES):
            before = time.ticks_ms()
            if not self._output.poll(50):
                return
            sys.stdout.buffer.write(data[start : start + _WRITE_BYTES])
            if time.ticks_diff(time.ticks_ms(), before) > 200:
                return

    def wait(self, milliseconds: int) -> None:
        self._input.poll(milliseconds)


class RootFiles:
    """The filesystem that MicroPython mounted at boot."""

    def __init__(self) -> None:
        for name in ("ilistdir", "mkdir", "remove", "rename", "stat", "statvfs"):
            setattr(self, name, getattr(os, name))

    def open(self, path: str, mode: str) -> "IO[Any]":
        return open(path, mode)


class HalfDuplexUart:
    def __init__(self, number: int, tx: int, rx: int, direction: int) -> None:
        self._pins = {"tx": machine.Pin(tx), "rx": machine.Pin(rx)}
        self._direction = machine.Pin(direction, machine.Pin.OUT, value=0)
        self._uart: Any = machine.UART(number, 9600, tx=self._pins["tx"], rx=self._pins["rx"])

    def configure(self, baud: int, bits: int, parity: str, stop_bits: int, invert: bool) -> None:
        self._uart.init(
            baudrate=baud,
            bits=bits,
            parity={"N": None, "E": 0, "O": 1}[parity],
            stop=stop_bits,
            invert=self._uart.INV_TX | self._uart.INV_RX if invert else 0,
            timeout=0,
            **self._pins,
        )

    def drive(self, on: bool) -> None:
        self._direction.value(on)

    def write(self, data: bytes) -> None:
        self._uart.write(data)

    def read(self) -> bytes:
        # Asking for more than has come would wait for it.
        waiting = min(self._uart.any(), 256)
        return (self._uart.read(waiting) or b"") if waiting else b""


class I2cBus:
    """Driven in software, which works on any pins and leaves them free to be pulsed."""

    def __init__(self, scl: int, sda: int) -> None:
        self._scl = machine.Pin(scl, machine.Pin.OPEN_DRAIN, machine.Pin.PULL_UP, value=1)
        self._sda = machine.Pin(sda, machine.Pin.OPEN_DRAIN, machine.Pin.PULL_UP, value=1)
        self._bus = machine.SoftI2C(self._scl, self._sda, freq=100_000, timeout=5000)

    def read(self, address: int, register: int, count: int) -> bytes:
        self._check_free()
        return self._bus.readfrom_mem(address, register, count)

    def write(self, address: int, register: int, data: bytes) -> None:
        self._check_free()
        self._bus.writeto_mem(address, register, data)

    def _check_free(self) -> None:
        # A data line held low would read as an acknowledgement and then as zeros.
        if not self._sda.value():
            raise OSError("the I2C bus is jammed")

    def unjam(self) -> None:
        # Nine clocks finish any byte, and the last two steps make a stop condition.
        for pin, level in [(self._scl, 0), (self._scl, 1)] * 9 + [(self._sda, 0), (self._sda, 1)]:
            pin.value(level)
            time.sleep_us(5)


class MachineBoard:
    name = ""
    chunk_bytes = 0
    uart_pins: tuple[tuple[int, int, int, int], ...] = ()  # the UART's id, TX, RX, direction
    i2c_pins = (0, 0)  # SCL, SDA
    power_pin = 0
    has_radio = False
    latch_pins = (0, 0, 0)  # hold, done, button
    analog_range = (0, 0)

    def __init__(self) -> None:
        hold, done, button = self.latch_pins
        self._hold = machine.Pin(hold, machine.Pin.OUT, value=1)
        self._done = machine.Pin(done, machine.Pin.OUT, value=0)
        self._button = machine.Pin(button, machine.Pin.IN, machine.Pin.PULL_UP)
        self._was_pressed = not self._button.value()  # it may be up again before the boot ends
        self._is_down = False  # one that sticks must not keep the board awake
        self._watchdog = machine.WDT(timeout=WATCHDOG_MS)
        causes = {machine.PWRON_RESET: "power on", machine.WDT_RESET: "watchdog or restart"}
        self.boot_cause = causes.get(machine.reset_cause(), "reset")
        timer: Any = time
        files: Any = RootFiles()
        self.timer: Timer = timer
        self.files: Filesystem = files
        self.port: Port = ConsolePort()
        self.i2c: I2c = I2cBus(*self.i2c_pins)
        self.rtc: Rtc = Ds3231(self.i2c)
        self._power = machine.Pin(self.power_pin, machine.Pin.OUT, value=0)
        self._keeps_tls_room = False
        self._tls_room: list[None] = []

    def uart(self, number: int) -> "Uart":
        return HalfDuplexUart(*self.uart_pins[number - 1])

    def radio(self) -> "Radio":
        if not self.has_radio:
            raise OSError("this board has no Wi-Fi")
        from .wifi import WifiRadio

        return WifiRadio(self.hold_tls_room)

    def prepare_radio(self, uplink: "Fields | None") -> None:
        self._keeps_tls_room = self.has_radio and _has_own_tls(uplink)
        self.hold_tls_room(True)

    def hold_tls_room(self, is_held: bool) -> None:
        """After months, the heap may have no other piece that is large enough."""
        if not (self._keeps_tls_room or self._tls_room):
            return
        self._tls_room.clear()  # unlike a collection, this frees it whatever still points to it
        self._tls_room = []
        gc.collect()
        for words in _TLS_PIECE_WORDS if is_held and self._keeps_tls_room else ():
            try:
                self._tls_room = [None] * words
                return
            except MemoryError:
                pass
        # A handshake that runs short part way may blame the certificate.
        if not is_held and gc.mem_free() < TLS_BYTES - _CONTEXT_BYTES:
            raise MemoryError

    def heap_used(self) -> int:
        gc.collect()
        return gc.mem_alloc() - 4 * len(self._tls_room)

    def heap_limit(self, uplink: "Fields | None") -> int:
        return gc.mem_alloc() + gc.mem_free() - TLS_BYTES * _has_own_tls(uplink)

    def unload_code(self, kept: list[str]) -> None:
        for name in list(sys.modules):
            if name not in kept:
                del sys.modules[name]

    def power_sensors(self, on: bool) -> None:
        self._power.value(on)

    def analog_microvolts(self) -> int:
        raise NotImplementedError

    def feed_watchdog(self) -> None:
        self._watchdog.feed()

    def idle(self, milliseconds: int, may_sleep: bool) -> None:
        if may_sleep and milliseconds > 200:
            self.sleep(milliseconds)
        else:
            self.port.wait(milliseconds)

    def sleep(self, milliseconds: int) -> None:
        """Sleep for up to that long, in a way that lets a technician wake the console."""
        raise NotImplementedError

    def sleeps_badly(self) -> bool:
        return False

    def has_usb_power(self) -> bool | None:
        return None

    def is_pressed(self) -> bool:
        is_down = self._was_pressed or not self._button.value()
        is_new, self._is_down, self._was_pressed = is_down and not self._is_down, is_down, False
        return is_new

    def dismiss_backstop(self) -> None:
        self._done.value(1)
        time.sleep_us(10)
        self._done.value(0)

    def switch_off(self) -> None:
        self.dismiss_backstop()
        self._hold.value(0)
        time.sleep_ms(_FADE_MS)
        self._hold.value(1)

    def restart(self, for_maintenance: bool) -> None:
        if for_maintenance:
            self.files.open(MAINTENANCE_FLAG, "wb").close()
        machine.reset()
