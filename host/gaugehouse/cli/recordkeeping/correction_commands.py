"""The `correct` commands, and `screen`, which proposes corrections."""

import contextlib
import logging
import os
import sys
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...base.errors import GaugehouseError
from ...base.flag_words import ORDINARY, flag_names
from ...base.times import parse_time, parse_zone, to_datetime
from ...base.units import UNITS, UNLIKELY_DRIFT_M, counted
from ..options import FILE, NUMBERS, pressure_options, units_option
from .site_options import SITE_OR_FILE, area_option, day_options, record_settings, takes_site

if TYPE_CHECKING:
    from ...record.mending.corrections_file import Corrections
    from ...record.site.definition import Site

log = logging.getLogger(__name__)

_file_argument = click.argument(
    "file", type=SITE_OR_FILE, callback=lambda _context, _param, path: _file_of(path)
)
_from_option = click.option(
    "--from", "start", metavar="TIME", required=True, help="The first date or time of the period."
)


@click.group()
def correct() -> None:
    """Keep a file of corrections to a record, and approve periods.

    FILE is a corrections file or a site. The stages themselves are never changed.
    """


def _moment(text: str, zone: str | None) -> date:
    """Keep a time as it was given, so that a bare one takes the stages' zone when it is used."""
    seconds = parse_time(text, parse_zone(zone or "UTC"))
    if len(text.strip()) > 10:
        moment = datetime.fromisoformat(text.strip()).replace(microsecond=0)
        return to_datetime(seconds, parse_zone(zone)) if zone and not moment.tzinfo else moment
    return datetime.fromisoformat(text.strip()).date()


def _warn_if_approved(corrections: "Corrections", numbers: range) -> None:
    from ...record.mending.approvals import approved

    entries = corrections.entries(UTC, UNITS["us"])[numbers.start - 1 : numbers.stop - 1]
    for approval in corrections.approvals:
        if any(
            entry.start <= approval.end and entry.end >= approval.start and entry.action != "keep"
            for entry in entries
        ):
            log.warning("%s. It will be reported as changed.", approved(approval))


def _file_of(path: Path) -> Path:
    """Return the corrections file that a path means: itself, or a site's."""
    from ...record.site.site_file import CORRECTIONS_NAME, is_site, load_site

    if not is_site(path):
        return path
    site = load_site(path)
    return site.corrections or (site.folder or path) / CORRECTIONS_NAME


def _site_with(file: Path) -> "Site | None":
    from ...record.site.site_file import FILE_NAME, load_site

    is_its = (file.parent / FILE_NAME).exists() and _file_of(
        file.parent
    ).resolve() == file.resolve()
    return load_site(file.parent) if is_its else None


def _try_on_site(site: "Site", before: "Corrections", after: "Corrections", keeps: bool) -> None:
    """Rating the site says how well a neighbour agrees, and which doubts are no longer open."""
    from ...record.exports.doubt_list import doubt_words
    from ...record.rerating import rerate

    still_open = rerate(site, corrections=after).doubts
    if keeps:
        record = rerate(site, corrections=before)
        closed = [doubt for doubt in record.doubts if doubt not in still_open]
        for words in doubt_words(replace(record, doubts=closed)):
            log.info("No longer in doubt: %s.", words)
        if not closed:
            log.warning("It closes no doubt. It must cover all of one that `review` lists.")


def _add(file: Path, tables: list[dict[str, Any]]) -> None:
    from ...record.mending.corrections_file import ACTIONS, open_corrections

    def essence(table: dict[str, Any]) -> list[Any]:
        return [table.get(key) for key in ("from", "until", *ACTIONS)]

    before = open_corrections(file)
    present = [essence(table) for table in before.as_written()]
    for table in tables:
        if essence(table) in present:
            number = present.index(essence(table)) + 1
            raise GaugehouseError(f"{file}: has that already, as correction {number}")
    numbers = range(len(present) + 1, len(present) + len(tables) + 1)
    corrections = before.with_added("correction", tables)
    keeps, is_like = (any(action in table for table in tables) for action in ("keep", "like"))
    if (keeps or is_like) and (site := _site_with(file)):
        _try_on_site(site, before, corrections, keeps)
    elif is_like:
        log.info("%s is no site's, so the neighbour is tried only when the file is used.", file)
    corrections.save()
    _warn_if_approved(corrections, numbers)
    span = f"s {numbers[0]} to {numbers[-1]}" if len(numbers) > 1 else f" {numbers[0]}"
    log.info("Added correction%s to %s.", span, file)


@correct.command()
@_file_argument
@_from_option
@click.option(
    "--until",
    metavar="TIME",
    help="The last date or time of the period, which is included. Default: the value of --from.",
)
@click.option("--delete", is_flag=True, help="Leave the period's readings out of the record.")
@click.option(
    "--offset",
    type=NUMBERS,
    metavar="X[,LAST]",
    help="Add this amount to the stage, in m or ft. With two numbers, the amount changes evenly "
    "from the first to the last.",
)
@click.option("--fill", is_flag=True, help="Fill the period's gaps with a straight line of stage.")
@click.option(
    "--discharge",
    type=NUMBERS,
    metavar="Q[,LAST]",
    help="Use this estimated discharge, in m³/s or ft³/s, as under ice. With two numbers, it "
    "changes evenly from the first to the last.",
)
@click.option(
    "--strike",
    is_flag=True,
    help="Leave the period's staff gauge readings out of the correction for sensor drift.",
)
@click.option(
    "--keep",
    is_flag=True,
    help="Confirm that the period's readings are true, and close the doubts that `review` lists "
    "in it.",
)
@click.option(
    "--like", type=click.Path(exists=True, path_type=Path), metavar="NEIGHBOUR",
    help="Estimate the discharge from a neighbouring station: give its site folder, or a file "
    "of its discharges.",
)  # fmt: skip
@click.option("--reason", required=True, help="The reason for the correction, to keep with it.")
@click.option("--by", default="", help="The name of the person who makes the correction.")
@click.option(
    "--tz",
    metavar="ZONE",
    help="The time zone of --from and --until, if they name none. Default: the zone of the stages.",
)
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
    table: dict[str, Any] = {"from": _moment(start, tz), "until": _moment(until or start, tz)}
    if action == "like":  # from the file, so that the sites can be moved together
        place = value.absolute()
        with contextlib.suppress(ValueError):  # it is on another drive
            place = Path(os.path.relpath(value, file.parent))
        _add(file, [table | {"like": place.as_posix(), "reason": reason, "by": by}])
        return
    if value is not True and not units and (site := _site_with(file)):
        units = site.reading.units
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
@_file_argument
def list_(file: Path) -> None:
    """List the corrections, as CSV."""
    from ...record.csv_output import write_rows
    from ...record.mending.corrections_file import ACTIONS, read_corrections

    rows = []
    for number, table in enumerate(read_corrections(file).as_written(), 1):
        action = next(action for action in ACTIONS if action in table)
        value = table[action]
        amounts = (
            ["", ""]
            if value is True or action == "like"
            else [*value, ""][:2]
            if isinstance(value, list)
            else [value, ""]
        )
        words = (str(table.get(key, "")) for key in ("units", "reason", "by", "date"))
        rows.append(
            [
                number,
                str(table["from"]),
                str(table["until"]),
                action,
                *amounts,
                *words,
                table.get("like", ""),
            ]
        )
    header = ["number", "from", "until", "action", "amount", "last_amount", "units", "reason"]
    write_rows(sys.stdout, [*header, "by", "date", "like"], rows)


@correct.command()
@_file_argument
@click.argument("number", type=int)
def remove(file: Path, number: int) -> None:
    """Remove a correction, by its number in `correct list`."""
    from ...record.mending import corrections_file

    before = corrections_file.read_corrections(file)
    corrections_file.remove(file, number)
    _warn_if_approved(before, range(number, number + 1))
    log.info("Removed correction %d: %s", number, before.as_written()[number - 1]["reason"])


@correct.command()
@click.argument("file", type=SITE_OR_FILE)
@click.argument("rating", type=SITE_OR_FILE, required=False)
@record_settings
@day_options
@area_option
@_from_option
@click.option(
    "--until",
    metavar="TIME",
    required=True,
    help="The last date or time of the period, which is included.",
)
@click.option("--by", required=True, help="The name of the person who approves the period.")
@takes_site
def approve(site: "Site", file: Path, start: str, by: str) -> None:
    """Approve a period. Any later change to what decides its figures is reported.

    Give a site; or a corrections file, a rating and its stages.
    """
    from ...record.exports.doubt_list import doubt_counts, doubt_words
    from ...record.mending.approvals import approval_table, settings_of
    from ...record.mending.corrections_file import open_corrections
    from ...record.rerating import rerate
    from ...record.sums.rated_days import whole_days

    corrections = open_corrections(_file_of(file))
    record = rerate(replace(site, since=start), True, corrections)
    days = whole_days(record).daily
    first, last = map(int, record.days.period(start, site.until, record.zone))
    table = approval_table(
        record.rating, record.corrections, record.whole, first, last, record.days.zone
    )
    table["days"] = " to ".join(str(_moment(text, None))[:10] for text in (start, site.until or ""))
    table["settings"] = " ".join(map("=".join, settings_of(site, record.days).items()))
    table["doubts"] = doubt_counts(record.doubts)
    corrections.with_added("approval", [table | {"by": by}]).save()
    for words in doubt_words(record):
        log.warning("Still in doubt: %s.", words)
    found = {name for bits in days.flags.tolist() for name in flag_names(bits & ~ORDINARY)}
    flagged = f" Their flags: {' '.join(sorted(found))}." * bool(found)
    flagged += f" Open doubts: {table['doubts']}." * bool(record.doubts)
    log.info("Approved %s.%s", counted(len(days.date), "day"), flagged)


@click.command()
@click.argument("stages", type=SITE_OR_FILE, metavar="SITE|STAGES")
@click.option(
    "--corrections",
    type=FILE,
    help="A corrections file to apply before screening. --accept adds to this file. Default: "
    "the site's file.",
)
@click.option(
    "--accept",
    metavar="all|NUMBERS",
    help="Add proposals to the corrections file: all, or their numbers, such as 1,3.",
)
@pressure_options
@takes_site
def screen(site: "Site", accept: str | None) -> None:
    """Propose corrections for spikes, flat lines, steps and gaps."""
    from ...rating.load import load_rating
    from ...record.csv_output import write_rows
    from ...record.day_rule import DayRule
    from ...record.mending.corrections_file import open_corrections
    from ...record.mending.proposals import proposals
    from ...record.site.sources import read_site_stages

    file = site.corrections or (site.folder and _file_of(site.folder))
    if accept and not file:
        raise click.UsageError("--accept needs --corrections FILE, to add them to.")
    rating = load_rating(site.rating) if site.folder else None
    reading = site.reading.for_rating(rating) if rating else site.reading
    units = UNITS[site.output_units or reading.units or (rating.units.name if rating else "si")]
    readings = read_site_stages(site, rating)
    days = DayRule.of(readings, reading.tz, site.day_start)
    found = proposals(readings, open_corrections(file) if file else None, reading.tz, units, days)
    numbered = {str(n): each for n, each in enumerate(found, 1) if each.table}
    chosen = list(numbered) if accept == "all" else accept.split(",") if accept else []
    if unknown := {number.strip() for number in chosen} - set(numbered):
        raise GaugehouseError(
            f"there is no proposal {min(unknown)!r} to accept. Those that were accepted are not "
            "proposed again. To see the others, leave --accept out."
        )
    header = ["number", "kind", "from", "until", f"size_{units.length}", "proposal"]
    write_rows(sys.stdout, header, [(n, *each.row) for n, each in enumerate(found, 1)])
    if file and chosen:
        _add(file, [numbered[n].table for n in dict.fromkeys(map(str.strip, chosen))])
    elif file and accept:
        open_corrections(file).save()
        log.info("There was nothing to accept.")
    else:
        given = "--accept all" if file else "--corrections FILE --accept all"
        advice = f"To take proposals, give {given}, or such as --accept 1,3."
        log.info(advice if numbered else "There is nothing to propose.")
