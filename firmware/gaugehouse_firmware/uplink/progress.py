"""How far an upload has come, and the one deadline that every wait of it is held to."""

from gaugehouse_shared.compat import const

_LONGEST_STEP_MS = const(250)


class Progress:
    """Its clock all but stops while a sample keeps the upload waiting."""

    def __init__(self, uptime_ms: int) -> None:
        self.now = self._until = self.step_began = 0
        self._seen = uptime_ms
        self.awaited = ""
        self.step = ""  # for `gaugehouse selftest`, as docs/formats.md lists them
        self.notes: dict[str, str] = {}  # what each step measured

    def tick(self, uptime_ms: int) -> None:
        self.now += min(uptime_ms - self._seen, _LONGEST_STEP_MS)
        self._seen = uptime_ms

    def is_overdue(self) -> bool:
        return self.now > self._until

    def allow(self, milliseconds: int, awaited: str) -> None:
        self._until, self.awaited = self.now + milliseconds, awaited

    def begin(self, step: str, milliseconds: int, awaited: str) -> None:
        self.step, self.step_began = step, self.now
        self.allow(milliseconds, awaited)

    def note(self, words: str) -> None:
        self.notes[self.step] = words
