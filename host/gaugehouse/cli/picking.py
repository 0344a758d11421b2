"""Reads and picks gaugings, for the commands that take them."""

import functools
import logging
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..base.errors import GaugehouseError
from ..base.times import parse_zone
from ..formats.read_options import ReadOptions
from .options import FILE, Command, combined, period_options, reads_files

if TYPE_CHECKING:
    from ..base.gaugings import Gaugings
    from ..develop.tracking.floods import Floods

log = logging.getLogger(__name__)

# Reads a file, and returns the gaugings that were picked.
Picker = Callable[[Path, ReadOptions], "Gaugings"]

_options = combined(
    period_options,
    click.option(
        "--also",
        type=FILE,
        multiple=True,
        help="Another file of gaugings to use, such as one from `slope-area --as-gauging`. May "
        "be repeated.",
    ),
    click.option(
        "--exclude",
        default="",
        metavar="IDS",
        help="The gaugings to leave out, by id or row number, with commas between.",
    ),
    click.option(
        "--coverage",
        type=click.FloatRange(0.1, 10),
        help="How many standard deviations the gaugings' stated uncertainties stand for. "
        "Default: 2, or 1 for a sigma column in a unit of discharge.",
    ),
)


following_options = combined(
    click.option(
        "--stages",
        type=click.Path(path_type=Path),
        help="A file of stages, an archive or a site. Its floods are used to date sudden shifts.",
    ),
    click.option(
        "--due-at",
        type=click.FloatRange(1, 1000),
        metavar="PERCENT",
        help="Report that a gauging is due when the discharge's 95 % interval grows past this "
        "percentage. If never set: 1.5 times the interval on the day of the last gauging, "
        "and at least 15.",
    ),
)


def floods_from(path: Path | None, reading: ReadOptions, gaugings: "Gaugings") -> "Floods | None":
    if path is None:
        return None
    from ..develop.tracking.floods import check_against, floods_in
    from ..record.site.definition import Site, Source
    from ..record.site.site_file import is_site, load_site
    from ..record.site.sources import read_site_stages

    alone = Site(stages=(Source(path, reading.for_another_file()),))
    readings = read_site_stages(load_site(path) if is_site(path) else alone, None)
    floods = floods_in(readings, str(path))
    check_against(readings, gaugings, str(path))
    return floods


def _pick(
    path: Path,
    reading: ReadOptions,
    since: str | None,
    until: str | None,
    also: tuple[Path, ...],
    exclude: str,
    coverage: float | None,
) -> "Gaugings":
    import numpy as np

    from ..base.gaugings import Gaugings
    from ..base.series import within
    from ..formats.readers.gauging_files import read_gaugings

    gaugings = read_gaugings(path, reading, coverage)
    names = [name.strip() for name in exclude.split(",") if name.strip()]
    if unknown := set(names) - set(map(str, gaugings.id)):
        raise GaugehouseError(f"{path}: has no gauging {min(unknown)!r} to exclude")
    count = len(gaugings)
    gaugings = gaugings.without(
        np.array([str(name) in names for name in gaugings.id], bool), "excluded"
    )
    if since or until:
        if np.isnan(gaugings.time).all():
            raise GaugehouseError(f"{path}: --since and --until need gaugings with dates")
        in_period = within(gaugings.time, since, until, parse_zone(reading.tz or "UTC"))
        gaugings = gaugings.without(~in_period, "outside the period")
    if len(gaugings) < count:
        log.info("Using %d of the %d gaugings.", len(gaugings), count)
    more = (read_gaugings(other, reading.for_another_file(), coverage) for other in also)
    if not len(gaugings := functools.reduce(Gaugings.joined, more, gaugings)):
        cause = "no gauging is left of those picked" if count else "no gauging can be used"
        raise GaugehouseError(f"{path}: {cause}")
    return gaugings


def picks_gaugings(command: Command) -> Command:
    """Add the options that read and pick gaugings. The command gets `reading` and `pick`."""

    @functools.wraps(command)
    def with_picker(reading: ReadOptions, **values: Any) -> Any:
        choices = {
            name: values.pop(name) for name in ("since", "until", "also", "exclude", "coverage")
        }
        pick = functools.partial(_pick, **choices)
        return command(reading=reading, pick=pick, **values)

    return _options(reads_files(with_picker))
