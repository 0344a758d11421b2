"""Runs the commands that the manual shows, and holds its tables to the code."""

import re
import shlex
import shutil
import textwrap
from pathlib import Path

import click
import pytest

import gaugehouse
from gaugehouse.base.flag_words import MEANINGS, NAMES
from gaugehouse.cli import gaugehouse as commands
from gaugehouse.station.setup.sensor_models import MODELS
from gaugehouse_shared.cures import KINDS
from support import EXAMPLES, ROOT, write

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
STEP = re.compile(
    r"`(?P<name>[\w./-]+)`:\n\n *```(?:csv|toml)\n(?P<text>.*?)^ *```"
    r"|^ *```sh\n(?P<lines>.*?)^ *```"
    r"|You see (?P<seen>[^\n]*)",
    re.M | re.S,
)


def blocks(page, language):
    return re.findall(
        rf"^ *```{language}\n(.*?)^ *```", page.read_text(encoding="utf-8"), re.M | re.S
    )


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "sh") + blocks(p, "python")], ids=lambda p: p.stem
)
def test_the_commands_on_a_page_run(run, demo_folder, page):
    """A block that follows a file's name is saved. What "You see" quotes must be printed."""
    for folder in (EXAMPLES, demo_folder):
        shutil.copytree(folder, ".", dirs_exist_ok=True)
    printed = ""
    for step in STEP.finditer(page.read_text(encoding="utf-8")):
        if step["seen"]:
            assert [q for q in re.findall('"([^"]*)"', step["seen"]) if q not in printed] == []
        elif step["name"]:
            write(step["name"], textwrap.dedent(step["text"]))
        else:
            printed = ""
            for line in step["lines"].splitlines():
                program, *words = shlex.split(line, comments=True)
                assert program == "gaugehouse"
                result = run(*words)
                printed += result.out + result.err
    for code in blocks(page, "python"):
        exec(code, {})


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.stem)
def test_a_line_means_the_same_in_bash_and_powershell(page):
    lines = "".join(blocks(page, "sh") + blocks(page, "text")).splitlines()
    for line in (line for line in lines if line.strip().startswith("gaugehouse ")):
        bare = re.sub(r'"[^"$`!\\]*"| #.*', "", line)
        assert not re.search(r"""[&|<>;$`'"(){}*?\\]| [@~]""", bare), line


def test_help_lists_every_command_and_explains_every_option(run):
    listed = re.findall(r"^  ([a-z][\w-]*)  ", run("--help").out, re.M)
    assert sorted(listed) == sorted(commands.commands)

    def unexplained(command):
        own = [p.name for p in command.params if isinstance(p, click.Option) and not p.help]
        inner = command.commands.values() if isinstance(command, click.Group) else ()
        return sum(map(unexplained, inner), own)

    assert unexplained(commands) == []


def test_every_option_that_the_manual_names_exists():
    def options(command):
        own = {name for parameter in command.params for name in parameter.opts}
        inner = command.commands.values() if isinstance(command, click.Group) else ()
        return own.union(*map(options, inner))

    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", text)) <= options(commands) | {"--help"}
    assert [name for name in commands.commands if not re.search(rf"[` ]{name}[` ]", text)] == []


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(
            r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
        ):
            path = Path(page.parent, target)
            assert path.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
                assert anchor in [h.lower().replace(" ", "-") for h in headings], (
                    page.name,
                    anchor,
                )


def test_every_flag_and_public_name_is_explained():
    table = re.findall(
        r"^\| `(\w+)` \| (\d+) ", (ROOT / "docs/flags.md").read_text(encoding="utf-8"), re.M
    )
    used = [(name, str(bit)) for bit, name in enumerate(NAMES) if name != f"flag_{bit}"]
    assert table == used
    assert list(MEANINGS) == [name for name, _ in used]
    text = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert [name for name in gaugehouse.__all__ if f"`{name}" not in text] == []


def test_the_files_that_a_contributor_is_sent_to_exist():
    named = re.findall(r"`([\w/]+/[\w.]*)`", (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8"))
    assert len(named) > 15
    assert [
        name
        for name in named
        if not any(ROOT.glob(f"*/gaugehouse*/{name}")) and not (ROOT / name).exists()
    ] == []


def test_every_finding_and_sensor_model_is_explained():
    text = (ROOT / "docs/findings.md").read_text(encoding="utf-8")
    table = re.findall(r"^\| `(\w+)` \| (\d+) \| (\w+)", text, re.M)
    assert table == [(kind, str(bit), severity) for bit, (kind, severity, _) in enumerate(KINDS)]
    text = (ROOT / "docs/station-file.md").read_text(encoding="utf-8")
    assert [name for name in MODELS if f"`{name}`" not in text] == []
