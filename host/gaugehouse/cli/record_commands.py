"""Commands that turn stages into a record of discharge."""

import logging
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..base.times import parse_duration
from ..base.units import UNITS
from ..formats.read_options import ReadOptions
from .correction_commands import correct, screen
from .options import (
    FILE,
    FOLDER,
    NUMBER,
    combined,
    json_option,
    output_option,
    period_options,
    reads_files,
    record_options,
    refuse_overwriting,
    report_option,
    units_option,
)

if TYPE_CHECKING:
    from ..record.rerating import Rerated
    from ..record.sums.rated_days import Days
    from ..record.sums.yearbook import Period

log = logging.getLogger(__name__)

_rerating_options = combined(
    record_options,
    click.option("--corrections", type=FILE, help="Apply this file of `correct add`."),
    period_options,
    output_option,
)


def _rerated(
    rating: Path,
    stages: Path,
    corrections: Path | None,
    written: tuple[Path | None, ...],
    reading: ReadOptions,
    **choices: Any,
) -> "Rerated":
    from ..rating.load import load_rating
    from ..record.mending.corrections_file import read_corrections
    from ..record.rerating import rerate

    for output in written:
        refuse_overwriting(output, rating, stages, choices["staff"], choices["baro"], corrections)
    entries = read_corrections(corrections) if corrections else None
    return rerate(load_rating(rating), stages, reading, corrections=entries, **choices)


@click.command()
@_rerating_options
@click.option(
    "--engine", type=click.Choice(["exact", "logger"]), default="exact", show_default=True
)
@click.option("--at", metavar="TIME", help="The time of every stage, for a file that has none.")
@click.option(
    "--format",
    "form",
    type=click.Choice(["csv", "waterml", "shef"]),
    default="csv",
    show_default=True,
)
@click.option("--station", help="The station's id in WaterML or SHEF, if not the rating's.")
@reads_files
def compute(form: str, station: str | None, output: Path | None, **choices: Any) -> None:
    """Turn stages into discharges, one row for each.

    STAGES is a file of stages, a downloaded CSV, or a download's archive.
    """
    from ..base.writing import text_output
    from ..record.csv_output import write_flows
    from ..record.exports.shef import write_shef
    from ..record.exports.waterml import write_waterml

    record = _rerated(written=(output,), **choices)
    station = station or record.rating.station
    with text_output(output, "compute") as file:
        if form == "waterml":
            write_waterml(file, record.flows, station, record.units, record.zone)
        elif form == "shef":
            write_shef(file, record.flows, station, record.units)
        else:
            write_flows(file, record.flows, record.units, record.zone)


def _day_start(_context: click.Context, _param: click.Parameter, text: str) -> int:
    match = re.fullmatch(r"([01]?\d|2[0-3])(?::([0-5]\d))?", text, re.ASCII)
    if not match:
        raise click.BadParameter("write it as 09:00")
    return int(match[1]) * 3600 + int(match[2] or 0) * 60


def _gap(_context: click.Context, _param: click.Parameter, text: str | None) -> float | None:
    if text and not text.strip()[-1:].isalpha():
        raise click.BadParameter("give its unit too, as in 6h or 90min")
    return parse_duration(text) if text else None


_day_options = combined(
    _rerating_options,
    click.option(
        "--day-start",
        default="00:00",
        callback=_day_start,
        metavar="HH:MM",
        help="In standard time.",
    ),
    click.option(
        "--longest-gap",
        metavar="DURATION",
        callback=_gap,
        help="The longest to bridge. Default: 6h.",
    ),
    click.option("--tide-filter", is_flag=True, help="Take the tide out of the daily figures."),
    report_option,
    click.option("--gaugings", type=FILE, help="Mark these in the report."),
)


def _by_days(
    day_start: int,
    longest_gap: float | None,
    report: Path | None,
    output: Path | None,
    gaugings: Path | None,
    tide_filter: bool,
    **choices: Any,
) -> "Days":
    from ..record.sums.rated_days import whole_days

    for written in (output, report):
        refuse_overwriting(written, gaugings)
    record = _rerated(written=(output, report), by_days=True, **choices)
    days = whole_days(record, day_start, longest_gap, tide_filter)
    log.info("%s", days.convention)
    return days


def _write_report(
    days: "Days", years: "list[Period]", report: Path, stages: Path, gaugings: Path | None, **_: Any
) -> None:
    from ..formats.readers.gauging_files import read_gaugings
    from ..record.archive.events import events_beside
    from ..report.period_report import period_report

    record = days.record
    marked = read_gaugings(gaugings, record.options.for_another_file()) if gaugings else None
    period_report(days, years, marked, events_beside(stages, record.units, record.zone)).save(
        report
    )


@click.command()
@_day_options
@reads_files
def daily(**choices: Any) -> None:
    """Give each day's mean, minimum, maximum and volume.

    Days are in the standard time of --tz, or else of the rating file, or else of the stages.
    """
    from ..base.writing import text_output
    from ..record.csv_output import write_rows
    from ..record.sums.rated_days import daily_rows

    days = _by_days(**choices)
    if choices["report"]:
        _write_report(days, [], **choices)
    with text_output(choices["output"], "daily") as file:
        write_rows(file, *daily_rows(days.daily, days.record.units))


@click.command()
@_day_options
@click.option(
    "--year-start", default="01-01", metavar="MM-DD", help="Such as 10-01, for water years."
)
@click.option("--area", type=NUMBER, help="The catchment's, in km² (US units: mi²), for runoff.")
@json_option
@reads_files
def yearbook(year_start: str, area: float | None, as_json: bool, **choices: Any) -> None:
    """Give each year's table of days, with its means, volumes and extremes."""
    from ..base.writing import text_output
    from ..record.exports.yearbook_text import AREAS, yearbook_json, yearbook_text
    from ..record.sums.yearbook import years_of

    days = _by_days(**choices)
    area = None if area is None else area * AREAS[days.record.units.name]
    years = years_of(days.record.whole, days.daily, year_start, days.utc_offset, days.start, area)
    if choices["report"]:
        _write_report(days, years, **choices)
    with text_output(choices["output"], "yearbook") as file:
        file.write((yearbook_json if as_json else yearbook_text)(days, years) + "\n")


@click.command()
@click.argument("archive", type=FILE)
@click.option("--ratings", type=FOLDER, metavar="DIR", help="Also write out each rating file kept.")
@units_option
def events(archive: Path, ratings: Path | None, units: str | None) -> None:
    """List the events in a download's archive, as CSV.

    ARCHIVE is the archive, or the downloaded CSV beside it.
    """
    from ..base.times import format_time
    from ..base.writing import UNSIGNED, text_output
    from ..record.archive.database import archive_of, open_archive
    from ..record.archive.events import worded_events
    from ..record.csv_output import write_rows

    with open_archive(archive_of(archive), create=False) as opened:
        _, own_units, zone = opened.station()
        worded = worded_events(opened, UNITS[units] if units else own_units, zone)
        sources = opened.rating_sources()
    rows = [(format_time(time, zone), *rest) for time, *rest in worded]
    write_rows(sys.stdout, ["time", "kind", "detail"], rows)
    for bundle_id, source in sources.items():
        if ratings and source:
            ratings.mkdir(parents=True, exist_ok=True)
            with text_output(ratings / f"r{bundle_id:08x}.toml", UNSIGNED) as file:
                file.write(source)


COMMANDS: list[click.Command] = [compute, screen, correct, daily, yearbook, events]
