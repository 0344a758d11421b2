"""Puts a new rating into a rating file, for the commands that make one."""

import contextlib
import logging
from datetime import UTC
from pathlib import Path

from ..base.errors import GaugehouseError
from ..base.times import parse_time, parse_zone, to_datetime
from ..base.tomltext import Document
from ..base.units import UNITS, Units
from ..rating.edit import RatingText, file_text, save
from ..rating.load import load_rating

log = logging.getLogger(__name__)


def units_for(output: Path, add: bool, chosen: str | None, otherwise: Units) -> Units:
    """Return the units of a new rating. One that joins a file has the file's."""
    units = UNITS[chosen] if chosen else otherwise
    if add and (own := load_rating(output).units) != units:
        if chosen:
            raise GaugehouseError(f"{output}: is in {own.name} units, so --add needs those")
        return own
    return units


def save_rating(
    rating: Document,
    units: Units,
    output: Path,
    station: str,
    name: str = "",
    start: str | None = None,
    add: bool = False,
    time_zone: str = "",
) -> None:
    existing = RatingText(output) if add else None
    zone = parse_zone(time_zone) if time_zone else existing.file.zone if existing else UTC
    rating = {"name": None, "from": None} | rating
    if name:
        rating["name"] = name
    if start:
        rating["from"] = to_datetime(parse_time(start, zone), zone)
    if existing is None:
        _warn_of_lost_ratings(output, "ageing" in rating)
        save(output, file_text(rating, units, station, time_zone), replaces_whole=True)
    elif not rating["from"]:
        raise GaugehouseError("--add needs --from, the time at which the new rating takes over")
    elif station and existing.file.station and station != existing.file.station:
        raise GaugehouseError(
            f"{output}: is for station {existing.file.station!r}, not {station!r}"
        )
    else:
        existing.add_rating(rating)
        existing.save()
    log.info("%s %s", "Added the rating to" if add else "Wrote", output)
    if rating["from"] and not start:
        log.info("The rating holds from %s, and gives no discharge before.", rating["from"].date())


def _warn_of_lost_ratings(output: Path, has_ageing: bool) -> None:
    with contextlib.suppress(GaugehouseError):
        ratings = load_rating(output).ratings if output.is_file() else ()
        if len(ratings) > 1 or any(rating.shifts for rating in ratings):
            log.warning(
                "%s had shifts or dated ratings, which the new file lacks. "
                "To keep them, add the new rating with --add --from DATE.",
                output,
            )
        elif (
            any(rating.ageing and rating.ageing.is_stated for rating in ratings) and not has_ageing
        ):
            log.warning(
                "%s had what its dated gaugings tell of how the uncertainty grows with time, and "
                "the new file lacks that. Run `gaugehouse shift update` again.",
                output,
            )
