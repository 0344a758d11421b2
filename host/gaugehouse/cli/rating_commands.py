"""Commands that make, change and show rating files."""

import logging
import time
from pathlib import Path
from typing import Any

import click

from ..base.errors import GaugehouseError
from ..base.times import format_time, parse_time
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
@click.option("--offset", type=NUMBERS, default=(), help="Makes a table logarithmic. One or more.")
@click.option("--breakpoints", type=NUMBERS, default=(), help="The stages between several offsets.")
@click.option("--interpolation", type=click.Choice(["linear", "logarithmic"]))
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
@click.option("--breadth", type=NUMBER, required=True, help="Of the crest, b.")
@click.option(
    "--height", type=NUMBER, required=True, help="Of the crest above the approach bed, p."
)
@click.option("--crest-level", type=NUMBER, help="The stage of the crest. Default: 0.")
@click.option("--aux", type=click.Choice(["crest-tapping", "tailwater"]), help="The second gauge.")
@click.option("--channel-breadth", type=NUMBER, help="B, if wider than the crest.")
@click.option("--downstream-height", type=NUMBER, help="Of the crest above the downstream bed.")
@click.option("--crest", type=click.Choice(["concrete", "metal"]), help="Default: concrete.")
@click.option(
    "--breadth-uncertainty", metavar="U", help="Standard uncertainty, or such as triangular:0.001."
)
@click.option(
    "--head-uncertainty", metavar="U", multiple=True, help="The same, once for each source."
)
@click.option("--aux-uncertainty", metavar="U", help="Of the second gauge. Default: as the head.")
@click.option("--head", type=NUMBER, help="The head for the uncertainty budget. Default: p.")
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
@click.option("--from", "first", type=NUMBER, help="The lowest stage.")
@click.option("--to", "last", type=NUMBER, help="The highest stage.")
@click.option("--step", type=NUMBER, help="Default: 0.01, or less for a small flume.")
@click.option("--at", metavar="TIME", help="Use the rating and shift of that time. Default: now.")
@click.option("--ratios", is_flag=True, help="Print a stage-fall rating's ratios, by fall ratio.")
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
        log.info("The table is for %s. See --at.", format_time(when, rating_file.zone))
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
