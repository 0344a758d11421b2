"""What differs on Windows. `tools/run.py windows` runs these there, and they hold everywhere."""

import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from gaugehouse.base import writing
from gaugehouse.base.system import is_console
from gaugehouse.network.office.pagers import by_command
from gaugehouse.station.install.firmware_image import precompile
from gaugehouse.station.link.socket_port import SocketPort
from support import read_rows, write, write_stages

COMMAND = [sys.executable, "-m", "gaugehouse"]


def test_nobody_is_asked_through_the_null_device():
    with open(os.devnull, encoding="utf-8") as null:
        assert not is_console(null)


def test_an_argument_stays_as_it_was_typed():
    typed = "~ cost $$5, %OS% $PATH *"
    line = [*COMMAND, "site", "new", "A", "--id", "A", "--name", typed]
    subprocess.run(line, check=True, capture_output=True)
    assert typed in Path("A/site.toml").read_text("utf-8")


def test_a_closed_pipe_ends_a_command_quietly(linear):
    line = [*COMMAND, "compute", linear, write_stages("h.csv", [1.0] * 20_000)]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.read(10)
        process.stdout.close()
        assert b"Error" not in process.stderr.read()


def test_a_port_that_is_not_there_is_refused_in_words(run):
    said = run("status", "--port", "COM33", fails="COM33").err
    assert "FileNotFoundError" not in said
    assert "Errno" not in said


def test_a_receiver_says_why_it_cannot_reach_its_broker(run):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        url = f"mqtt://127.0.0.1:{unused.getsockname()[1]}"
        line = [*COMMAND, "receive", "office", "--broker", url, "--for", "4 s"]
        assert b"refused" in subprocess.run(line, capture_output=True).stderr


def test_firmware_compiles_in_a_folder_outside_the_code_page():
    (folder := Path("Łukasz 水").resolve()).mkdir()
    assert precompile(write(folder / "a.py", "x = 1\n"), folder / "a.mpy").startswith(b"M")


def test_an_alarm_command_reads_its_notice_in_any_code_page():
    script = "import sys; open('got', 'wb').write(sys.stdin.buffer.read())"
    Path("O'Brien's").mkdir()
    path = write(Path("O'Brien's", "page.py"), script)
    assert by_command(f'"{sys.executable}" "{path}"').send({"text": "5 m³/s"}) == ""
    assert json.loads(Path("got").read_text("ascii")) == {"text": "5 m³/s"}


@pytest.mark.skipif(os.name != "nt", reason="only Windows has batch files")
def test_an_alarm_command_may_be_a_batch_file_and_have_backslashes():
    write("notify.bat", "@echo %1 %2> got\n")
    assert by_command(r"notify DOM\user O'Brien").send({}) == ""
    assert Path("got").read_text("ascii").split() == [r"DOM\user", "O'Brien"]


def test_the_simulators_socket_is_read_in_blocks():
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = SocketPort(f"socket://127.0.0.1:{server.getsockname()[1]}", timeout=10)
        with port, server.accept()[0] as station:
            station.sendall(bytes(500))
            port.read(1)
            assert port.in_waiting == 499


@pytest.mark.parametrize(
    ("station", "words"), [("AB1", "cannot tell that id"), ("aux", "no file named aux")]
)
def test_an_id_that_cannot_have_a_file_of_its_own_is_not_paired(run, station, words):
    Path("keys").mkdir()
    write("keys/Ab1.json", "another station's key")
    uplink = '[uplink]\nlink = "sim7080"\nport = 2\nbroker = "mqtt://127.0.0.1:1"\n'
    write(
        "s.toml", f'format = 1\nid = "{station}"\n[stage]\ndriver = "sdi12"\nunit = "m"\n{uplink}'
    )
    run("sim", "s", "--config", "s.toml", "--exit")
    run("pair", "--port", "sim:s", fails=words)
    assert [p.read_text("utf-8") for p in Path("keys").iterdir()] == ["another station's key"]


def test_a_site_is_not_named_after_a_device(run):
    run("site", "new", "site", "--id", "CON", fails="CON")
    assert not Path("site/site.toml").exists()


def test_a_visit_ends_well_while_excel_holds_its_csv(run, sim, linear, monkeypatch):
    port = sim("--station", "A", "--stage", 0.5).port
    visit = "visit", "--port", port, "--staff", 0.5, "--yes", "--rating", linear
    run(*visit)
    before, put_in_place = read_rows("A.csv"), writing.put_in_place

    def held(draft, target):
        if target.name == "A.csv":
            raise PermissionError(13, "Permission denied")
        return put_in_place(draft, target)

    with monkeypatch.context() as patch, open("A.csv", encoding="utf-8"):
        if os.name != "nt":  # where an open file can be replaced
            patch.setattr(writing, "put_in_place", held)
        said = run(*visit).out
    assert "Only that file is stale" in said
    assert "The station is logging" in said
    assert read_rows("A.csv") == before
    run("download", "--port", port, "-o", "A.csv")
    assert len(read_rows("A.csv")) > len(before)


def test_a_simulated_station_keeps_its_water_and_rating_between_commands(run, linear):
    run("sim", "my station", "--stage", 0.3, "--exit")
    assert "a new one" not in run("push", linear, "--port", "sim:my station").err
    assert "a new one is made" in run("status", "--port", "sim:my statoin").err
    said = run("watch", "--count", 1, "--port", "sim:my station").out
    assert "stage 0.300 m" in said
    assert "discharge 3 m³/s" in said
