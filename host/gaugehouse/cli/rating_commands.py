"""Commands that make, change and show rating files."""

import logging
import time
from pathlib import Path
from typing import Any

import click

from ..base.errors import GaugehouseError
from ..base.times import parse_time, time_in_words
from ..base.units import SI, UNITS, US
from ..formats.read_options import ReadOptions
from .options import (
    FILE,
    NUMBER,
    NUMBERS,
    new_rating_options,
    output_option,
    reads_files,
    refuse_overwriting,
    units_option,
)
from .shift_commands import shift
from .structure_commands import StructureCommands

log = logging.getLogger(__name__)


@click.command("import")
@click.argument("file", type=FILE)
@new_rating_options
@click.option(
    "--offset",
    type=NUMBERS,
    default=(),
    help="The stage to subtract before interpolating in logarithms, in m or ft. Give one "
    "offset, or several with commas between and --breakpoints.",
)
@click.option(
    "--breakpoints",
    type=NUMBERS,
    default=(),
    help="The stages at which one --offset gives way to the next, with commas between.",
)
@click.option(
    "--interpolation",
    type=click.Choice(["linear", "logarithmic"]),
    help="How to join the table's points. Default: logarithmic with --offset, and otherwise "
    "linear.",
)
@reads_files
def import_(
    file: Path,
    offset: tuple[float, ...],
    breakpoints: tuple[float, ...],
    interpolation: str | None,
    reading: ReadOptions,
    **saving: Any,
) -> None:
    """Make a rating from a USGS file or a table of points."""
    from ..develop.importing.points import table_document
    from ..develop.importing.usgs import import_usgs, in_units, is_usgs_rating
    from ..formats.readers.stage_files import read_points
    from ..rating.load_curves import MOST_POINTS
    from .saving import save_rating, units_for

    refuse_overwriting(saving["output"], file)
    time_zone = reading.tz or ""
    if is_usgs_rating(file):
        if offset or breakpoints or interpolation:
            raise GaugehouseError(f"{file}: a USGS rating states its own offsets and interpolation")
        units = units_for(saving["output"], saving["add"], reading.units, US)
        rating, station, own_zone = import_usgs(file)
        rating, time_zone = in_units(rating, units), time_zone or own_zone
        saving["station"] = saving["station"] or station
    else:
        stage, discharge, written_in = read_points(file, reading, MOST_POINTS)
        units = units_for(saving["output"], saving["add"], reading.units, written_in)
        rating = table_document(stage, discharge, units, interpolation, offset, breakpoints)
    save_rating(rating, units, time_zone=time_zone, **saving)


@click.command()
@click.option(
    "--breadth",
    type=NUMBER,
    required=True,
    help="The breadth of the crest across the flow, in m or ft.",
)
@click.option(
    "--height",
    type=NUMBER,
    required=True,
    help="The height of the crest above the upstream bed, in m or ft.",
)
@click.option("--crest-level", type=NUMBER, help="The stage of the crest, in m or ft. Default: 0.")
@click.option(
    "--aux",
    type=click.Choice(["crest-tapping", "tailwater"]),
    help="What a second gauge measures, so that drowned flow can be corrected. Default: no "
    "second gauge.",
)
@click.option(
    "--channel-breadth",
    type=NUMBER,
    help="The breadth of the upstream channel, in m or ft. Default: the crest's breadth.",
)
@click.option(
    "--downstream-height",
    type=NUMBER,
    help="The height of the crest above the downstream bed, in m or ft.",
)
@click.option(
    "--crest",
    type=click.Choice(["concrete", "metal"]),
    help="What the crest is made of, which sets the least head allowed. Default: concrete.",
)
@click.option(
    "--breadth-uncertainty",
    metavar="U",
    help="The uncertainty of the crest's breadth, in m or ft: a standard uncertainty such as "
    "0.0004, or a distribution and half-range such as triangular:0.001.",
)
@click.option(
    "--head-uncertainty",
    metavar="U",
    multiple=True,
    help="An uncertainty of the head, in m or ft: a standard uncertainty such as 0.0004, or a "
    "distribution and half-range such as triangular:0.001. Repeat it for each source.",
)
@click.option(
    "--aux-uncertainty",
    metavar="U",
    help="The uncertainty of the second gauge, in m or ft, such as 0.0004 or triangular:0.001. "
    "Default: the head's uncertainty.",
)
@click.option(
    "--head",
    type=NUMBER,
    help="The head (water level above the crest) at which to work out the uncertainty budget, "
    "in m or ft. Default: the value of --height.",
)
@new_rating_options
@units_option
def weir(
    breadth_uncertainty: str | None,
    head_uncertainty: tuple[str, ...],
    aux_uncertainty: str | None,
    head: float | None,
    units: str | None,
    **options: Any,
) -> None:
    """Make the rating of an ISO 4360 Crump weir.

    It prints the uncertainty budget. Lengths and their uncertainties are in metres, or with
    --units us in feet.
    """
    from ..develop.weir_budget import Source, budget, weir_document
    from .saving import save_rating, units_for

    saving = {key: options.pop(key) for key in ("output", "station", "name", "start", "add")}
    system = units_for(saving["output"], saving["add"], units, SI)
    of_breadth = Source.parse(breadth_uncertainty) if breadth_uncertainty else None
    of_head = [Source.parse(text) for text in head_uncertainty]
    document = weir_document(options, of_breadth, of_head)
    if aux_uncertainty:
        if not options["aux"]:
            raise click.UsageError("--aux-uncertainty is of a second gauge: give --aux too")
        document["uncertainty"]["aux"] = Source.parse(aux_uncertainty).standard
    table = budget(document, system, head, of_breadth, of_head)
    save_rating(document, system, **saving)
    click.echo(table)


@click.command()
@click.argument("rating", type=FILE)
@click.option(
    "--from",
    "first",
    type=NUMBER,
    help="The lowest stage in the table, in m or ft. Default: the bottom of the rating.",
)
@click.option(
    "--to",
    "last",
    type=NUMBER,
    help="The highest stage in the table, in m or ft. Default: the top of the rating's usual "
    "range.",
)
@click.option(
    "--step",
    type=NUMBER,
    help="The step between stages, in m or ft. Default: 0.01, or less for a small flume.",
)
@click.option(
    "--at",
    metavar="TIME",
    help="Use the rating and shift in force at this date or time. Default: now.",
)
@click.option(
    "--ratios",
    is_flag=True,
    help="For a stage-fall rating: print the discharge ratio for each fall ratio. --from, --to "
    "and --step are then fall ratios.",
)
@output_option
@units_option
def table(
    rating: Path,
    first: float | None,
    last: float | None,
    step: float | None,
    at: str | None,
    ratios: bool,
    output: Path | None,
    units: str | None,
) -> None:
    """Print a rating as a table of stage and discharge."""
    from ..base.writing import text_output
    from ..develop.tabulate import area_rows, rating_at, ratio_rows, tabulate
    from ..rating.load import load_rating
    from ..record.csv_output import write_flows, write_rows

    refuse_overwriting(output, rating)
    rating_file = load_rating(rating)
    system = UNITS[units] if units else rating_file.units
    chosen, when = rating_at(
        rating_file, parse_time(at, rating_file.zone) if at else None, int(time.time())
    )
    if rating_file.needs_times:
        log.info("The table is for %s. See --at.", time_in_words(when, rating_file.zone))
    with text_output(output, "table") as file:
        if ratios:
            rows = ratio_rows(chosen, rating_file.source, first, last, step)
            write_rows(file, ["fall_ratio", "discharge_ratio"], rows)
        else:
            flows = tabulate(rating_file, chosen, when, system, first, last, step)
            if chosen.velocity:
                write_rows(file, *area_rows(flows, system))
            else:
                write_flows(file, flows, system)


structure = StructureCommands(
    weir,
    "structure",
    help="""Make the rating of a standard weir or flume.

    Lengths are in metres, or with --units us in feet. A maker's size carries its own unit.
    """,
)
COMMANDS: list[click.Command] = [import_, structure, weir, shift, table]
