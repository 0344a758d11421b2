"""Installing and upgrading on an emulated Pico, through a real serial port and mpremote."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from emulated import EmulatedSite, need
from gaugehouse.bundle.assemble import assemble
from gaugehouse.station.link.serial_link import Link
from support import column, on_micropython, rating_of, rating_text, read_rows, released_tree, write

STATION = """interval = "24 h"
[stage]
driver = "voltage"
per_volt = 1
"""


@pytest.fixture(autouse=True)
def _with_patience(monkeypatch):
    need("pico")
    monkeypatch.setattr(Link.__init__, "__defaults__", ((1,) * 8 + (4,) * 15,))  # it is slow


def table(count, more=""):
    flows = np.cumsum(np.random.default_rng(0).uniform(0.1, 1, count))
    points = np.column_stack([np.arange(1, count + 1) / 100, flows]).tolist()
    return f'[rating.table]\ninterpolation = "logarithmic"\n{more}points = {points}', flows


def released_files(commit):
    """Return what that release's `deploy` put on a Pico."""
    folders = [
        str(released_tree(commit) / name) for name in ("host", "shared", "firmware", "boards")
    ]
    module = (
        "gaugehouse.station.firmware_image" if commit == "828d41f" else "gaugehouse.firmware_image"
    )
    code = (
        f"from {module} import *\nfor n, c in board_files('pico').items(): open(n, 'wb').write(c)"
    )
    subprocess.run(
        [sys.executable, "-c", code], env=os.environ | {"PYTHONPATH": ":".join(folders)}, check=True
    )
    return {name: Path(name).read_bytes() for name in ("firmware.bin", "main.py", "boot.py")}


@pytest.mark.parametrize("commit", [None, "ad79683", "828d41f"])
def test_deploy_on_a_bare_board_and_over_each_release(run, commit, capsys):
    from tools.emulator.board import open_files
    from tools.emulator.station import on_a_terminal

    files = open_files("pico")
    for name, content in released_files(commit).items() if commit else ():
        with files.open(name, "wb") as file:
            file.write(content)
    points, flows = table(512)
    with (
        EmulatedSite("pico", STATION, bytes(files.context.buffer)) as site,
        on_a_terminal(site.board) as port,
    ):
        if commit:
            run("configure", "s.toml", "--port", port)
        else:
            run(
                "deploy",
                "--port",
                port,
                "--board",
                "esp32",
                fails="the board says: Raspberry Pi Pico",
            )
            deployed = run("deploy", "--port", port, "--board", "pico", "--config", "s.toml").out
            assert "it stored stage 1.000 m" in deployed
            assert "Fault" not in deployed
        run("push", write("r.toml", rating_text(points)), "--port", port)
        before = json.loads(run("status", "--port", port, "--json").out)
        run("deploy", "--port", port, "--board", "pico")
        after = json.loads(run("status", "--port", port, "--json").out)
        run("download", "--port", port, "-o", "record.csv")
    with capsys.disabled():
        print("free heap:", before["firmware"], before["heap_bytes"], "then", after["heap_bytes"])
    assert after["heap_bytes"] >= 100_000
    assert (after["station"], after["rating"], after["faults"]) == ("A", before["rating"], [])
    assert after["log"]["id"] == before["log"]["id"]
    rows = read_rows("record.csv")
    assert len(rows) >= after["log"]["count"] > before["log"]["count"]
    expected = np.interp(column(rows, "stage_m")[-1], np.arange(1, 513) / 100, flows)
    assert column(rows, "discharge_m3s")[-1] == pytest.approx(expected, rel=1e-4)


def test_the_watchdog_is_fed_within_two_seconds_in_any_state_of_the_log(prepared, capsys):
    largest = write("largest.toml", rating_text(table(1390, "offsets = -1\n")[0]))
    bundle = assemble(rating_of(table(1390, "offsets = -1\n")[0])).to_bytes()
    assert len(bundle) > 29_000
    Path("prepared/largest.bundle").write_bytes(bundle)
    on_micropython("log_states", "64M")
    images = sorted(Path().glob("*.img"))
    assert len(images) == 4
    for image in images:
        with EmulatedSite("pico", STATION, image.read_bytes()) as site:
            site.plug()
            for request in ("status", "space", "try flash"):
                site.request(*request.split())
            for line in ("watch --count 1", f"push {largest} --force"):
                assert site.run(line).status == 0
            for request in (("read", "records 0"), ("downloaded", "0"), ("measure", "log")):
                site.request(*request)
            site.wait(5)
        with capsys.disabled():
            print(image.stem, "longest unfed, ms:", site.board.longest_unfed_ms)
        assert 1000 < site.board.longest_unfed_ms < 2000
