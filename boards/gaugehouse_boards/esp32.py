"""ESP32 (WROOM) on a development board, whose console is a UART behind a USB bridge."""

import machine

from .common import MachineBoard

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gaugehouse_firmware.hardware import Fields

_LISTEN_MS = 60


class Board(MachineBoard):
    name = "esp32"
    chunk_bytes = 119  # littlefs keeps files of up to 128 bytes in the directory here
    uart_pins = ((1, 25, 26, 27), (2, 17, 16, 4))
    i2c_pins = (22, 21)
    power_pin = 23
    has_radio = True
    latch_pins = (18, 19, 32)
    analog_range = (150_000, 2_450_000)

    def __init__(self) -> None:
        super().__init__()
        self._analog = machine.ADC(machine.Pin(34), atten=machine.ADC.ATTN_11DB)

    def analog_microvolts(self) -> int:
        return self._analog.read_uv()

    def prepare_radio(self, uplink: "Fields | None") -> None:
        if uplink and uplink["link"] == "wifi":
            import network

            network.WLAN(network.STA_IF)  # it takes its buffers now, outside MicroPython's heap

    def heap_limit(self, uplink: "Fields | None") -> int:
        return super().heap_limit(None)  # its TLS lies outside the heap too

    def sleep(self, milliseconds: int) -> None:
        # Input is lost in lightsleep, so it listens between naps. The host, or a finger held on
        # Enter, keeps sending until it is heard.
        machine.lightsleep(milliseconds - _LISTEN_MS)
        self.port.wait(_LISTEN_MS)
