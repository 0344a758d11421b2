"""Commands that talk to a logger."""

import contextlib
import json
import logging
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from gaugehouse_shared.flags import flag_names
from gaugehouse_shared.quantities import EPOCH_UNIX
from gaugehouse_shared.settings import ROLES

from ..base.errors import GaugehouseError
from ..base.times import parse_duration, parse_time, parse_zone
from ..station.jobs.technician import Question, Technician, require_station
from ..station.link.client import connect
from ..station.state.describe import clock_words
from ..station.state.in_force import in_force
from .battery_command import battery
from .options import FILE, FOLDER, NUMBER, ca_option, json_option, refuse_overwriting, units_option

log = logging.getLogger(__name__)

port_option = click.option(
    "--port", envvar="GAUGEHOUSE_PORT", help="Such as COM3. Default: the one board on USB."
)
force_option = click.option(
    "--force", is_flag=True, help="Ask nothing, and accept another station's file."
)


gauge_option = click.option("--gauge", type=click.Choice(["stage", "aux", "fall"]), default="stage")


def _agree(question: Question) -> bool:
    if not sys.stdin.isatty():
        return question.unattended
    return click.confirm(question.text, default=not question.dangerous, err=True)


def _ask(question: str) -> str:
    if not sys.stdin.isatty():
        return ""
    return str(click.prompt(question, default="", show_default=False, err=True)).strip()


@contextlib.contextmanager
def technician_at(port: str | None, units: str | None = None) -> Iterator[Technician]:
    with connect(port) as logger:
        yield Technician(logger, units, click.echo, _agree)


def _status_json(technician: Technician) -> str:
    state, findings = technician.status, technician.findings()
    fields = json.loads(state.reply) | technician.logger.space()._asdict()
    fields |= {"faults": list(map(str, findings)), "findings": [f._asdict() for f in findings]}
    if fields["rating"]:
        held = in_force(technician.logger, state.rating_id, state.clock)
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
    "--archive", type=FILE, help="To compare with. Default: the station's, if it is here."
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
@click.option("--every", type=click.FloatRange(0, 86400), default=2.0, help="Seconds. Default: 2.")
@click.option("--count", type=click.IntRange(1), help="Stop after this many readings.")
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
            parts = [words.time(reading.time), *gauges, f"discharge {words.discharge(reading)}"]
            click.echo("  ".join(parts + flag_names(reading.flags)))
            shown += 1


@click.command()
@click.argument("rating", type=FILE)
@port_option
@force_option
@units_option
@click.option("--broker", metavar="URL", help="Queue it there, for a paired station's next upload.")
@ca_option
@click.option("--station", help="With --broker: which, if the rating names none.")
@click.option(
    "--wait", default="30 s", metavar="DURATION", help="For it to be in force. Default: 30 s."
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
    from ..station.jobs import rating_jobs

    if not broker and (remote["ca"] or remote["station"]):
        raise click.UsageError("--ca and --station go with --broker")
    prepared = rating_jobs.prepare(rating)
    if broker:
        from ..network import remote_push
        from ..network.connection import Connection
        from ..station.setup.broker_url import parse_broker

        address, seconds = parse_broker(broker), parse_duration(remote["wait"])
        station, key = remote_push.addressee(prepared, remote["station"], force)
        connection = Connection(address, remote["ca"], remote_push.topics_for(station))
        with contextlib.closing(connection):
            agree = (lambda _: True) if force else _agree
            remote_push.push(connection, station, key, prepared, click.echo, agree, seconds)
        return
    with technician_at(port, units) as technician:
        rating_jobs.push(technician, prepared, force)


@click.command()
@port_option
@click.option("--to", metavar="ID", help="The rating to go back to. This is safe to repeat.")
def rollback(port: str | None, to: str | None) -> None:
    """Put the previous rating back in force. A second rollback undoes it."""
    from ..station.jobs.rating_jobs import roll_back

    with technician_at(port) as technician:
        roll_back(technician, to)


@click.command()
@click.argument("saved", type=FILE, required=False)
@port_option
@click.option("-o", "--output", type=FILE, required=True, metavar="CSV")
@click.option("--archive", type=FILE, help="Default: the CSV's name, ending in .sqlite.")
@click.option("--tz", metavar="ZONE", help="Of the times written. Default: the station's, or UTC.")
@click.option(
    "--since", metavar="TIME", help="Pass over earlier records, of a logger that ran elsewhere."
)
@units_option
def download(
    saved: Path | None,
    port: str | None,
    output: Path,
    archive: Path | None,
    tz: str | None,
    since: str | None,
    units: str | None,
) -> None:
    """Fetch the record, and write it as CSV.

    What is new goes into an archive beside the CSV, and the CSV gets the station's whole record.
    SAVED is a file from the field page, to be read in place of a logger.
    """
    from ..record.archive.database import archive_beside
    from ..station.jobs.record_jobs import fetch_record
    from ..station.jobs.saved_log import SavedLog

    zone = parse_zone(tz) if tz else None
    if str(output) == "-" and not archive:
        raise click.UsageError("with -o -, name the archive with --archive")
    refuse_overwriting(output, saved)
    if archive and archive.resolve() == output.resolve():
        raise click.UsageError("the CSV and the archive must be different files")
    with contextlib.nullcontext(SavedLog(saved)) if saved else connect(port) as logger:
        technician = Technician(logger, units, log.info, _agree)
        if not logger.is_whole:
            log.warning(
                "%s: is cut off or damaged, so only its sound parts are taken. Get it again from "
                "the phone. The logger still has what it lacks.",
                saved,
            )
        first = parse_time(since, zone or technician.status.zone) - EPOCH_UNIX if since else None
        fetch_record(technician, output, archive or archive_beside(output), zone, first)
        if isinstance(logger, SavedLog) and logger.is_older_than(technician.as_left):
            log.info("The archive has later news than this file, so its faults are not listed.")
        else:
            technician.show_findings()


@click.command("set-clock")
@port_option
def set_clock(port: str | None) -> None:
    """Set the logger's clock from this computer's."""
    with technician_at(port) as technician:
        _set_clock(technician)


def _set_clock(technician: Technician) -> None:
    from ..station.jobs import record_jobs

    technician.say(f"The clock was: {clock_words(technician.status, technician.words)}")
    question = record_jobs.clock_question(technician, True)._replace(unattended=True)
    if not question.dangerous or _agree(question):
        record_jobs.set_clock(technician)
    else:
        technician.say("The clock was left as it is.")


@click.command("set-stage", context_settings={"ignore_unknown_options": True})
@click.argument("staff", type=NUMBER, required=False)
@port_option
@gauge_option
@click.option("--check", is_flag=True, help="Only log the reading, and leave the offset.")
@units_option
def set_stage(
    staff: float | None, port: str | None, gauge: str, check: bool, units: str | None
) -> None:
    """Make the sensor agree with a reading of the staff gauge."""
    from ..station.jobs import gauge_jobs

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
    from ..station.jobs.gauge_jobs import check_slope

    with technician_at(port, units) as technician:
        check_slope(technician, gauge, lambda text: click.prompt(text, type=NUMBER, err=True))


@click.command()
@port_option
@click.option("-o", "--out", type=FOLDER, default=".", help="For the record and the note.")
@click.option("--staff", type=NUMBER, help="The staff reading. Default: ask.")
@click.option("--rating", type=FILE, help="A rating to push. Default: ask.")
@click.option("--note", default="", help="A remark for the visit note.")
@click.option("--yes", is_flag=True, help="Agree to set the clock and the stage, and to push.")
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
    from ..station.jobs.visit import Plan, Visit

    def agree(question: Question) -> bool:
        return (not question.needs_a_person) if yes else _agree(question)

    with connect(port) as logger:
        plan = Plan(out, staff, rating, note, units)
        Visit(logger, plan, click.echo, agree, _ask).run()


@click.command()
@click.argument("station", type=FILE)
@port_option
@force_option
def configure(station: Path, port: str | None, force: bool) -> None:
    """Change the station file on a logger."""
    from ..station.jobs import gauge_jobs
    from ..station.setup.station_file import load_station

    settings = load_station(station)
    with technician_at(port) as technician:
        require_station(technician.status, settings["station"], str(station), force)
        if gauge_jobs.configure(technician, settings, force):
            technician.consult_archive(None)
            technician.give_verdict(technician.prove_logging())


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
@port_option
@click.option(
    "--board", type=click.Choice(["pico", "pico2", "esp32", "picow", "pico2w"]), required=True
)
@click.option("--config", type=FILE, metavar="STATION", help="The station file. Needed at first.")
@force_option
def deploy(port: str | None, board: str, config: Path | None, force: bool) -> None:
    """Install or upgrade the firmware. The log, rating and settings are kept."""
    from ..station.install.deploy import await_restart, install, require_safe_stop, running_status
    from ..station.jobs import gauge_jobs
    from ..station.link.serial_link import find_port
    from ..station.setup.station_file import load_station

    settings = load_station(config) if config else None
    port = port or find_port()
    if running := running_status(port):
        if running.board != board:
            raise GaugehouseError(
                f"--board says {board}, but the logger is on a {running.board} board"
            )
        if settings:
            require_station(running, settings["station"], str(config), force)
        require_safe_stop(port, running)
    install(port, board, running is not None)
    await_restart(port)
    with technician_at(port) as technician:
        technician.say(f"Firmware {technician.status.firmware} is running.")
        _set_clock(technician)
        if settings:
            gauge_jobs.configure(technician, settings, force)
        elif not technician.status.offsets:
            raise GaugehouseError("it has no station file yet. Run `gaugehouse configure STATION`.")
        else:
            gauge_jobs.warn_of_link(technician, technician.status.uplink)
        technician.give_verdict(technician.prove_logging())


@click.command()
@port_option
@click.option("-o", "--output", type=FILE, help="The report. Default: selftest-ID.txt.")
def selftest(port: str | None, output: Path | None) -> None:
    """Try each part of a station, and say what to look at.

    It saves a report with no password or key in it, for a bug report. The station goes on logging.
    """
    from ..network.keys import mark_of_station
    from ..station.selftest.run import run_selftest

    if output and (output.suffix in (".toml", ".sqlite") or not output.parent.is_dir()):
        raise click.UsageError(f"{output}: name a .txt file, in a folder that exists.")
    with technician_at(port) as technician:
        run_selftest(technician, mark_of_station, output)


@click.command()
@click.argument("ratings", metavar="[RATING]...", type=FILE, nargs=-1)
@click.option("-o", "--output", type=FILE, required=True, metavar="HTML")
def page(ratings: tuple[Path, ...], output: Path) -> None:
    """Write one offline page that does a visit from a browser.

    It can push the ratings that are given here, which are first compiled and proved.
    """
    from ..report.field_page import write_field_page

    refuse_overwriting(output, *ratings)
    write_field_page(output, ratings)
    log.info("Wrote %s", output)


COMMANDS: list[click.Command] = [
    visit, page, status, watch, download, push, rollback, set_stage, set_clock, configure, bench,
    sdi12, deploy, selftest, battery,
]  # fmt: skip
