"""Stand-ins for `machine`, `time`, `select`, `sys` and `micropython`, with each port's quirks."""

import gc
import sys

from gaugehouse_boards.sim.devices.ds3231 import Ds3231Chip
from gaugehouse_boards.sim.devices.line import Line
from gaugehouse_boards.sim.timer import SimulatedTimer

# From the wiring in docs/building.md: direction of port 1, sensor power, analog input, SCL.
PINS = {"rp2": (2, 10, 26, 9), "esp32": (27, 23, 34, 22)}
LATCH_PINS = {"rp2": (11, 12, 13), "esp32": (18, 19, 32)}  # hold, done, button


class Reset(BaseException):
    pass


class Namespace:
    def __init__(self, **members):
        for name, member in members.items():
            setattr(self, name, member)


class Hardware:
    def __init__(self, platform, time):
        self.platform = platform
        self.timer = SimulatedTimer((1 << 30) - 200_000)  # the ticks wrap soon
        self.bus = self.chip = Ds3231Chip(self.timer, time)
        self.line = Line(self.timer, [])
        self.input = self.output = b""
        self.usb_power = self.host_stalled = self.pressed = False
        self.has_latch = self.held = self.backstop = False
        self.interrupt_key = 3
        self.asleep_us = self.naps = 0
        self.watchdog_ms = self.fed_at = self.periodic = None
        self.uart_clock_mhz = 48
        self.on_tick = self.on_reset = lambda: None

    def pass_us(self, microseconds):
        self.timer.sleep_us(microseconds)
        if self.watchdog_ms and self.timer.us - self.fed_at > 1000 * self.watchdog_ms:
            self.watchdog_ms = None
            self.reset("watchdog")
        self.on_tick()
        if self.has_latch and not self.is_fed():
            self.reset("off")
        if self.interrupt_key == 3 and b"\x03" in self.input:
            self.input = b""
            raise KeyboardInterrupt

    def is_fed(self, chip_on_battery=False):
        fed = self.held or self.backstop or self.usb_power or self.pressed
        return fed or self.chip.pulls_low(chip_on_battery)

    def reset(self, cause="asked"):
        self.on_reset()
        raise Reset(cause)

    def lightsleep(self, milliseconds):
        self.naps += 1
        microseconds = milliseconds * (300 if self.naps % 5 == 0 else 1000)  # it may return early
        self.asleep_us += microseconds
        self.pass_us(microseconds)
        if self.platform == "esp32":
            self.input = b""
        elif self.uart_clock_mhz == 48:
            # An rp2 wakes with its UARTs on the system clock, and their divisors as they were.
            self.uart_clock_mhz = 125
            baud, *rest = self.line.format
            if baud:
                self.line.configure(baud * 125 // 48, *rest)

    def watchdog(self, timeout):
        if self.platform == "rp2" and timeout > 8388:
            raise ValueError("timeout exceeds 8388")
        self.watchdog_ms, self.fed_at = timeout, self.timer.us
        return Namespace(feed=lambda: setattr(self, "fed_at", self.timer.us))

    def pin(self, number, *_, value=None):
        direction, power, _, clock = PINS[self.platform]

        hold, done, button = LATCH_PINS[self.platform]

        def level(on=None):
            if number == button:
                return not self.pressed
            if on is None:
                return self.usb_power if number == 24 else not self.chip.jammed
            if number == direction:
                self.line.drive(bool(on))
            elif number == hold:
                self.held = bool(on)
            elif number == done and on:
                self.backstop = False
            elif number == power:
                self.line.powered = bool(on)
            elif number == clock and not on:
                self.chip.unjam()

        if value is not None:
            level(value)
        return Namespace(number=number, value=level, init=lambda *_, **__: None)

    def uart(self, *_, **__):
        held = [b""]
        invert_both = 3 if self.platform == "rp2" else 36

        def init(baudrate, bits, parity, stop, invert, **_):
            name = {None: "N", 0: "E", 1: "O"}[parity]
            self.line.configure(baudrate, bits, name, stop, invert == invert_both)

        def count():
            held[0] += self.line.read()
            return len(held[0])

        def read(size):
            data, held[0] = held[0][:size], held[0][size:]
            return data

        tx = 1 if self.platform == "rp2" else 32
        members = {"INV_TX": tx, "INV_RX": invert_both - tx, "any": count, "read": read}
        return Namespace(init=init, write=self.line.write, **members)

    def analog(self, pin, **_):
        assert pin.number == PINS[self.platform][2]
        if self.platform == "rp2":
            return Namespace(read_u16=lambda: 21845)
        return Namespace(read_uv=lambda: 1_100_000)

    def poller(self):
        watched = []

        def poll(milliseconds):
            if watched[0] == 4:
                return [1]
            for _ in range(0, milliseconds, 20):
                if not self.input:
                    self.pass_us(min(milliseconds, 20) * 1000)
            return [1] if self.input else []

        return Namespace(register=lambda stream, event: watched.append(event), poll=poll)

    def wait_at_prompt(self, minutes):
        period, callback = self.periodic
        for _ in range(minutes * 60_000 // period):
            callback(None)

    def console_read(self, size):
        assert len(self.input) >= size, "this read would block"
        data, self.input = self.input[:size], self.input[size:]
        return data

    def console_write(self, data):
        if self.host_stalled:
            self.pass_us(500_000)
        else:
            self.output += data

    def _machine(self):
        class Pin:
            IN, OUT, OPEN_DRAIN, PULL_UP = range(4)

            def __new__(cls, *arguments, **named):
                return hardware.pin(*arguments, **named)

        class ADC:
            ATTN_11DB = 3

            def __new__(cls, *arguments, **named):
                return hardware.analog(*arguments, **named)

        class Timer:
            PERIODIC = 1

            def __init__(self, number):
                assert (number == -1) == (hardware.platform == "rp2")

            def init(self, mode, period, callback):
                hardware.periodic = (period, callback)

            def deinit(self):
                hardware.periodic = None

        hardware = self
        bus = Namespace(readfrom_mem=self.bus.read, writeto_mem=self.bus.write)
        return Namespace(
            Pin=Pin, ADC=ADC, Timer=Timer, UART=self.uart, WDT=self.watchdog, reset=self.reset,
            SoftI2C=lambda *_, **__: bus, lightsleep=self.lightsleep, reset_cause=lambda: 1,
            PWRON_RESET=1, WDT_RESET=3,
            RTC=lambda: Namespace(datetime=lambda moment: setattr(self, "set_to", moment)),
        )  # fmt: skip

    def install(self):
        timer = self.timer
        # The port's own clock restarts at every boot, has its own epoch, and stops in lightsleep.
        wrong_time = 1609459200 if self.platform == "rp2" else 0
        sys.modules["machine"] = self._machine()
        # On the tests' large heap, collecting as often as a board does would take minutes.
        sys.modules["gc"] = Namespace(
            collect=gc.collect,
            mem_free=gc.mem_free,
            mem_alloc=gc.mem_alloc,
            threshold=lambda _: None,
        )
        sys.modules["select"] = Namespace(poll=self.poller, POLLIN=1, POLLOUT=4)
        sys.modules["micropython"] = Namespace(
            kbd_intr=lambda key: setattr(self, "interrupt_key", key)
        )
        sys.modules["time"] = Namespace(
            ticks_ms=timer.ticks_ms, ticks_us=timer.ticks_us, ticks_diff=timer.ticks_diff,
            sleep_us=self.pass_us, sleep_ms=lambda ms: self.pass_us(1000 * ms),
            time=lambda: wrong_time + (timer.us - self.asleep_us) // 1_000_000,
        )  # fmt: skip
        sys.modules["sys"] = Namespace(
            platform=self.platform, path=sys.path, implementation=sys.implementation,
            modules=sys.modules,
            print_exception=sys.print_exception,
            stdin=Namespace(buffer=Namespace(read=self.console_read)),
            stdout=Namespace(buffer=Namespace(write=self.console_write)),
        )  # fmt: skip
