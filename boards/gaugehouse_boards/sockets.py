"""A connection by MicroPython's own sockets and TLS, in which nothing waits."""

import errno
import select
import socket

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gaugehouse_firmware.hardware import Task


class SocketStream:
    def __init__(self, connection: "Any") -> None:
        self._connection = connection

    def send(self, data: bytes) -> int:
        return self._connection.write(data) or 0

    def receive(self, most: int) -> bytes:
        data = self._connection.read(most)
        if data == b"":
            raise OSError("the broker closed the connection")
        return data or b""

    def close(self) -> None:
        self._connection.close()


def connect(address: str, port: int, opened: "list[Any]") -> "Task[Any]":
    """The socket is added to `opened`, so that one whose caller gave up can be closed."""
    connection: Any = socket.socket()
    opened.append(connection)
    connection.setblocking(False)
    try:
        connection.connect(socket.getaddrinfo(address, port, socket.AF_INET)[0][-1])
    except OSError as error:
        if error.args[0] == errno.ECONNREFUSED:
            raise OSError("the broker refuses the connection")
        if error.args[0] != errno.EINPROGRESS:
            raise
    poller = select.poll()
    poller.register(connection, select.POLLOUT)
    while not (ready := poller.poll(0)):
        yield 5
    if ready[0][1] & (select.POLLERR | select.POLLHUP):
        raise OSError("the broker refuses the connection")
    return connection


def trusting(authority: bytes) -> "Any":
    """Return a TLS context. Not one of `ssl`, which verifies nothing unless it is told to."""
    import tls

    context: Any = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
    context.verify_mode = tls.CERT_REQUIRED
    context.load_verify_locations(authority)
    return context
