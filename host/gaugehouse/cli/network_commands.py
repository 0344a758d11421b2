"""Commands of the uplink."""

import contextlib
import logging
import math
from pathlib import Path

import click

from ..base.errors import GaugehouseError
from ..base.times import parse_duration
from .options import FOLDER, ca_option
from .station_commands import port_option, technician_at

log = logging.getLogger(__name__)


@click.command()
@port_option
@click.option("--renew", is_flag=True, help="Replace the key that it has.")
def pair(port: str | None, renew: bool) -> None:
    """Give a station the key that signs its uplink, over USB."""
    from ..network import keys

    with technician_at(port) as technician:
        keys.pair(technician, renew)


@click.command()
@click.argument("folder", metavar="DIR", type=FOLDER)
@click.option(
    "--broker", required=True, metavar="URL", help="mqtt[s]://[USER[:PASSWORD]@]HOST:PORT"
)
@ca_option
@click.option(
    "--on-alarm",
    metavar="COMMAND",
    help="Run this for each alarm or silence, with JSON as its input.",
)
@click.option("--silence", metavar="DURATION", help="Default: three of a station's uploads.")
@click.option(
    "--for", "lasting", metavar="DURATION", help="Stop after this long. Default: at Ctrl-C."
)
def receive(
    folder: Path,
    broker: str,
    ca: Path | None,
    on_alarm: str | None,
    silence: str | None,
    lasting: str | None,
) -> None:
    """Fill each paired station's archive in DIR from a broker.

    It also keeps DIR/overview.html, and prints each alarm.
    """
    from ..network.connection import Connection
    from ..network.keys import key_folder, paired_stations
    from ..network.notifier import Notifier
    from ..network.receiver import TOPICS, Receiver, serve
    from ..network.roll import Heard
    from ..report.overview import write_overview
    from ..station.setup.broker_url import parse_broker

    address, seconds = parse_broker(broker), parse_duration(lasting) if lasting else math.inf
    receiver = Receiver(folder, click.echo, parse_duration(silence) if silence else None)
    if not paired_stations():
        log.warning("No station is paired: %s has no keys.", key_folder())

    def show() -> None:
        known = receiver.roll.stations
        try:
            write_overview(
                folder / "overview.html",
                {name: known.get(name, Heard()) for name in paired_stations()},
            )
        except (OSError, GaugehouseError) as error:
            log.warning("The overview cannot be written: %s", error)

    with contextlib.closing(receiver.roll), contextlib.suppress(KeyboardInterrupt):
        serve(
            receiver,
            lambda: Connection(address, ca, TOPICS),
            Notifier(on_alarm, receiver.roll),
            show,
            seconds,
        )


COMMANDS: list[click.Command] = [pair, receive]
