import ast
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from support import ROOT

MAY_IMPORT = {
    "shared": {"gaugehouse_shared"},
    "firmware": {"gaugehouse_shared", "gaugehouse_firmware"},
    "boards": {"gaugehouse_shared", "gaugehouse_firmware", "gaugehouse_boards", "machine"},
    "host": {"gaugehouse_shared", "gaugehouse"},
}
UNIX_ONLY = {"fcntl", "pty", "tty", "termios", "signal", "resource"}


def imported(nodes):
    names = set()
    for node in nodes:
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and not node.level:
            names.add(node.module)
    return {name.split(".")[0] for name in names}


def modules(folder):
    return {
        path: ast.parse(path.read_text(encoding="utf-8")) for path in (ROOT / folder).rglob("*.py")
    }


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_follow_the_layout(folder):
    forbidden = set().union(*MAY_IMPORT.values()) - MAY_IMPORT[folder]
    assert [
        path.name for path, tree in modules(folder).items() if imported(ast.walk(tree)) & forbidden
    ] == []


def test_the_measuring_path_has_no_floats():
    for path, tree in (modules("shared") | modules("firmware")).items():
        floats = [
            n
            for n in ast.walk(tree)
            if isinstance(n, ast.Div) or isinstance(getattr(n, "value", 0), float)
        ]
        assert not floats or path.name == "telemetry.py", path


def test_the_host_needs_nothing_of_unix_to_load():
    assert [
        path.name for path, tree in modules("host").items() if imported(tree.body) & UNIX_ONLY
    ] == []


def test_the_wheel_carries_all_that_the_demo_and_the_reports_need():
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", Path.cwd()],
        cwd=ROOT,
        check=True,
        capture_output=True,
    )
    (wheel,) = Path().glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        packed = set(archive.namelist())
    sources = (
        path
        for folder in MAY_IMPORT
        for path in (ROOT / folder).rglob("*.*")
        if path.suffix != ".pyc"
    )
    assert {Path(*path.relative_to(ROOT).parts[1:]).as_posix() for path in sources} <= packed
