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

FORMAT = 1
ACTIONS = ("delete", "offset", "fill", "strike", "discharge")
DIGESTS = ("stages", "ratings", "corrections", "discharges")
_LARGEST_FILE = 5 * MEGABYTE


@dataclass(frozen=True)
class Correction:
    number: int  # in the file, from 1
    start: int
    end: int  # which belongs to it
    action: str
    amounts: tuple[float, ...]  # an offset or a discharge in SI, at the start and at the end
    reason: str


@dataclass(frozen=True)
class Approval:
    start: int
    end: int
    by: str
    date: str
    mean: float  # of the readings' discharges, in SI
    digests: dict[str, str]


def _period(section: Section, zone: tzinfo) -> tuple[int, int]:
    start, end = section.time("from", zone), section.time("until", zone)
    if start is None or end is None:
        section.fail("needs a 'from' and an 'until'")
    if section.is_date("until"):  # all of it, however long summer time makes it
        noon = to_datetime(end + DAY + DAY // 2, zone)
        end = to_seconds(noon.date(), zone) - 1
    section.require(start <= end, "'until' is before 'from'")
    return start, end


def _correction(number: int, section: Section, zone: tzinfo, units: Units) -> Correction:
    section.allow("from", "until", *ACTIONS, "units", "reason", "by", "date")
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
    else:
        section.require(
            section.switch(action, True), f"{action!r} can only be true. Remove the entry"
        )
    return Correction(
        number, *_period(section, zone), action, tuple(amounts[:1] + amounts[-1:]), reason
    )


def _approval(section: Section) -> Approval:
    section.allow("from", "until", "by", "date", "mean_m3s", *DIGESTS)
    digests = {name: section.text(name) for name in DIGESTS}
    by, day = section.text("by"), section.text("date")
    return Approval(*_period(section, UTC), by, day, section.number("mean_m3s"), digests)


class Corrections:
    """A corrections file. Its bare times and numbers take the zone and units of the record."""

    def __init__(self, text: str, source: str) -> None:
        self.text, self.source = text, source
        top = Section(parse_toml(text, source), source, text)
        top.require("rating" not in top, "is a rating file, not a corrections file")
        top.require_format(FORMAT)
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

    def entries(self, zone: tzinfo, units: Units = SI) -> list[Correction]:
        sections = enumerate(self._top.sections("correction"), 1)
        return [_correction(n, section, self.own_zone or zone, units) for n, section in sections]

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


def _save(path: Path, text: str) -> Corrections:
    corrections = Corrections(text, str(path))
    with text_output(path, EDITED) as file:
        file.write(text)
    return corrections


def append(path: Path, kind: str, tables: list[Document]) -> Corrections:
    """Add entries, each with today's date. The file is made if need be, and its comments stay."""
    dated = (table | {"date": date.today().isoformat()} for table in tables)
    added = "".join(table_text(f"[[{kind}]]", kind, table) for table in dated)
    return _save(path, open_corrections(path).text.rstrip("\n") + "\n" + added)


def remove(path: Path, number: int) -> Corrections:
    corrections = read_corrections(path)
    if not 0 < number <= len(corrections.as_written()):
        raise GaugehouseError(f"{path}: has no correction {number}. See `gaugehouse correct list`.")
    tables = re.split(r"(?m)^(?=[ \t]*\[\[)", corrections.text)
    own = [n for n, text in enumerate(tables) if re.match(r"\s*\[\[\s*correction\b", text)]
    if len(own) != len(corrections.as_written()):
        raise GaugehouseError(f"{path}: write each under [[correction]], or change it by hand.")
    tables[own[number - 1]] = "".join(re.findall(r"(?m)^[ \t]*#.*\n", tables[own[number - 1]]))
    return _save(path, "".join(tables))
