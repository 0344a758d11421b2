"""What the firmware needs from a board. Only the type checker reads this file."""

from collections.abc import Generator, Iterator
from typing import IO, Any, Protocol, TypeVar

Result = TypeVar("Result")
# Work that takes time is a generator. It yields the milliseconds that it can be left alone.
Task = Generator[int, None, Result]
Fields = dict[str, Any]


class Timer(Protocol):
    """These functions of MicroPython's `time` module."""

    def ticks_ms(self) -> Any: ...
    def ticks_us(self) -> Any: ...
    def ticks_diff(self, later: Any, earlier: Any, /) -> int: ...
    def sleep_us(self, microseconds: int, /) -> None: ...


class Port(Protocol):
    """The link to the host."""

    def read(self, most: int) -> bytes:
        """Return the bytes that have arrived, without waiting."""

    def write(self, data: bytes) -> None:
        """Send without stalling; what the host does not take is dropped."""

    def wait(self, milliseconds: int) -> None:
        """Idle for that long, or until input arrives."""


class Uart(Protocol):
    """A half-duplex serial port to sensors or a telemetry unit."""

    def configure(
        self, baud: int, bits: int, parity: str, stop_bits: int, invert: bool
    ) -> None: ...

    def drive(self, on: bool) -> None:
        """Turn the line driver on or off."""

    def write(self, data: bytes) -> None:
        """Start sending. It may return before the last bit has gone."""

    def read(self) -> bytes:
        """Return what has arrived, up to a buffer's worth, without waiting."""


class I2c(Protocol):
    def read(self, address: int, register: int, count: int) -> bytes: ...
    def write(self, address: int, register: int, data: bytes) -> None: ...

    def unjam(self) -> None:
        """Pulse the clock line until a device that was cut off in mid-byte lets go."""


class Filesystem(Protocol):
    """The methods of MicroPython's VfsLfs2. Closing a file commits it atomically."""

    def open(self, path: str, mode: str, /) -> IO[bytes]: ...
    def ilistdir(self, path: str, /) -> Iterator[tuple[Any, ...]]: ...
    def mkdir(self, path: str, /) -> None: ...
    def remove(self, path: str, /) -> None: ...
    def rename(self, old: str, new: str, /) -> None: ...
    def stat(self, path: str, /) -> tuple[int, ...]: ...
    def statvfs(self, path: str, /) -> tuple[int, ...]: ...


class Rtc(Protocol):
    """A clock that runs through a power cut, in seconds from the logger's epoch."""

    # As the first `wake_in` of this boot found its alarm.
    was_armed: bool
    has_rung: bool

    def read(self) -> int | None:
        """Return None if it has stopped since it was set."""

    def write(self, time: int) -> None: ...

    def count(self) -> int:
        """Return its seconds, whether or not they are the time."""

    def wake_in(self, seconds: int) -> None:
        """End any alarm and set the next, up to a day ahead, or raise OSError."""


class Schedule(Protocol):
    def take_turn(self) -> bool:
        """Return True, once, when a sample is due."""

    def idle_ms(self) -> int:
        """Return how long the station may idle before it asks again."""

    def seconds_left(self) -> int:
        """Return the time from the last call of `take_turn` to the next sample."""


class Stream(Protocol):
    """A TCP connection, with or without TLS. Nothing waits, and a broken one raises OSError."""

    def send(self, data: bytes) -> int:
        """Return how many of the bytes were taken."""

    def receive(self, most: int) -> bytes: ...
    def close(self) -> None: ...


class Radio(Protocol):
    """A board's own way onto the network."""

    def join(self, name: str, password: str, time: int) -> Task[str]:
        """Return the signal's strength in words. `time` is for the dates of certificates."""

    def look_up(self, host: str) -> Task[str]:
        """Return its address."""

    def connect(self, address: str, port: int, host: str, authority: bytes) -> Task[Stream]:
        """With a certificate authority, in DER, use TLS and verify the host."""

    def leave(self) -> None: ...


class Link(Protocol):
    """The uplink's way to the broker. It raises OSError, and its caller keeps the deadlines."""

    reply_ms: int  # how long an answer from the far end may take

    def open(self, time: int) -> Task[None]: ...
    def send(self, data: bytes) -> Task[None]: ...

    def receive(self, most: int) -> Task[bytes]:
        """Wait for at least one byte."""

    def close(self) -> Task[None]:
        """End in the state that draws least, from any state."""


class Sender(Protocol):
    """The uplink, as the other parts see it."""

    def findings(self) -> list[tuple[str, str]]: ...
    def status(self) -> Fields: ...
    def report(self) -> Fields: ...
    def is_active(self) -> bool: ...


class Board(Protocol):
    name: str
    boot_cause: str
    chunk_bytes: int  # the largest chunk whose journal stays within littlefs's directory
    analog_range: tuple[int, int]  # the microvolts between which the analog pin reads true
    timer: Timer
    port: Port
    files: Filesystem
    rtc: Rtc
    i2c: I2c

    def uart(self, number: int) -> Uart: ...
    def power_sensors(self, on: bool) -> None: ...

    def radio(self) -> Radio:
        """Raise OSError if the board has none."""

    def prepare_radio(self, uplink: Fields | None) -> None:
        """Set aside what such an uplink needs of the heap, before all else breaks it up."""

    def heap_used(self) -> int:
        """Return the bytes in use, without garbage or what is set aside."""

    def heap_limit(self, uplink: Fields | None) -> int:
        """Return the most that may be in use, so that such an uplink has room to work."""

    def unload_code(self, kept: list[str]) -> None:
        """Forget all other modules. Those that nothing is using then leave the heap."""

    def analog_microvolts(self) -> int:
        """Return the voltage at the analog pin."""

    def feed_watchdog(self) -> None: ...

    def idle(self, milliseconds: int, may_sleep: bool) -> None:
        """Pass up to that long. If it may sleep, no bus needs watching meanwhile."""

    def sleeps_badly(self) -> bool:
        """Return True if sleep will draw more than it need until the board is restarted."""

    def has_usb_power(self) -> bool | None:
        """Return None if the board cannot tell."""

    def is_pressed(self) -> bool:
        """Return True once for each press of the button."""

    def dismiss_backstop(self) -> None:
        """Have the latch's timer let go, so that only the board holds itself on."""

    def switch_off(self) -> None:
        """Let go of the latch. If this returns, something else feeds the board."""

    def restart(self, for_maintenance: bool) -> None: ...
