"""An emulated board on the bench of docs/building.md, behind the latch of docs/power.md.

It runs only while it is asked to, and its clock races while it idles.
"""

import asyncio
import os
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import littlefs
from rp2040py.boards import BOARDS, FlashLayout
from rp2040py.device.base_device import BaseDevice
from rp2040py.reset_cause import ResetCause

from gaugehouse_boards.sim.devices.ds3231 import Ds3231Chip
from gaugehouse_boards.sim.on_cpython import CPythonBoard
from gaugehouse_boards.sim.river import River
from gaugehouse_shared.quantities import EPOCH_UNIX

from . import VARIABLES
from .buses import Clock, I2cPins, PinLine, SerialPort, follow
from .network import LoopbackNetwork

BLOCKS = {"pico": 352, "picow": 212}
_FLASH_BYTES, _BLOCK_BYTES = 2 << 20, 4096
_PORT_PINS = {1: (0, 0, 1, 2), 2: (1, 4, 5, 6)}
_SDA, _SCL, _POWER, _HOLD, _BUTTON = 8, 9, 10, 11, 13
_WATCHDOG_MS = 8000
_USB_PIN = {"pico": 24, "picow": 22}


def open_files(board: str, image: bytes | None = None) -> Any:
    """Return a board's littlefs: an empty one, or that of an image. Its bytes are in `context`."""
    context = littlefs.UserContext(BLOCKS[board] * _BLOCK_BYTES)
    context.buffer = bytearray(image or context.buffer)
    return littlefs.LittleFS(
        context, block_size=_BLOCK_BYTES, block_count=BLOCKS[board], prog_size=256
    )


class EmulatedBoard:
    def __init__(
        self, name: str, flash: bytes, settings: dict[str, Any], seconds: int | None = None
    ) -> None:
        """The devices are those that the settings name. `seconds` sets the clock chip."""
        self.name, self._files_at = name, _FLASH_BYTES - len(flash)
        layout = FlashLayout(self._files_at, BLOCKS[name], _BLOCK_BYTES)
        # Even the Pico W starts as a Pico, so that rp2040py's own network is never attached.
        spec = replace(BOARDS["pico"], image=os.environ[VARIABLES[name]], layout=layout)
        self._device = device = BaseDevice(board=spec)
        self.mcu = mcu = device.mcu
        mcu.flash[self._files_at : _FLASH_BYTES] = flash
        self._loop = asyncio.new_event_loop()
        device.simulator.bind_loop(self._loop)
        self.clock = Clock(mcu)
        self.river = River(100_000)
        self._zero = int(time.time()) - EPOCH_UNIX if seconds is None else seconds
        self._wire_up(settings)
        broker = settings.get("uplink", {}).get("tcp_port")
        self.network = LoopbackNetwork(mcu, broker) if name == "picow" else None
        follow(mcu, _HOLD, self._on_hold)
        self.has_latch = bool(settings.get("latch"))
        self.cut: set[str] = set()  # of the latch's wires, INT and HOLD
        self.boots: list[float] = []  # the seconds of each that the latch ended
        self.is_on = self._is_held = self._has_usb = self._is_paced = False
        self._on_since = self.longest_unfed_ms = 0
        self._typed = self._printed = b""
        device.cdc.on_serial_data = self._on_print
        mcu.usb_ctrl.on_usb_enabled = self._on_usb_enabled
        self._stop_in = self.clock.alarm(device.simulator.stop)
        self.plug(False)
        self._switch_on()

    def _wire_up(self, settings: dict[str, Any]) -> None:
        timer: Any = self.clock
        unused: Any = None
        # The simulated board is here only as the holder of its devices.
        self.bench = bench = CPythonBoard(unused, unused, self.river, timer)
        bench.lines = {number: PinLine(timer, []) for number in _PORT_PINS}
        bench.wire_up(settings)
        for number, pins in _PORT_PINS.items():
            SerialPort(self.mcu, timer, pins, bench.uart(number))
        self.clock_chip, self.display = Ds3231Chip(timer, self._zero), bench.plug_display(settings)
        self.chips: dict[int, Any] = {0x68: self.clock_chip}
        self.chips |= {settings["display"]["address"]: self.display} if self.display else {}
        I2cPins(self.mcu, _SCL, _SDA, self.chips)
        follow(self.mcu, _POWER, bench.power_sensors)
        self.mcu.adc.channel_values[0] = round(bench.analog_microvolts() * 4095 / 3_300_000)

    @property
    def time(self) -> float:
        """The true time, in seconds from 1970."""
        return EPOCH_UNIX + self._zero + self.clock.us / 1e6

    def flash(self) -> bytes:
        return bytes(self.mcu.flash[self._files_at : _FLASH_BYTES])

    def plug(self, has_usb: bool = True) -> None:
        was, self._has_usb = self._has_usb, has_usb
        self.mcu.gpio[_USB_PIN[self.name]].set_input_value(has_usb)
        if has_usb and not was and self.is_on:
            self.reset()  # the emulator's USB cannot join a chip that is already running

    def unfed_ms(self) -> int:
        """Return how long ago the watchdog was fed. An RP2040's counts two for each microsecond."""
        control = self.mcu.watchdog.read_uint32(0)
        return _WATCHDOG_MS - (control & 0xFFFFFF) // 2000 if control >> 30 & 1 else 0

    def press(self) -> None:
        self.mcu.gpio[_BUTTON].set_input_value(False)
        self.run(2)
        self.mcu.gpio[_BUTTON].release_input()

    def reset(self) -> None:
        self._device.hard_reset(cause=ResetCause.POWER_ON)
        self._is_held = False
        if self.network:
            self.network.reset()

    def _switch_on(self) -> None:
        self.reset()
        self.is_on, self._on_since = True, self.clock.us

    def _is_fed(self) -> bool:
        ringing = self.clock_chip.pulls_low(not self.is_on) and "INT" not in self.cut
        return (
            not self.has_latch
            or self._has_usb
            or (self._is_held and "HOLD" not in self.cut)
            or ringing
        )

    def _on_hold(self, level: bool) -> None:
        was, self._is_held = self._is_held, level
        if was:
            self._check_power()

    def _check_power(self) -> None:
        if self.is_on and not self._is_fed():
            self.is_on = False
            self.boots.append((self.clock.us - self._on_since) / 1e6)
            self.bench.power_sensors(False)
            self._device.simulator.stop()

    def _on_usb_enabled(self) -> None:
        if self._has_usb:
            self.mcu.usb_ctrl.reset_device()

    def _on_print(self, data: bytes | bytearray) -> None:
        self._printed += data

    def run(self, seconds: float, is_done: Callable[[], object] = lambda: False) -> bool:
        """Run for so long. Return True as soon as it is done."""
        until = self.clock.us + round(seconds * 1e6)
        while self.clock.us < until:
            if is_done():
                return True
            if self.is_on:
                self._run_briefly(min(until - self.clock.us, 20_000 if self._has_usb else 200_000))
                self.longest_unfed_ms = max(self.longest_unfed_ms, self.unfed_ms())
                self._check_power()
            elif self._is_fed():
                self._switch_on()
            else:
                self.clock.off_us += 1_000_000 - self.clock.us % 1_000_000
        return bool(is_done())

    def _run_briefly(self, microseconds: int) -> None:
        simulator, cdc = self._device.simulator, self._device.cdc
        room = 256 - cdc.tx_fifo.item_count if cdc.dtr else 0
        for byte in self._typed[:room]:
            cdc.send_serial_byte(byte)
        self._typed = self._typed[room:]
        started, before = time.monotonic(), self.clock.us
        self._stop_in(microseconds)
        self._loop.run_until_complete(simulator.execute())
        # A broker answers in real time, which the board's waits must not outrun by much.
        modem = self.bench.modem
        if (self.network and self.network.is_connected()) or (modem and modem.socket.is_in_use()):
            ahead = (self.clock.us - before) / 2e6 - (time.monotonic() - started)
            self._loop.run_until_complete(asyncio.sleep(max(ahead, 0)))

    def type(self, data: bytes) -> None:
        self._typed += data

    def printed(self) -> bytes:
        """Return what it has sent over USB since the last call."""
        data, self._printed = self._printed, b""
        return data

    def close(self) -> None:
        if self.network:
            self.network.reset()
        self._loop.run_until_complete(asyncio.sleep(0))
        self._loop.close()
