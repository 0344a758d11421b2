"""Lists what programs can rely on, one fact to a line, so that two releases can be compared.

Each v*.txt is this list as that release gave it. Never regenerate one. For a new release, run
test_surface.py with RECORD_SURFACE naming the new file.
"""

import inspect
import json
import shlex
import shutil

import click
import numpy as np

import gaugehouse
from gaugehouse.cli import gaugehouse as commands
from gaugehouse.station.link.client import connect
from gaugehouse_firmware.visitor.requests import Requests
from gaugehouse_shared.cures import KINDS
from gaugehouse_shared.flags import NAMES
from released.uplink_surface import keys_of, uplink_facts
from support import EXAMPLES, SAMPLES, START, iso, power_law, rating_text, write, write_stages

TABLES = (
    "compute r.toml h.csv",
    "compute r.toml h.csv --units us",
    "compute r.toml h.csv --staff h.csv",
    "compute unit-fall.toml two.csv",
    "compute unit-fall.toml fall.csv --engine logger",
    "daily r.toml h.csv",
    "daily r.toml h.csv --units us",
    "table r.toml",
    "check r.toml g.csv --csv",
    "shift list r.toml",
    "shift suggest r.toml g.csv",
    "section section.csv --slope 0.002",
    "extend fitted.toml --to 4.2 --survey section.csv",
    "slope-area reach.csv --as-gauging 3.9",
    "download -o - --archive a.sqlite --port PORT",
    "events a.sqlite",
    "screen faulty.csv",
    "correct list fixes.toml",
    "compute r.toml h.csv --corrections fixes.toml",
    "compute r.toml psi.csv --vented",
    "compute index-velocity.toml velocity.csv",
    "compute index-velocity.toml velocity.csv --units us",
    "daily r.toml h.csv --corrections fixes.toml",
    "daily index-velocity.toml velocity.csv --tide-filter",
    "table index-velocity.toml",
    "table unit-fall.toml",
    "table normal-fall.toml --ratios",
    "check index-velocity.toml index.csv --csv",
    "check unit-fall.toml g.csv --csv",
    "download -o - --archive channels.sqlite --port CHANNELS",
    "download -o - --archive channels.sqlite --port CHANNELS --units us",
)
DOCUMENTS = (
    "fit g.csv -o fitted.toml --json",
    "fit g.csv -o other.toml --method constant-fall --json",
    "fit g.csv -o other.toml --method normal-fall --json",
    "check r.toml g.csv --json",
    "slope-area reach.csv --json",
    "status --json --port PORT",
    "status --json --port CHANNELS",
    "fit g.csv -o other.toml --method limiting-fall --json",
    "fit g.csv -o other.toml --control 'weir width=6+-2' --json",
    "fit index.csv -o other.toml --method index-velocity --area areas.csv --json",
    "yearbook r.toml h.csv --area 10 --json",
    "yearbook r.toml h.csv --area 10 --json --units us",
    "battery station.toml --json",
)
REQUESTS = ("status", "space", "settings", "reading", "effect stage 100000")


def command_facts(command=commands, path="gaugehouse"):
    yield f"command {path}"
    arguments = [p for p in command.params if isinstance(p, click.Argument)]
    for place, argument in enumerate(arguments, 1):
        yield f"argument {path} {place} {argument.name}"
    needed = sorted(p.opts[-1] for p in command.params if p.required)
    yield f"needs {path}: {' '.join(needed)}".rstrip()
    for option in (p for p in command.params if isinstance(p, click.Option)):
        takes = "nothing" if option.is_flag else "values" if option.multiple else "a value"
        for spelling in option.opts:
            yield f"option {path} {spelling} takes {takes}"
        for choice in getattr(option.type, "choices", ()):
            yield f"choice {path} {option.opts[-1]} {choice}"
        if isinstance(option.default, str | int | float):
            yield f"default {path} {option.opts[-1]} {option.default}"
        if option.envvar:
            yield f"variable {path} {option.envvar}"
    for name, inner in getattr(command, "commands", {}).items():
        yield from command_facts(inner, f"{path} {name}")


def _write_inputs():
    shutil.copytree(EXAMPLES, ".", dirs_exist_ok=True)
    write("r.toml", rating_text(power_law() + "standard_error = 0.03"))
    write_stages("h.csv", [1.0] * 100)
    write_stages("two.csv", [3.0], aux_m=[2.5])
    write_stages("fall.csv", [3.0], fall_m=[0.5])
    rows = ["time,stage_m,discharge_m3s,fall_m"]
    for row, stage in enumerate(np.linspace(0.5, 3, 24)):
        fall = 0.6 + row * 7 % 5 / 10
        flow = 10 * (stage - 0.2) ** 1.5 * fall**0.5
        rows.append(f"{iso(START + row * 86400)},{stage:.3f},{flow:.3g},{fall:.1f}")
    write("g.csv", "\n".join(rows))
    write_stages("faulty.csv", [1 + row / 500 + (row == 50) for row in range(100)])
    write_stages("velocity.csv", [2.0] * 600, velocity_m_s=[0.5] * 600)
    write("psi.csv", f"time,pressure_psi\n{iso(START)},1.4\n")
    write("areas.csv", "stage_m,area_m2\n0,10\n4,50\n")
    rows = ["time,stage_m,discharge_m3s,index_velocity_m_s"]
    for row in range(24):
        stage, index = 1 + row * 7 % 10 / 5, 0.1 + row / 20
        flow = (10 + 10 * stage) * (0.9 * index + row % 3 / 200)
        rows.append(f"{iso(START + row * 86400)},{stage:.2f},{flow:.4g},{index:.2f}")
    write("index.csv", "\n".join(rows))
    shutil.copy(SAMPLES / "corrections-v1/corrections.toml", "fixes.toml")


def output_facts(run, sim):
    _write_inputs()
    run("push", "r.toml", "--port", sim().port)
    ports = {"PORT": sim("--replay", "h.csv").port}
    channels = ("--config", SAMPLES / "v2/station.toml", "--replay", "h.csv")
    ports["CHANNELS"] = sim(*channels, folder="channels").port

    def printed(line):
        return run(*[ports.get(word, word) for word in shlex.split(line)]).out

    for line in DOCUMENTS:
        yield from (f"key {line}: {key}" for key in keys_of(json.loads(printed(line))))
    for line in TABLES:
        header = printed(line).splitlines()[0]
        yield from (f"column {line}: {n} {name}" for n, name in enumerate(header.split(","), 1))
    with connect(ports["PORT"]) as logger:
        for line in REQUESTS:
            reply = json.loads(logger.link.ask(*line.split()))
            yield from (f"reply {line}: {key}" for key in keys_of(reply))


def _parameter_facts(name, function):
    parameters = inspect.signature(function).parameters.values()
    for place, each in enumerate(parameters, 1):
        where = "keyword" if each.kind == each.KEYWORD_ONLY else place
        default = "" if each.default is each.empty else f" = {each.default!r}"
        yield f"parameter {name} {where} {each.name}{default}"
    yield f"needs {name}: {' '.join(p.name for p in parameters if p.default is p.empty)}".rstrip()


def protocol_facts():
    # A bit that is yet to get a meaning is named for its number.
    yield from (f"flag {bit} {name}" for bit, name in enumerate(NAMES) if name != f"flag_{bit}")
    yield from (f"finding {bit} {kind[0]} {kind[1]}" for bit, kind in enumerate(KINDS))
    for name, method in vars(Requests).items():
        if name.startswith("do_"):
            words = list(inspect.signature(method).parameters.values())[1:]
            least = sum(word.default is word.empty for word in words)
            yield from (f"request {name[3:]} takes {n}" for n in range(least, len(words) + 1))


def _attributes(value):
    return [name for name in dir(value) if not name.startswith("_")]


def python_facts():
    _write_inputs()
    for name in gaugehouse.__all__:
        yield f"name {name}"
        if name != "GaugehouseError":
            yield from _parameter_facts(name, getattr(gaugehouse, name))
    yield from _parameter_facts("Gaugings.of", gaugehouse.Gaugings.of)
    gaugings, readings = gaugehouse.read_gaugings("g.csv"), gaugehouse.read_stages("h.csv")
    rating = gaugehouse.load_rating("r.toml")
    flows = gaugehouse.compute(rating, readings)
    results = {
        "read_gaugings": gaugings,
        "read_stages": readings,
        "load_rating": rating,
        "ReadOptions": gaugehouse.ReadOptions(),
        "check": gaugehouse.check(rating, gaugings),
        "compute": flows,
        "daily": gaugehouse.daily(flows),
        "slope_area": gaugehouse.slope_area("reach.csv"),
        "read_pressures": gaugehouse.read_pressures("psi.csv", vented=True),
        "yearbook": gaugehouse.yearbook(flows)[0],
    }
    for name, result in results.items():
        yield from (f"result {name} has {attribute}" for attribute in _attributes(result))


def surface(run, sim, remote, broker):
    offline = {*command_facts(), *protocol_facts(), *python_facts(), *output_facts(run, sim)}
    return offline | set(uplink_facts(run, remote, broker))
