"""The `shift update` command."""

import logging
import time
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..base.errors import GaugehouseError
from ..base.times import DAY
from ..formats.read_options import ReadOptions
from .options import FILE
from .picking import Picker, floods_from, following_options, picks_gaugings

if TYPE_CHECKING:
    from ..rating.model import RatingFile

log = logging.getLogger(__name__)


def _corrections_beside(rating: Path) -> Path | None:
    from ..record.site.site_file import FILE_NAME, load_site

    if (rating.parent / FILE_NAME).is_file():
        try:
            return load_site(rating.parent).corrections
        except GaugehouseError as error:
            log.warning("The site could not be read, to look for approvals: %s", error)
    return usual if (usual := rating.with_name("corrections.toml")).is_file() else None


def _approvals_at_stake(path: Path, old: "RatingFile", new: "RatingFile") -> list[str]:
    from ..record.mending.approvals import approved, ratings_digest
    from ..record.mending.corrections_file import read_corrections

    return [
        approved(each)
        for each in read_corrections(path).approvals
        if ratings_digest(old, each.start, each.end) != ratings_digest(new, each.start, each.end)
    ]


@click.command()
@click.argument("rating", type=FILE)
@click.argument("gaugings", type=FILE)
@following_options
@click.option(
    "--corrections",
    type=FILE,
    help="The corrections file that lists the approved periods. Default: the site's file, or "
    "corrections.toml beside the rating.",
)
@click.option("--dry-run", is_flag=True, help="Show what would change, and change nothing.")
@click.option(
    "--yes",
    is_flag=True,
    help="Update the rating without asking, even if an approved period changes.",
)
@picks_gaugings
def update(
    rating: Path,
    gaugings: Path,
    stages: Path | None,
    due_at: float | None,
    corrections: Path | None,
    dry_run: bool,
    yes: bool,
    reading: ReadOptions,
    pick: Picker,
) -> None:
    """Update the shifts and the 95 % interval from new gaugings."""
    from ..develop.tracking.shift_summary import changes_in_words
    from ..develop.tracking.update import update as updated
    from ..rating.edit import RatingText

    text = RatingText(rating)
    old, reading = text.file, reading.for_rating(text.file)
    measured = pick(gaugings, reading)
    if (ahead := measured.time > time.time() + 2 * DAY).any():
        log.warning(
            "These gaugings are dated in the future: %s. Check their dates.", measured.names(ahead)
        )
    found = updated(old, measured, floods_from(stages, reading, measured), due_at)
    text.follow_on(found.number, found.cut, found.shifts, found.ageing)
    click.echo("\n".join(changes_in_words(old, text.file, found)))
    for warning in found.warnings:
        log.warning("%s.", warning[0].upper() + warning[1:])
    corrections = corrections or _corrections_beside(rating)
    at_stake = _approvals_at_stake(corrections, old, text.file) if corrections else []
    for words in at_stake:
        log.warning("This changes an approved period: %s.", words)
    if dry_run or text.text == old.text:
        log.info("%s is unchanged.", rating)
        return
    if at_stake and not yes:
        try:
            click.confirm("Change the approved period?", err=True, abort=True)
        except click.Abort:
            raise GaugehouseError(f"{rating}: is unchanged. To go on, give --yes.") from None
    text.save()
    first = "See to the warnings above, and then push" if found.warnings else "Push"
    log.info("Updated %s. %s it to the station.", rating, first)
