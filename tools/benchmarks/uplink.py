"""What an upload costs a station, and what a large network costs the receiver."""

import contextlib
import math
import os
import select
import shutil
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import mean

from gaugehouse.base.times import DAY, format_time
from gaugehouse.cli.demo.broker import free_port
from gaugehouse.network.connection import Connection
from gaugehouse.network.intake import open_upload
from gaugehouse.network.keys import Key, load_key, save_key
from gaugehouse.record.archive.database import open_archive
from gaugehouse.station.setup.broker_url import parse_broker
from gaugehouse_shared.messages import signing
from gaugehouse_shared.quantities import EPOCH_UNIX
from gaugehouse_shared.record import Record

from .common import GAUGEHOUSE, ROOT, Unavailable

_STATIONS = 1000
_UPLINK = '[uplink]\nlink = "wifi"\nbroker = "{}"\nuser = "EXAMPLE"\npassword = "{}"\n'
_UPLINK += "[alarms]\nstage_above = 2.4\n"
_YEAR_OF_RECORDS = 365 * 96


@contextlib.contextmanager
def _running(*command: str | Path, ready: str) -> Iterator[str]:
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdout=pipe, stderr=subprocess.STDOUT, text=True) as process:
        try:
            assert process.stdout
            line = next(line for line in process.stdout if ready in line)
            threading.Thread(target=process.stdout.read, daemon=True).start()
            yield line.split()[-1]
        finally:
            process.kill()


def _relay(listener: socket.socket, port: int, counts: list[int]) -> None:
    """Pass each connection on to the broker, and count its bytes both ways."""
    with contextlib.suppress(OSError):
        while True:
            with listener.accept()[0] as near, socket.create_connection(("127.0.0.1", port)) as far:
                count = 0
                while data := (source := select.select([near, far], [], [])[0][0]).recv(4096):
                    (far if source is near else near).sendall(data)
                    count += len(data)
                counts.append(count)


def _hourly_uploads(url: str, port: int) -> tuple[list[int], list[bytes]]:
    counts: list[int] = []
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=_relay, args=(listener, port, counts), daemon=True).start()
        uplink = _UPLINK.format(f"mqtt://127.0.0.1:{listener.getsockname()[1]}", "x" * 20)
        Path("s.toml").write_text((ROOT / "docs/examples/station.toml").read_text() + uplink)
        rows = (
            f"{format_time(1780272000 + 900 * n)},{1 + n / 200 + n * n % 7 / 1000:.3f}\n"
            for n in range(288)
        )
        Path("h.csv").write_text("time,stage_m\n" + "".join(rows))
        with _running(GAUGEHOUSE, "sim", "s", "--config", "s.toml", ready="port:") as wire:
            for job in (["pair"], ["push", str(ROOT / "docs/examples/power-law.toml"), "--force"]):
                subprocess.run([GAUGEHOUSE, *job, "--port", wire], capture_output=True, check=True)
        watcher = Connection(parse_broker(url), None, [signing.topic("+", "up")])
        counts.clear()
        with _running(GAUGEHOUSE, "sim", "s", "--replay", "h.csv", ready="replayed"):
            # The first have Home Assistant's announcements, and the events of setting up.
            return counts[2:], [message for _, message in watcher.messages(1)]


def _archives_of_a_year(first_upload: bytes, key: bytes) -> None:
    """Give each station the example's archive as it began, after a year of other records."""
    upload = open_upload(key, "EXAMPLE", first_upload)
    start, records = upload.clock - DAY, []
    for number in range(-_YEAR_OF_RECORDS, 0):
        records.append(record := Record(start + 900 * number, 100_000 + number % 977))
        record.number, record.discharge, record.battery = number, 500_000 + number % 911, 1250
    with open_archive(Path("year.sqlite")) as archive:
        archive.admit(upload.log, "", upload.units, upload.time_zone)
        archive.add_records(upload.log, records)
    for number in range(_STATIONS):
        shutil.copy("year.sqlite", f"office/S{number}.sqlite")
    os.sync()


def _seconds_for_all(url: str, key: bytes, usual: bytes, last: bytes) -> tuple[float, float]:
    """Return the seconds until all are stored, and from the last one to its notice."""
    connection = Connection(parse_broker(url), None, [signing.topic("+", "down/ack")])
    started, waiting = time.time(), _STATIONS
    for number in range(_STATIONS):
        source = last if number == _STATIONS - 1 else usual
        counter, payload = signing.unsealed(key, signing.UPLOAD, "EXAMPLE", source)
        message = signing.sealed(bytes(32), signing.UPLOAD, f"S{number}", counter, payload)
        connection.publish(signing.topic(f"S{number}", "up"), message)
    sent = time.time()
    while waiting and time.time() < started + 600:
        waiting -= len(list(connection.messages(0.05)))
    paged = Path("paged").stat().st_mtime if Path("paged").exists() else math.nan
    return time.time() - started, paged - sent


def _large_network(mosquitto: str, url: str, key: bytes, uploads: list[bytes]) -> Iterator[str]:
    """The first round sets the stations up. In the second, the last to upload is in flood."""
    _archives_of_a_year(uploads[0], key)
    flood = next(each for each in uploads if open_upload(key, "EXAMPLE", each).alarms)
    hook = "import sys; 'HIGH' in sys.stdin.read() and open('paged', 'w')"
    receive = "receive", "office", "--broker", url, "--on-alarm", f'"{sys.executable}" -c "{hook}"'
    # The receiver's clock is the uploads', or it would page each station for its clock.
    lag = time.time() - open_upload(key, "EXAMPLE", uploads[1]).clock - EPOCH_UNIX
    start = f"import time; now = time.time; time.time = lambda: now() - {lag}; "
    start += "from gaugehouse.cli import main; main()"
    with (
        _running(mosquitto, "-c", "m.conf", ready="running"),
        _running(sys.executable, "-c", start, *receive, ready="Listening"),
    ):
        _seconds_for_all(url, key, uploads[0], uploads[0])
        stored, paged = _seconds_for_all(url, key, uploads[1], flood)
    yield (
        f"an upload from each of {_STATIONS:,} stations, with a year in each archive: stored in "
        f"{stored:.1f} s; the alarm of the last is paged in {paged:.2f} s"
    )


def measure(scratch: Path) -> Iterator[str]:
    if not (mosquitto := shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin")):
        raise Unavailable("mosquitto is not installed")
    os.environ["GAUGEHOUSE_KEYS"], port = str(scratch / "keys"), free_port()
    url = f"mqtt://127.0.0.1:{port}"
    with contextlib.chdir(scratch):
        Path("m.conf").write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\n")
        with (
            _running(mosquitto, "-c", "m.conf", ready="running"),
            _running(GAUGEHOUSE, "receive", "office", "--broker", url, ready="Listening"),
        ):
            counts, uploads = _hourly_uploads(url, port)
            yield (
                f"bytes of MQTT, both ways, in {len(counts)} hourly uploads: "
                f"mean {mean(counts):.0f}, the largest three {sorted(counts)[-3:]}"
            )
            key = load_key("EXAMPLE") or sys.exit("the station was not paired")
            for number in range(_STATIONS):
                save_key(f"S{number}", Key(bytes(32), 0))
        yield from _large_network(mosquitto, url, key.secret, uploads)
