"""The corrections file: dated, reasoned changes to a record, and its approved periods."""

import re
from dataclasses import dataclass
from datetime import UTC, date, timezone, tzinfo
from pathlib import Path

from ...base.errors import GaugehouseError
from ...base.files import MEGABYTE, read_text
from ...base.times import DAY, parse_zone, to_datetime, to_seconds
from ...base.tomlfile import Section, parse_toml
from ...base.tomltext import Document, table_text
from ...base.units import SI, UNITS, Units
from ...base.writing import EDITED, text_output
from ...rating.model import HIGHEST_DISCHARGE_M3S, LARGEST_SHIFT_M
from ..day_rule import DayRule

FORMAT = 2
ACTIONS = ("delete", "offset", "fill", "strike", "discharge", "keep", "like")
DIGESTS = ("stages", "ratings", "corrections", "discharges")
_LARGEST_FILE = 5 * MEGABYTE
_HEADING = re.compile(r"(?m)^[ \t]*\[\[\s*correction\s*\]\].*\n")
_NOT_PLAIN = "write each under [[correction]], or change it by hand."


@dataclass(frozen=True)
class Correction:
    number: int  # in the file, from 1
    start: int
    end: int  # which belongs to it
    action: str
    amounts: tuple[float, ...]  # an offset or a discharge in SI, at the start and at the end
    reason: str
    like: Path | None = None  # the neighbour

    @property
    def is_estimate(self) -> bool:
        return self.action in ("discharge", "like")


@dataclass(frozen=True)
class Approval:
    start: int
    end: int
    by: str
    date: str
    mean: float  # of the readings' discharges, in SI
    digests: dict[str, str]
    dates: str  # in words
    settings: dict[str, str]  # those that the days were cut by. Format 1 did not keep them
    open_doubts: str


def _period(section: Section, zone: tzinfo, days: DayRule | None = None) -> tuple[int, int]:
    """With no rule for days, a date is from midnight to midnight by the clock."""
    start, end = section.time("from", zone), section.time("until", zone)
    if start is None or end is None:
        section.fail("needs a 'from' and an 'until'")
    if days and section.is_date("from"):
        start = days.opening(section.time("from", UTC) or 0)
    if days and section.is_date("until"):
        end = days.opening(section.time("until", UTC) or 0) + DAY - 1
    elif section.is_date("until"):  # all of it, however long summer time makes it
        noon = to_datetime(end + DAY + DAY // 2, zone)
        end = to_seconds(noon.date(), zone) - 1
    section.require(start <= end, "'until' is before 'from'")
    return start, end


def _correction(
    number: int, section: Section, zone: tzinfo, units: Units, days: DayRule | None, folder: Path
) -> Correction:
    section.allow("from", "until", *ACTIONS, "units", "reason", "by", "date", "clock_dates")
    days = None if section.switch("clock_dates", False) else days
    given = [action for action in ACTIONS if action in section]
    section.require(len(given) == 1, f"needs exactly one of: {', '.join(ACTIONS)}")
    action, reason = given[0], section.text("reason").strip()
    section.require(reason, "needs a reason")
    units = UNITS[section.choice("units", UNITS, units.name)]
    amounts: list[float] = []
    if action in ("offset", "discharge"):
        scale = units.metres if action == "offset" else units.cubic_metres
        amounts = [scale * amount for amount in section.numbers(action)]
        section.require(len(amounts) in (1, 2), f"{action!r} is one number, or [first, last]")
        if action == "offset":
            section.require(
                max(map(abs, amounts)) <= LARGEST_SHIFT_M,
                f"an offset cannot exceed {LARGEST_SHIFT_M:g} m",
            )
        else:
            section.require(
                min(amounts) >= 0 and max(amounts) <= HIGHEST_DISCHARGE_M3S,
                f"a discharge must be from 0 to {HIGHEST_DISCHARGE_M3S:,.0f} m³/s",
            )
    elif action != "like":
        section.require(
            section.switch(action, True), f"{action!r} can only be true. Remove the entry"
        )
    like = folder / section.text("like") if action == "like" else None
    both = tuple(amounts[:1] + amounts[-1:])
    return Correction(number, *_period(section, zone, days), action, both, reason, like)


def _approval(section: Section) -> Approval:
    section.allow("from", "until", "by", "date", "mean_m3s", *DIGESTS, "days", "settings", "doubts")
    digests = {name: section.text(name) for name in DIGESTS}
    as_written = " to ".join(
        section.as_written(key)[:10] for key in ("from", "until") if key in section
    )
    return Approval(
        *_period(section, UTC),
        section.text("by"),
        section.text("date"),
        section.number("mean_m3s"),
        digests,
        section.text("days", as_written),
        dict(pair.partition("=")[::2] for pair in section.text("settings", "").split()),
        section.text("doubts", ""),
    )


class Corrections:
    """A corrections file. Its bare times and numbers take the zone and units of the record."""

    def __init__(self, text: str, source: str) -> None:
        self.text, self.source = text, source
        top = Section(parse_toml(text, source), source, text)
        top.require("rating" not in top, "is a rating file, not a corrections file")
        top.require_format(FORMAT)
        self._has_clock_dates = top.whole("format") == 1
        self._top = top.allow("format", "time_zone", "correction", "approval")
        self.own_zone = parse_zone(top.text("time_zone")) if "time_zone" in top else None
        self.entries(UTC, UNITS["us"])  # what passes in metres passes in feet
        approvals = [_approval(section) for section in top.sections("approval")]
        self.approvals = [
            each
            for n, each in enumerate(approvals)
            if not any(
                later.start <= each.start and each.end <= later.end for later in approvals[n + 1 :]
            )
        ]

    def entries(
        self, zone: tzinfo, units: Units = SI, days: DayRule | None = None
    ) -> list[Correction]:
        """A bare time is in `zone`, unless the file names its own. A date is a published day."""
        zone, folder = self.own_zone or zone, Path(self.source).parent
        days = None if self._has_clock_dates else days
        sections = enumerate(self._top.sections("correction"), 1)
        return [_correction(n, section, zone, units, days, folder) for n, section in sections]

    def with_added(self, kind: str, tables: list[Document]) -> "Corrections":
        """Add entries, each with today's date. The file's comments stay."""
        dated = (table | {"date": date.today().isoformat()} for table in tables)
        added = "".join(table_text(f"[[{kind}]]", kind, table) for table in dated)
        return Corrections(self._upgraded().rstrip("\n") + "\n" + added, self.source)

    def _upgraded(self) -> str:
        """Return the text in this release's format, where each entry keeps its instants."""
        if not self._has_clock_dates:
            return self.text
        sections = self._top.sections("correction")
        self._top.require(len(_HEADING.findall(self.text)) == len(sections), _NOT_PLAIN)
        marks = iter([each.is_date("from") or each.is_date("until") for each in sections])
        text = _HEADING.sub(lambda line: line[0] + "clock_dates = true\n" * next(marks), self.text)
        return re.sub(
            r"""(?m)^([ \t]*["']?format["']?\s*=\s*)[+\w.]+""", rf"\g<1>{FORMAT}", text, count=1
        )

    def save(self) -> None:
        with text_output(Path(self.source), EDITED) as file:
            file.write(self.text)

    @property
    def has_bare_times(self) -> bool:
        """Tell whether a time of day is given with no zone."""
        return not self.own_zone and any(
            section.time(key, UTC) != section.time(key, timezone.max) and not section.is_date(key)
            for section in self._top.sections("correction")
            for key in ("from", "until")
        )

    def as_written(self) -> list[Document]:
        return list(parse_toml(self.text, self.source).get("correction", []))


def read_corrections(path: str | Path) -> Corrections:
    """Read a corrections file, or raise `GaugehouseError` with what is wrong in it."""
    return Corrections(read_text(Path(path), _LARGEST_FILE), str(path))


def open_corrections(path: Path) -> Corrections:
    """Read the file, or give what a new one would hold."""
    return (
        read_corrections(path) if path.exists() else Corrections(f"format = {FORMAT}\n", str(path))
    )


def remove(path: Path, number: int) -> None:
    corrections = read_corrections(path)
    if not 0 < number <= len(corrections.as_written()):
        raise GaugehouseError(f"{path}: has no correction {number}. See `gaugehouse correct list`.")
    tables = re.split(r"(?m)^(?=[ \t]*\[\[)", corrections.text)
    own = [n for n, text in enumerate(tables) if re.match(r"\s*\[\[\s*correction\b", text)]
    if len(own) != len(corrections.as_written()):
        raise GaugehouseError(f"{path}: {_NOT_PLAIN}")
    tables[own[number - 1]] = "".join(re.findall(r"(?m)^[ \t]*#.*\n", tables[own[number - 1]]))
    Corrections("".join(tables), str(path)).save()
