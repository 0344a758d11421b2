"""The `correct` commands, and `screen`, which proposes corrections."""

import logging
import sys
from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..base.errors import GaugehouseError
from ..base.flag_words import ORDINARY, flag_names
from ..base.times import parse_time, parse_zone, to_datetime
from ..base.units import UNITS, UNLIKELY_DRIFT_M, counted
from ..formats.read_options import ReadOptions
from .options import FILE, NUMBERS, pressure_options, reads_files, record_options, units_option

if TYPE_CHECKING:
    from ..record.mending.corrections_file import Corrections

log = logging.getLogger(__name__)

_from_option = click.option("--from", "start", metavar="TIME", required=True)


@click.group()
def correct() -> None:
    """Keep a file of corrections to a record, and approve periods.

    The stages themselves are never changed: give the file to --corrections.
    """


def _moment(text: str, zone: str | None, is_end: bool = False) -> date:
    """Keep a time as it was given, so that a bare one takes the stages' zone when it is used."""
    seconds = parse_time(text, parse_zone(zone or "UTC"))
    if len(text.strip()) > 10:
        moment = datetime.fromisoformat(text.strip()).replace(microsecond=0)
        return to_datetime(seconds, parse_zone(zone)) if zone and not moment.tzinfo else moment
    if zone:
        return _moment(f"{text.strip()}T{'23:59:59' if is_end else '00:00:00'}", zone)
    return datetime.fromisoformat(text.strip()).date()


def _warn_if_approved(corrections: "Corrections", numbers: range) -> None:
    from ..record.mending.approvals import approved

    entries = corrections.entries(UTC, UNITS["us"])[numbers.start - 1 : numbers.stop - 1]
    for approval in corrections.approvals:
        if any(entry.start <= approval.end and entry.end >= approval.start for entry in entries):
            log.warning("%s. It will be reported as changed.", approved(approval, UTC))


def _add(file: Path, tables: list[dict[str, Any]]) -> None:
    from ..record.mending.corrections_file import append, open_corrections

    def essence(table: dict[str, Any]) -> list[Any]:
        return [
            table.get(key)
            for key in ("from", "until", "delete", "offset", "fill", "strike", "discharge")
        ]

    present = [essence(table) for table in open_corrections(file).as_written()]
    for table in tables:
        if essence(table) in present:
            number = present.index(essence(table)) + 1
            raise GaugehouseError(f"{file}: has that already, as correction {number}")
    numbers = range(len(present) + 1, len(present) + len(tables) + 1)
    _warn_if_approved(append(file, "correction", tables), numbers)
    span = f"s {numbers[0]} to {numbers[-1]}" if len(numbers) > 1 else f" {numbers[0]}"
    log.info("Added correction%s to %s.", span, file)


@correct.command()
@click.argument("file", type=FILE)
@_from_option
@click.option("--until", metavar="TIME", help="Both ends are included. Default: that one time.")
@click.option("--delete", is_flag=True, help="Leave the readings out.")
@click.option(
    "--offset", type=NUMBERS, metavar="X[,LAST]", help="Add this to the stage; two are prorated."
)
@click.option("--fill", is_flag=True, help="Fill gaps with a straight line of stage.")
@click.option(
    "--discharge", type=NUMBERS, metavar="Q[,LAST]", help="Use this estimate, as under ice."
)
@click.option("--strike", is_flag=True, help="Leave out the staff readings.")
@click.option("--reason", required=True, help="Why, for the record.")
@click.option("--by", default="", help="Who made it.")
@click.option("--tz", metavar="ZONE", help="The zone of bare times, if not that of the stages.")
@units_option
def add(
    file: Path,
    start: str,
    until: str | None,
    reason: str,
    by: str,
    tz: str | None,
    units: str | None,
    **actions: Any,
) -> None:
    """Add a correction. FILE is made if need be."""
    chosen = {name: value for name, value in actions.items() if value}
    if len(chosen) != 1:
        raise click.UsageError(f"Give exactly one of --{', --'.join(actions)}.")
    ((action, value),) = chosen.items()
    table: dict[str, Any] = {"from": _moment(start, tz), "until": _moment(until or start, tz, True)}
    table[action] = value if value is True else value[0] if len(value) == 1 else list(value)
    _add(
        file, [table | {"units": units if value is not True else None, "reason": reason, "by": by}]
    )
    if value is not True:
        named = UNITS[units] if units else None
        unit = named and (named.length if action == "offset" else named.discharge_symbol)
        amounts = ", changing evenly to ".join(f"{amount:g}" for amount in value)
        log.info("The %s is %s, in %s.", action, amounts, unit or "the rating's units")
    if action == "offset" and max(map(abs, value)) * UNITS[units or "si"].metres > UNLIKELY_DRIFT_M:
        log.warning("That is a large offset. Check its unit.")


@correct.command("list")
@click.argument("file", type=FILE)
def list_(file: Path) -> None:
    """List the corrections, as CSV."""
    from ..record.csv_output import write_rows
    from ..record.mending.corrections_file import ACTIONS, read_corrections

    rows = []
    for number, table in enumerate(read_corrections(file).as_written(), 1):
        action = next(action for action in ACTIONS if action in table)
        value = table[action]
        amounts = (
            ["", ""]
            if value is True
            else [*value, ""][:2]
            if isinstance(value, list)
            else [value, ""]
        )
        words = (str(table.get(key, "")) for key in ("units", "reason", "by", "date"))
        rows.append([number, str(table["from"]), str(table["until"]), action, *amounts, *words])
    header = ["number", "from", "until", "action", "amount", "last_amount", "units", "reason"]
    write_rows(sys.stdout, [*header, "by", "date"], rows)


@correct.command()
@click.argument("file", type=FILE)
@click.argument("number", type=int)
def remove(file: Path, number: int) -> None:
    """Remove a correction, by its number in `correct list`."""
    from ..record.mending import corrections_file

    before = corrections_file.read_corrections(file)
    corrections_file.remove(file, number)
    _warn_if_approved(before, range(number, number + 1))
    log.info("Removed correction %d: %s", number, before.as_written()[number - 1]["reason"])


@correct.command()
@click.argument("file", type=FILE)
@record_options
@_from_option
@click.option("--until", metavar="TIME", required=True, help="Both ends are included.")
@click.option("--by", required=True, help="Who approves it.")
@reads_files
def approve(
    file: Path,
    rating: Path,
    stages: Path,
    start: str,
    until: str,
    by: str,
    reading: ReadOptions,
    **choices: Any,
) -> None:
    """Approve a period. Any later change to its ratings, corrections or stages is reported."""
    from ..base.series import period_of
    from ..rating.load import load_rating
    from ..record.mending.approvals import approval_table
    from ..record.mending.corrections_file import append, open_corrections
    from ..record.rerating import rerate
    from ..record.sums.rated_days import whole_days

    choices |= {"since": start, "until": until, "corrections": open_corrections(file)}
    record = rerate(load_rating(rating), stages, reading, by_days=True, **choices)
    days = whole_days(record, 0, None).daily
    first, last = map(int, period_of(start, until, record.zone))
    table = approval_table(
        record.rating, record.corrections, record.whole, first, last, record.zone
    )
    append(file, "approval", [table | {"by": by}])
    found = {name for bits in days.flags.tolist() for name in flag_names(bits & ~ORDINARY)}
    flagged = f" Their flags: {' '.join(sorted(found))}." * bool(found)
    log.info("Approved %s.%s", counted(len(days.date), "day"), flagged)


@click.command()
@click.argument("stages", type=FILE)
@click.option("--corrections", type=FILE, help="Apply these first, and add to this file.")
@click.option("--accept", metavar="all|NUMBERS", help="Add these proposals to --corrections.")
@pressure_options
@reads_files
def screen(
    stages: Path,
    corrections: Path | None,
    accept: str | None,
    reading: ReadOptions,
    **pressure: Any,
) -> None:
    """Find spikes, flat lines, steps and gaps, and propose corrections."""
    from ..record.csv_output import write_rows
    from ..record.mending.corrections_file import append, open_corrections
    from ..record.mending.proposals import proposals
    from ..record.rerating import read_record

    if accept and not corrections:
        raise click.UsageError("--accept needs --corrections FILE, to add them to.")
    units = UNITS[reading.units or "si"]
    readings = read_record(stages, "", reading, False, units, **pressure)
    found = proposals(
        readings, open_corrections(corrections) if corrections else None, reading.tz, units
    )
    numbered = {str(n): each for n, each in enumerate(found, 1) if each.table}
    chosen = list(numbered) if accept == "all" else accept.split(",") if accept else []
    if unknown := {number.strip() for number in chosen} - set(numbered):
        raise GaugehouseError(f"there is no proposal {min(unknown)!r} to accept")
    header = ["number", "kind", "from", "until", f"size_{units.length}", "proposal"]
    write_rows(sys.stdout, header, [(n, *each.row) for n, each in enumerate(found, 1)])
    if corrections and chosen:
        _add(corrections, [numbered[n].table for n in dict.fromkeys(map(str.strip, chosen))])
    elif corrections and accept:
        append(corrections, "correction", [])
        log.info("There was nothing to accept.")
    else:
        advice = "To take proposals, give --corrections FILE --accept all, or such as --accept 1,3."
        log.info(advice if numbered else "There is nothing to propose.")
