"""Stock MicroPython on an emulated Pico. Needs PICO_UF2, and rp2040py on the PATH."""

import json
import os
import re
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from gaugehouse.bundle.assemble import assemble
from gaugehouse.station.link.serial_link import Link
from office import until
from support import ON_BOARD, column, on_micropython, rating_of, rating_text, read_rows, write

STATION = """format = 1
id = "EMU"
interval = "24 h"  # the emulator's clock races while the board idles
[stage]
driver = "voltage"
per_volt = 0.00001
offset = 1.5
"""


def emulator():
    image = os.environ.get("PICO_UF2")
    if not image:
        pytest.skip("PICO_UF2 does not name a MicroPython image")
    assert shutil.which("rp2040py"), "PICO_UF2 is set, but rp2040py is not on the PATH"
    return ["rp2040py", "micropython", "--image", image]


@pytest.fixture
def pico(monkeypatch):
    monkeypatch.setattr(Link.__init__, "__defaults__", ((1,) * 8 + (4,) * 15,))  # it is slow
    command = [*emulator(), "--pty"]
    environment = os.environ | {"PYTHONUNBUFFERED": "1"}
    with (
        open("emulator.log", "w") as log,
        subprocess.Popen(command, env=environment, stdout=log, stderr=log) as process,
    ):
        try:
            while not (port := re.search(r"listening on (\S+) ", Path("emulator.log").read_text())):
                assert process.poll() is None, "the emulator ended"
                time.sleep(0.2)
            yield port[1]
        finally:
            process.kill()


def test_deploy_push_download_and_upgrade(run, pico, capsys):
    run("deploy", "--port", pico, "--board", "esp32", fails="the board says: Raspberry Pi Pico")
    deployed = run(
        "deploy", "--port", pico, "--board", "pico", "--config", write("s.toml", STATION)
    )
    assert "it stored stage 1.500 m" in deployed.out
    faults = [line for line in deployed.out.splitlines() if line.startswith("Fault")]
    # The emulator has no clock chip, its ticks race, and its analog pin reads 0 V.
    assert [
        line for line in faults if not re.search("clock|an end of what|outside its range", line)
    ] == []
    stage = np.linspace(0.01, 5.12, 512)
    points = np.column_stack([stage, np.cumsum(np.random.default_rng(0).uniform(0.1, 1, 512))])
    table = f'[rating.table]\ninterpolation = "logarithmic"\npoints = {points.tolist()}'
    run("push", write("r.toml", rating_text(table)), "--port", pico)
    before = json.loads(run("status", "--port", pico, "--json").out)
    with capsys.disabled():
        print("free heap:", before["heap_bytes"])
    assert before["heap_bytes"] >= 90_000

    # No modem answers, but the attempt loads all of the uplink. The authority is of a usual size.
    write("ca.pem", f"-----BEGIN CERTIFICATE-----\n{'A' * 1900}\n-----END CERTIFICATE-----\n")
    uplink = '[uplink]\nlink = "sim7080"\nbroker = "mqtts://broker.example"\nca = "ca.pem"\n'
    run("configure", write("s.toml", STATION + uplink), "--port", pico)
    run("pair", "--port", pico)
    until(lambda: "modem does not answer" in run("status", "--port", pico).out, 200)
    heap = json.loads(run("status", "--port", pico, "--json").out)["heap_bytes"]
    with capsys.disabled():
        print("with the uplink:", heap)
    assert heap >= 70_000

    run("deploy", "--port", pico, "--board", "pico")
    after = json.loads(run("status", "--port", pico, "--json").out)
    assert (after["station"], after["rating"]) == ("EMU", before["rating"])
    assert after["log"]["id"] == before["log"]["id"]
    run("download", "--port", pico, "-o", "record.csv")
    rows = read_rows("record.csv")
    assert len(rows) >= after["log"]["count"] > before["log"]["count"]
    rated = [row for row in rows if row["discharge_m3s"]]
    assert column(rated, "discharge_m3s")[-1] == pytest.approx(points[149, 1], rel=1e-4)


def test_the_watchdog_is_fed_within_two_seconds_in_any_state_of_the_log(prepared, capsys):
    command = emulator()
    points = np.column_stack(
        [np.arange(1390) / 100, np.cumsum(np.random.default_rng(0).uniform(0.1, 1, 1390))]
    )
    table = '[rating.table]\ninterpolation = "logarithmic"\noffsets = -1\n'
    largest = assemble(rating_of(f"{table}points = {points.tolist()}"))
    assert len(largest.to_bytes()) > 29_000
    Path("prepared/largest.bundle").write_bytes(largest.to_bytes())
    on_micropython("log_states", "64M")
    images = sorted(Path().glob("*.img"))
    assert len(images) == 4
    for image in images:
        options = ["--littlefs", image, "-c", (ON_BOARD / "watchdog_gaps.py").read_text()]
        printed = subprocess.run([*command, *options], capture_output=True, text=True, timeout=900)
        assert "{" in printed.stdout, printed.stdout + printed.stderr
        longest = json.loads(printed.stdout[printed.stdout.index("{") :])
        with capsys.disabled():
            print(image.stem, "longest unfed, ms:", longest)
        assert max(longest.values()) < 2000
