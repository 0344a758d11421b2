"""What an upload costs a station, and what a large network costs the receiver."""

import contextlib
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

from gaugehouse.base.times import format_time
from gaugehouse.cli.demo.broker import free_port
from gaugehouse.network.connection import Connection
from gaugehouse.network.keys import Key, load_key, save_key
from gaugehouse.station.setup.broker_url import parse_broker
from gaugehouse_shared.messages import signing

from .common import GAUGEHOUSE, ROOT, Unavailable

_STATIONS = 1000
_UPLINK = '[uplink]\nlink = "wifi"\nbroker = "{}"\nuser = "EXAMPLE"\npassword = "{}"\n'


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


def _seconds_for_all(url: str, payload: bytes, counter: int) -> float:
    connection = Connection(parse_broker(url), None, [signing.topic("+", "down/ack")])
    started, waiting = time.perf_counter(), _STATIONS
    for station in (f"S{number}" for number in range(_STATIONS)):
        message = signing.sealed(bytes(32), signing.UPLOAD, station, counter, payload)
        connection.publish(signing.topic(station, "up"), message)
    while waiting and time.perf_counter() < started + 600:
        waiting -= len(list(connection.messages(0.05)))
    return time.perf_counter() - started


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
            for name, upload in (("first", uploads[0]), ("next", uploads[1])):
                counter, payload = signing.unsealed(key.secret, signing.UPLOAD, "EXAMPLE", upload)
                seconds = _seconds_for_all(url, payload, counter)
                yield f"the {name} upload of each of {_STATIONS:,} stations: {seconds:.1f} s"
