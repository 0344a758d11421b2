"""The serial console: turns lines into requests, a few bytes at a time, and never waits."""

from gaugehouse_shared.compat import const
from gaugehouse_shared.errors import in_words, require_version
from gaugehouse_shared.log_format.events import printable
from gaugehouse_shared.messages import frame

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..hardware import Port

_READ_BYTES = const(256)


class Console:
    def __init__(
        self,
        port: "Port",
        answer: "Callable[[str, list[str]], str | None]",
        answer_word: "Callable[[bytes], str]",
    ) -> None:
        """`answer` returns None to say that it is busy, and the host is to ask again."""
        self._port = port
        self._answer = answer
        self._answer_word = answer_word
        self._pending = b""
        self._last: tuple[object, bytes] = (None, b"")

    def hear(self, arrived: bytes) -> None:
        # Only the end of an over-long line can be a request.
        self._pending = self._pending[-frame.LONGEST_REQUEST :] + arrived.replace(b"\r", b"\n")

    def serve(self) -> bool:
        """Answer at most one line, so that a sample is never kept waiting. Return True if busy."""
        if b"\n" not in self._pending:
            arrived = self._port.read(_READ_BYTES)
            if not arrived:
                return False
            self.hear(arrived)
        self._pending = self._pending.lstrip(b"\n")
        end = self._pending.find(b"\n")
        if end >= 0:
            line = self._pending[:end]
            self._pending = self._pending[end + 1 :]
            reply = self._reply_to(line)
            if reply:
                self._port.write(reply)
        return True

    def _reply_to(self, line: bytes) -> bytes:
        request = frame.unpack_frame(line)
        if request is None:
            return self._answer_word(line.strip().lower()).replace("\n", "\r\n").encode()
        version, tag, verb, text = request
        if verb in frame.REPLIES:  # a link that echoes would have the logger answering itself
            return b""
        if request == self._last[0]:  # the reply was lost, and the work must not be done twice
            return self._last[1]
        self._last = (None, b"")  # the new reply may need its room
        try:
            require_version("request", version, frame.VERSION)
            answer = self._answer(verb, text.split())
            if answer is None:
                return frame.pack_frame(tag, "busy")
            reply = frame.pack_frame(tag, "ok", answer)
        except Exception as error:  # no request may stop the logging
            reply = frame.pack_frame(tag, "error", printable(in_words(error), 200))
        self._last = (request, reply)
        return reply
