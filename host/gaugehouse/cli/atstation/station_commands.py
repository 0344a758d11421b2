"""Commands that talk to a logger."""

import contextlib
import json
import logging
import time
from pathlib import Path
from typing import Any

import click

from gaugehouse_shared.flags import flag_names
from gaugehouse_shared.settings import ROLES

from ...base.errors import GaugehouseError
from ...base.files import is_archive
from ...base.times import format_time, parse_duration, parse_zone
from ...base.units import UNITS
from ...station.jobs.technician import Technician
from ...station.state.in_force import in_force
from ..battery_command import battery
from ..options import FILE, FOLDER, NUMBER, ca_option, json_option, refuse_overwriting, units_option
from .board_commands import configure, deploy, replace, selftest
from .plugging_in import (
    agree,
    agree_to_most,
    ask,
    connect,
    force_option,
    offer_the_time,
    port_option,
    technician_at,
)

log = logging.getLogger(__name__)

gauge_option = click.option(
    "--gauge",
    type=click.Choice(["stage", "aux", "fall"]),
    default="stage",
    help="Which sensor: stage (the main gauge), aux (the second gauge) or fall (the difference "
    "in level between two gauges). Default: stage.",
)


def _status_json(technician: Technician) -> str:
    state, findings = technician.status, technician.findings()
    fields = json.loads(state.reply) | technician.logger.space()._asdict()
    fields |= {"faults": list(map(str, findings)), "findings": [f._asdict() for f in findings]}
    if fields["rating"]:
        held = in_force(technician.logger, state.rating_id, state.clock, format_time)
        fields["rating"] |= {
            "name": held.name,
            "from": held.start,
            "until": held.until,
            "shift": held.shift,
        }
    return json.dumps(fields, indent=2)


@click.command()
@port_option
@click.option(
    "--archive",
    type=FILE,
    help="The archive of an earlier download, to show what has changed since. Default: the "
    "station's archive, if it is in the current folder.",
)
@units_option
@json_option
def status(port: str | None, archive: Path | None, units: str | None, as_json: bool) -> None:
    """Show the latest sample, clock, rating, space left and faults."""
    with technician_at(port, units) as technician:
        technician.consult_archive(archive)
        if as_json:
            click.echo(_status_json(technician))
        else:
            technician.show_status()


@click.command()
@port_option
@click.option(
    "--every",
    type=click.FloatRange(0, 86400),
    default=2.0,
    help="The time between readings, in seconds. Default: 2.",
)
@click.option(
    "--count",
    type=click.IntRange(1),
    help="Stop after this many readings. Default: run until Ctrl-C.",
)
@units_option
def watch(port: str | None, every: float, count: int | None, units: str | None) -> None:
    """Show live readings until Ctrl-C. They are not logged."""
    with technician_at(port, units) as technician, contextlib.suppress(KeyboardInterrupt):
        logger, state, words = technician.logger, technician.status, technician.words
        shown = 0
        while shown != count:
            time.sleep(every if shown else 0)
            reading = logger.measure()
            gauges = [
                f"{r} {words.reading(reading, r)}"
                for r in ROLES
                if r in set(state.offsets) - {"battery"}
            ]
            parts = [words.stamp(reading.time), *gauges, f"discharge {words.discharge(reading)}"]
            click.echo("  ".join(parts + flag_names(reading.flags)))
            shown += 1


@click.command()
@click.argument("rating", type=FILE)
@port_option
@force_option
@units_option
@click.option(
    "--broker",
    metavar="URL",
    help="Send the rating over the air, through this MQTT broker. A paired station takes it at "
    "its next upload.",
)
@ca_option
@click.option(
    "--station",
    help="With --broker: the id of the station to send to. Default: the station that the rating "
    "names, or the only paired one.",
)
@click.option(
    "--wait",
    default="30 s",
    metavar="DURATION",
    help="With --broker: how long to wait for the station to put the rating in force. Default: "
    "30 s.",
)
def push(
    rating: Path,
    port: str | None,
    force: bool,
    units: str | None,
    broker: str | None,
    **remote: Any,
) -> None:
    """Put a rating in force on the logger.

    It is first compiled, and proved to be within the error bound.
    """
    from ...station.jobs import rating_jobs

    if not broker and (remote["ca"] or remote["station"]):
        raise click.UsageError("--ca and --station go with --broker")
    prepared = rating_jobs.prepare(rating)
    if broker:
        from ...network import remote_push
        from ...network.connection import Connection
        from ...station.setup.broker_url import parse_broker

        address, seconds = parse_broker(broker), parse_duration(remote["wait"])
        station, key = remote_push.addressee(prepared, remote["station"], force)
        connection = Connection(address, remote["ca"], remote_push.topics_for(station))
        with contextlib.closing(connection):
            agrees = (lambda _: True) if force else agree
            remote_push.push(connection, station, key, prepared, click.echo, agrees, seconds)
        return
    with technician_at(port, units) as technician:
        rating_jobs.push(technician, prepared, force)


@click.command()
@port_option
@click.option(
    "--to",
    metavar="ID",
    help="The id of the rating to go back to. With an id, the command is safe to repeat. "
    "Default: the previous rating.",
)
def rollback(port: str | None, to: str | None) -> None:
    """Put the previous rating back in force. A second rollback undoes it."""
    from ...station.jobs.rating_jobs import roll_back

    with technician_at(port) as technician:
        roll_back(technician, to)


@click.command()
@click.argument("saved", type=FILE, required=False)
@port_option
@click.option(
    "-o",
    "--output",
    type=FILE,
    metavar="CSV",
    help="The CSV file to write. Required, unless SAVED is an archive to merge into --archive.",
)
@click.option(
    "--archive",
    type=FILE,
    help="The archive that keeps the station's whole record. Default: the CSV's name, ending in "
    ".sqlite.",
)
@click.option(
    "--tz",
    metavar="ZONE",
    help="The time zone of the times written, such as Europe/Paris. Default: the station's "
    "zone, or UTC.",
)
@click.option(
    "--since",
    metavar="TIME",
    help="Leave out records from before this date or time, as when the logger first ran at "
    "another site.",
)
@click.option(
    "--until",
    metavar="TIME",
    help="Leave out records from after this date or time, as when the board has been taken out "
    "of the station.",
)
@units_option
def download(
    saved: Path | None,
    port: str | None,
    output: Path | None,
    archive: Path | None,
    tz: str | None,
    since: str | None,
    until: str | None,
    units: str | None,
) -> None:
    """Fetch the record, and write it as CSV.

    What is new goes into an archive beside the CSV, and the CSV gets the station's whole record.
    SAVED is a file from the field page, or another archive, to be read in place of a logger.
    """
    from ...record.archive.database import archive_beside
    from ...station.jobs.record_jobs import fetch_record, logger_period, merge_archives
    from ...station.jobs.saved_log import SavedLog

    zone = parse_zone(tz) if tz else None
    if str(output) == "-" and not archive:
        raise click.UsageError("with -o -, name the archive with --archive")
    refuse_overwriting(output, saved)
    if output and archive and archive.resolve() == output.resolve():
        raise click.UsageError("the CSV and the archive must be different files")
    archive = archive or (output and archive_beside(output))
    if saved and archive and is_archive(saved):
        chosen = UNITS[units] if units else None
        said = merge_archives(saved, archive, output, (since, until), zone, chosen)
        click.echo(said, err=str(output) == "-")
        return
    if not (output and archive):
        raise click.UsageError(
            "Missing option '-o' / '--output', or to merge archives '--archive'."
        )
    with contextlib.nullcontext(SavedLog(saved)) if saved else connect(port) as logger:
        technician = Technician(logger, units, log.info, agree)
        if not logger.is_whole:
            log.warning(
                "%s: is cut off or damaged, so only its sound parts are taken. Get it again from "
                "the phone. The logger still has what it lacks.",
                saved,
            )
        period = logger_period(since, until, zone or technician.status.zone)
        fetch_record(technician, output, archive, zone, *period)
        if isinstance(logger, SavedLog) and logger.is_older_than(technician.as_left):
            log.info("The archive has later news than this file, so its faults are not listed.")
        elif not until:
            technician.show_findings()


@click.command("set-clock")
@port_option
def set_clock(port: str | None) -> None:
    """Set the logger's clock from this computer's."""
    with technician_at(port) as technician:
        offer_the_time(technician)


@click.command("set-stage", context_settings={"ignore_unknown_options": True})
@click.argument("staff", type=NUMBER, required=False)
@port_option
@gauge_option
@click.option(
    "--check",
    is_flag=True,
    help="Only log the staff reading beside the sensor's. Do not adjust the sensor.",
)
@units_option
def set_stage(
    staff: float | None, port: str | None, gauge: str, check: bool, units: str | None
) -> None:
    """Make the sensor agree with a reading of the staff gauge."""
    from ...station.jobs import gauge_jobs

    with technician_at(port, units) as technician:
        if staff is None:
            staff = click.prompt(
                f"Staff reading in {technician.units.length}", type=NUMBER, err=True
            )
        gauge_jobs.set_stage(technician, gauge, staff, check)


@click.command()
@port_option
@gauge_option
@units_option
def bench(port: str | None, gauge: str, units: str | None) -> None:
    """Check a sensor's unit and sign, at two levels that it asks for."""
    from ...station.jobs.gauge_jobs import check_slope

    with technician_at(port, units) as technician:
        check_slope(technician, gauge, lambda text: click.prompt(text, type=NUMBER, err=True))


@click.command()
@port_option
@click.option(
    "-o",
    "--out",
    type=FOLDER,
    default=".",
    help="The folder for the downloaded record and the visit note. Default: the current folder.",
)
@click.option(
    "--staff", type=NUMBER, help="The staff gauge's reading now, in m or ft. Default: ask."
)
@click.option(
    "--rating", type=FILE, help="A rating file to put in force on the logger. Default: ask."
)
@click.option("--note", default="", help="A remark for the visit note.")
@click.option(
    "--yes",
    is_flag=True,
    help="Set the clock, set the stage and push the rating without asking. Some risky steps, "
    "such as a large change of the clock, still need a person's answer.",
)
@units_option
def visit(
    port: str | None,
    out: Path,
    staff: float | None,
    rating: Path | None,
    note: str,
    yes: bool,
    units: str | None,
) -> None:
    """Do a whole site visit, and write a note of it.

    It checks the clock and the staff gauge, downloads, and offers a push. It ends with the
    station's faults, and fails if the station would log a wrong value or none.
    """
    from ...station.jobs.visit import Plan, Visit

    with connect(port) as logger:
        plan = Plan(out, staff, rating, note, units)
        Visit(logger, plan, click.echo, agree_to_most if yes else agree, ask).run()


@click.command()
@click.argument("command")
@port_option
def sdi12(command: str, port: str | None) -> None:
    """Pass a command such as '0I!' to the SDI-12 wire."""
    if not (
        command.isascii() and command.isprintable() and command.endswith("!") and len(command) <= 40
    ):
        raise GaugehouseError("an SDI-12 command is up to 40 plain characters and ends in !")
    with connect(port) as logger:
        click.echo(logger.sdi12(command))


@click.command()
@click.argument("ratings", metavar="[RATING]...", type=FILE, nargs=-1)
@click.option(
    "-o", "--output", type=FILE, required=True, metavar="HTML", help="The HTML file to write."
)
def page(ratings: tuple[Path, ...], output: Path) -> None:
    """Write one offline page that does a visit from a browser.

    It can push the ratings that are given here, which are first compiled and proved.
    """
    from ...report.field_page import write_field_page

    refuse_overwriting(output, *ratings)
    write_field_page(output, ratings)
    log.info("Wrote %s", output)


COMMANDS: list[click.Command] = [
    visit, page, status, watch, download, push, rollback, set_stage, set_clock, configure, bench,
    sdi12, deploy, replace, selftest, battery,
]  # fmt: skip
