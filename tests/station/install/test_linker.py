"""A linked program does what its source does."""

import sys
import traceback

import pytest

from gaugehouse.station.install.linker import link
from support import write

SOURCES = {
    "gaugehouse_a.__init__": 'NAME = "tarn"',
    "gaugehouse_a.limits": """
from .compat import const
LOW = const(-3)
HIGH = const(LOW * -4)
LONG = "a text that is shared"
def unused(): return "never called"
def clamp(value, most=HIGH): return max(LOW, min(value, most))
""",
    "gaugehouse_a.parts.base": """
class Base:
    size = 2
    def __init__(self): self._shared, self._own = 5, 7
    def own(self): return self._own
""",
    "gaugehouse_a.whole": "def double(value): return 2 * value",
    "gaugehouse_a.entry": '''"""Words."""
import json
from . import NAME, limits as ends, whole
from .limits import LONG, LOW, clamp
from .parts.base import Base
TYPE_CHECKING = False
if TYPE_CHECKING:
    from nowhere import Nothing
class Derived(Base):
    def clamp(self, json: "Nothing") -> int:
        """A method and an argument that are named as globals are."""
        self._mine: int = 1
        return clamp(json, most=self._shared) + self._mine + self.own() + self.size
def run():
    held = [whole][0]
    return json.dumps([Derived().clamp(9), LOW ** 2, ends.clamp(99), held.double(ends.HIGH),
                       LONG, f"{{{NAME!r}}} {10:03x}"])
def crash():
    pass

    raise ValueError
''',
}


def test_it_runs_as_written_and_holds_only_what_it_uses(monkeypatch):
    linked = link(SOURCES, ["gaugehouse_a.entry"])
    for name, (_, text) in linked.items():
        write(f"{name}.py", text)
        monkeypatch.delitem(sys.modules, name, raising=False)
    monkeypatch.syspath_prepend(".")
    entry = __import__("_0")
    assert entry.run() == """[15, 9, 12, 24, "a text that is shared", "{'tarn'} 00a"]"""
    with pytest.raises(ValueError) as raised:  # noqa: PT011
        entry.crash()
    assert traceback.extract_tb(raised.tb)[-1].lineno == 21
    everything = "".join(text for _, text in linked.values())
    assert [word for word in ("never", "Words", "HIGH", "nowhere") if word in everything] == []
    assert len(linked) == 4
