"""How far an upload has come, and the one deadline that every wait of it is held to."""

from gaugehouse_shared.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..hardware import Task

_LONGEST_STEP_MS = const(250)
_CALM_SECONDS = const(5)  # an upload stands still from 3 s before a sample


class Progress:
    """Its clock all but stops while a sample keeps the upload waiting."""

    def __init__(self, uptime_ms: int) -> None:
        self.now = self._until = self.step_began = self._to_sample = 0
        self._seen = uptime_ms
        self.awaited = ""
        self.step = ""  # for `gaugehouse selftest`, as docs/formats.md lists them
        self.notes: dict[str, str] = {}  # what each step measured

    def tick(self, uptime_ms: int, seconds_to_sample: int) -> None:
        self._to_sample = seconds_to_sample
        self.now += min(uptime_ms - self._seen, _LONGEST_STEP_MS)
        self._seen = uptime_ms

    def await_calm(self) -> "Task[None]":
        """Let a sample that is near go first, before a second or two of work that cannot wait."""
        while (before := self._to_sample) <= _CALM_SECONDS:
            yield 100
            if self._to_sample > before:
                return

    def is_overdue(self) -> bool:
        return self.now > self._until

    def allow(self, milliseconds: int, awaited: str) -> None:
        self._until, self.awaited = self.now + milliseconds, awaited

    def begin(self, step: str, milliseconds: int, awaited: str) -> None:
        self.step, self.step_began = step, self.now
        self.allow(milliseconds, awaited)

    def note(self, words: str) -> None:
        self.notes[self.step] = words
