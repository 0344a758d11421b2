"""Builds the one file that holds a board's firmware, precompiled."""

import ast
import importlib.util
import json
import re
import struct
import subprocess
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from gaugehouse_shared import tables

from ...base.errors import GaugehouseError

BOARD_PACKAGES = ("gaugehouse_shared", "gaugehouse_firmware", "gaugehouse_boards")
# What `os.uname().machine` must mention.
BOARDS = {
    "pico": "Pico with RP2040",
    "pico2": "Pico2 with RP2350",
    "esp32": "with ESP32",
    "picow": "Pico W with RP2040",
    "pico2w": "Pico 2 W with RP2350",
}
_NOT_ON_BOARD = (
    "gaugehouse_boards/sim/",
    "gaugehouse_boards/boot.py",
    "gaugehouse_boards/main.py",
    "gaugehouse_firmware/hardware.py",
)
_PRIVATE = re.compile(r"\b_[A-Za-z]\w*")
# From files, because a module keeps its literals on the heap for good.
_READY_MADE_TABLES = """
from array import array
LOG = array("i", open("/firmware/log.bin", "rb").read())
EXP = array("i", open("/firmware/exp.bin", "rb").read())
"""


def package_folder(name: str) -> Path:
    spec = importlib.util.find_spec(name)
    assert spec is not None
    assert spec.origin is not None
    return Path(spec.origin).parent


def board_files(board: str) -> dict[str, bytes]:
    """Return what a board needs, in an order in which a power cut does no harm."""
    folder = package_folder("gaugehouse_boards")
    scripts = {name: (folder / name).read_bytes() for name in ("main.py", "boot.py")}
    return {"firmware.bin": build_image(board), **scripts}


def precompile(source: Path, target: Path) -> bytes:
    import mpy_cross

    arguments = ["-o", str(target), "-s", source.name, str(source)]
    compiler = mpy_cross.run(*arguments, stderr=subprocess.PIPE)
    _, complaint = compiler.communicate()
    if compiler.returncode:
        raise GaugehouseError(f"mpy-cross cannot compile {source}: {complaint.decode()}")
    return target.read_bytes()


@cache
def _names_to_keep(source: str) -> set[str]:
    """Return the private names of a module that another may use, or that its strings hold."""
    kept = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ClassDef) and node.bases:
            return set(_PRIVATE.findall(source))  # it shares its objects with another module
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self":
            kept.add(node.attr)
        elif isinstance(node, ast.Constant | ast.ImportFrom):
            kept.update(_PRIVATE.findall(ast.unparse(node)))
    return kept


def _with_short_names(source: str, kept: set[str]) -> str:
    """Number a module's own private names. Its lines keep their places.

    MicroPython holds each distinct name on the heap for good, and searches them at each import.
    """
    own = sorted(set(_PRIVATE.findall(source)) - kept)
    short = {name: f"_{number}" for number, name in enumerate(own)}
    return _PRIVATE.sub(lambda found: short.get(found[0], found[0]), source)


def _sources(board: str) -> dict[str, str]:
    others = [other for other in BOARDS if not board.startswith(other)]
    others += ["wifi", "sockets"] * (board in ("pico", "pico2"))
    left_out = (*_NOT_ON_BOARD, *(f"gaugehouse_boards/{other}.py" for other in others))
    sources = {
        name: path.read_text(encoding="utf-8")
        for folder in map(package_folder, BOARD_PACKAGES)
        for path in sorted(folder.rglob("*.py"))
        if not (name := path.relative_to(folder.parent).as_posix()).startswith(left_out)
    }
    return sources | {"gaugehouse_shared/tables.py": _READY_MADE_TABLES}


@cache
def _compiled(file_name: str, text: str) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, file_name)
        source.write_text(text, encoding="utf-8")
        return precompile(source, source.with_suffix(".mpy"))


def _contents(board: str) -> Iterator[tuple[str, bytes]]:
    sources = _sources(board)
    kept = {name for text in sources.values() for name in _names_to_keep(text)}
    for name, text in sources.items():
        module = _compiled(Path(name).name, _with_short_names(text, kept))
        yield f"/{name.removesuffix('.py')}.mpy", module
    for name, table in (("log", tables.LOG), ("exp", tables.EXP)):
        yield f"/{name}.bin", struct.pack(f"<{len(table)}i", *table)


def build_image(board: str) -> bytes:
    """Return a line of JSON that says where each module is, and then the modules."""
    index, modules = {}, b""
    for name, content in _contents(board):
        index[name] = (len(modules), len(content))
        modules += content
    return json.dumps([board, index], separators=(",", ":")).encode() + b"\n" + modules
