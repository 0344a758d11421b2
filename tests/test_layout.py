import ast
import graphlib
import importlib.util
import re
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
# The host's rooms. Each may import only itself and those after it.
ROOMS = (
    "cli",
    "api",
    "report",
    "network",
    "station",
    "record",
    "develop",
    "bundle",
    "rating",
    "hydraulics",
    "formats",
    "base",
)
HOST = ROOT / "host" / "gaugehouse"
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


def import_graph():
    """Return what each module imports of the project: in functions and for typing too."""
    trees = {}
    for folder in MAY_IMPORT:
        for path, tree in modules(folder).items():
            parts = path.relative_to(ROOT / folder).with_suffix("").parts
            trees[".".join(parts).removesuffix(".__init__")] = ".".join(parts[:-1]), tree
    graph = {name: set() for name in trees}
    for name, (package, tree) in trees.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                graph[name] |= {alias.name for alias in node.names} & set(trees)
            elif isinstance(node, ast.ImportFrom):
                source = importlib.util.resolve_name(
                    "." * node.level + (node.module or ""), package
                )
                targets = (f"{source}.{alias.name}" for alias in node.names)
                graph[name] |= {t if t in trees else source for t in targets} & set(trees)
    return graph


def test_no_imports_go_in_a_circle():
    graph = import_graph()
    assert (
        "gaugehouse_firmware.logger" in graph["gaugehouse_firmware.visitor.requests"]
    )  # for typing only
    packages = {}
    for name, targets in graph.items():
        own = name.rpartition(".")[0]
        others = {target.rpartition(".")[0] for target in targets}
        packages.setdefault(own, set()).update(
            other for other in others if other != own and other.count(".") == own.count(".")
        )
    for each in (graph, packages):
        graphlib.TopologicalSorter(each).prepare()  # raises CycleError, naming the circle


def test_the_hosts_imports_only_go_down():
    def floor(module):
        room = [*module.split("."), "__init__"][1]
        return -1 if room.startswith("__") else ROOMS.index(room)

    upward = [
        (name, target)
        for name, targets in import_graph().items()
        for target in targets
        if {name.split(".")[0], target.split(".")[0]} == {"gaugehouse"}
        and floor(target) < floor(name)
    ]
    assert upward == []


def test_the_host_has_three_loose_modules_and_no_two_names_alike():
    assert {path.stem for path in HOST.glob("*.py")} == {"__init__", "__main__", "api"}
    names = [p.parent.name if p.stem == "__init__" else p.stem for p in HOST.glob("*/**/*.py")]
    stems = [re.sub("(ings?|s)$", "", name) for name in names]
    assert [name for name, stem in zip(names, stems, strict=True) if stems.count(stem) > 1] == []


def packages():
    return [path for folder in MAY_IMPORT for path in (ROOT / folder).rglob("__init__.py")]


def test_no_package_is_a_heap_of_modules():
    assert [p.parent.name for p in packages() if len(list(p.parent.glob("[a-z]*.py"))) > 15] == []


def test_each_package_says_where_to_start_reading():
    for path in packages():
        text = path.read_text(encoding="utf-8")
        start = re.search(r"Start with `(\w+)`", ast.get_docstring(ast.parse(text)))
        assert start, path
        assert any(path.parent.glob(f"{start[1]}*")) or f"def {start[1]}(" in text, path


def test_each_room_has_its_folder_of_tests():
    assert [r for r in ROOMS if r != "api" and not any(ROOT.glob(f"tests/{r}/**/test_*.py"))] == []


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
