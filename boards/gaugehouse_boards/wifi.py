"""The radio of an ESP32, a Pico W or a Pico 2 W."""

import os
import socket

import machine
import network

from gaugehouse_firmware.civil import from_seconds

from .sockets import SocketStream, connect, trusting

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from gaugehouse_firmware.hardware import Stream, Task

_DNS_PORT = 53
_MDNS = ("224.0.0.251", 5353)  # where .local names are asked for (RFC 6762, 5.1)
_ASK_AGAIN = 40  # polls
_MOST_REFUSALS = 50  # polls. A radio may say so once, and then get in


def first_address(reply: bytes, question_bytes: int) -> str | None:
    """Return the first IPv4 address in a DNS reply (RFC 1035), passing over aliases."""
    at = question_bytes if reply[5] else 12  # a reply by mDNS need not repeat the question
    for _ in range(reply[7]):
        while 0 < reply[at] < 0xC0:
            at += reply[at] + 1
        at += 2 if reply[at] else 1
        size = reply[at + 8] << 8 | reply[at + 9]
        if reply[at : at + 2] == b"\0\1" and size == 4:
            return ".".join([str(byte) for byte in reply[at + 10 : at + 14]])
        at += 10 + size
    return None


class WifiRadio:
    def __init__(self, hold_tls_room: "Callable[[bool], None]") -> None:
        self._hold_tls_room = hold_tls_room
        self._wlan: Any = network.WLAN(network.STA_IF)
        self._opened: list[Any] = []

    def join(self, name: str, password: str, time: int) -> "Task[str]":
        if not name:
            raise OSError("the station file names no ssid")
        # TLS checks dates by the port's own clock, which knows nothing of the clock chip.
        moment = from_seconds(time)
        machine.RTC().datetime(moment[:3] + (0,) + moment[3:] + (0,))
        self._wlan.active(True)
        yield 0
        self._wlan.connect(name, password or None)
        refusals = 0
        while not self._wlan.isconnected():
            refusals += self._wlan.status() == network.STAT_WRONG_PASSWORD
            if refusals > _MOST_REFUSALS:
                raise OSError("the Wi-Fi network refuses the password")
            yield 100
        return "signal {} dBm".format(self._wlan.status("rssi"))

    def look_up(self, host: str) -> "Task[str]":
        """`getaddrinfo` would block for longer than the watchdog allows."""
        labels = host.encode().split(b".")
        if all(label.isdigit() for label in labels):
            return host
        is_local = labels[-1] == b"local"
        question = os.urandom(2) + b"\1\0\0\1" + bytes(6)
        question += b"".join([bytes([len(label)]) + label for label in labels]) + b"\0\0\1\0\1"
        # Some networks serve .local names by plain DNS, so for those both are asked in turn.
        servers = [_MDNS] * is_local + [(self._wlan.ifconfig()[3], _DNS_PORT)]
        asking: Any = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._opened.append(asking)
        asking.setblocking(False)
        polls = 0
        while True:
            if polls % _ASK_AGAIN == 0:
                server = servers[polls // _ASK_AGAIN % len(servers)]
                asking.sendto(question, socket.getaddrinfo(*server)[0][-1])
            polls += 1
            yield 50
            try:
                reply = asking.recv(512)
            except OSError:
                continue
            if reply[:2] == question[:2]:
                if address := first_address(reply, len(question)):
                    return address
                if not is_local:
                    raise OSError("the broker's name is not found")

    def connect(self, address: str, port: int, host: str, authority: bytes) -> "Task[Stream]":
        connection = yield from connect(address, port, self._opened)
        if authority:
            wrap = trusting(authority).wrap_socket
            self._hold_tls_room(False)  # at the last moment, or small things would settle in it
            connection = wrap(connection, server_hostname=host, do_handshake_on_connect=False)
            self._opened.insert(0, connection)
        return SocketStream(connection)

    def leave(self) -> None:
        for connection in self._opened:
            connection.close()
        self._hold_tls_room(True)
        self._wlan.active(False)
        if hasattr(self._wlan, "deinit"):
            self._wlan.deinit()  # a Pico W's radio chip draws current until then
