"""The computer's own network, as the simulated board's radio and behind its simulated modem."""

import socket

from ..sockets import SocketStream, connect, trusting

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gaugehouse_firmware.hardware import Stream, Task


class ComputerRadio:
    def __init__(self, is_modems: bool = False) -> None:
        self._is_modems = is_modems  # a modem answers only once its handshake is over
        self._opened: list[Any] = []
        self.login: tuple[str, str] | None = None  # of the only Wi-Fi network, if that matters

    def join(self, name: str, password: str, time: int) -> "Task[str]":
        while self.login and name != self.login[0]:
            yield 100
        if self.login and password != self.login[1]:
            raise OSError("the Wi-Fi network refuses the password")
        return "the computer's own network"

    def look_up(self, host: str) -> "Task[str]":
        yield 0
        try:
            socket.getaddrinfo(host, 1, socket.AF_INET)
        except OSError:
            raise OSError("the broker's name is not found")
        return host

    def connect(self, address: str, port: int, host: str, authority: bytes) -> "Task[Stream]":
        connection = yield from connect(address, port, self._opened)
        if authority:
            connection = trusting(authority).wrap_socket(
                connection, server_hostname=host, do_handshake_on_connect=self._is_modems
            )
        return SocketStream(connection)

    def leave(self) -> None:
        while self._opened:
            self._opened.pop().close()
