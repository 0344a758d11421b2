"""The sentence that says where a report's figures came from."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from gaugehouse_shared import RELEASE

from ...base.times import format_time
from ...rating.model import Rating, RatingFile


def origin(
    inputs: Sequence[str], file: RatingFile | None = None, used: Sequence[Rating] = ()
) -> str:
    def named(file: RatingFile, rating: Rating) -> str:
        start = "" if rating.start is None else f" of {format_time(rating.start, file.zone)[:10]}"
        number = [each is rating for each in file.ratings].index(True) + 1
        return f"rating {rating.name or number}{start}"

    words = (
        f"Made on {date.today()} by Gaugehouse {RELEASE}, from "
        f"{', '.join(Path(name).name for name in inputs)}"
    )
    if file is None:
        return f"{words}."
    ratings = ", ".join(named(file, rating) for rating in used) or "no rating in force"
    return f"{words}, with {Path(file.source).name} ({ratings})."
