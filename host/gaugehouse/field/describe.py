"""A logger's status, in words."""

from datetime import tzinfo
from typing import Any

from gaugehouse_shared.flags import flag_names
from gaugehouse_shared.quantities import (
    EPOCH_UNIX,
    INTERVAL_PARTS,
    MILLILITRES_PER_M3,
    STEPS_PER_METRE,
    millilitres,
)

from ..flag_words import MEANINGS
from ..times import format_time
from ..units import Units, counted, figures
from .client import Status

_USUAL_RECORD_BYTES = 7


def duration(seconds: float) -> str:
    for name, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.1f}".removesuffix(".0") + f" {name}"
    return f"{seconds:.0f} s"


class Wording:
    """Writes the logger's integers in a station's units and zone."""

    def __init__(self, units: Units, zone: tzinfo) -> None:
        self.units = units
        self._zone = zone

    def time(self, seconds: int) -> str:
        return format_time(seconds + EPOCH_UNIX, self._zone)

    def length(self, steps: int | None) -> str:
        if steps is None:
            return "none"
        return f"{steps / STEPS_PER_METRE / self.units.metres:.3f} {self.units.length}"

    def _flow(self, ml: float) -> str:
        return figures(ml / MILLILITRES_PER_M3 / self.units.cubic_metres)

    def discharge(self, record: dict[str, Any]) -> str:
        if record["discharge"] is None:
            return "none"
        ml = millilitres(record["discharge"])
        text = f"{self._flow(ml)} {self.units.discharge_symbol}"
        if record["below"] is not None:
            low, high = (
                self._flow(ml + ml * parts / INTERVAL_PARTS)
                for parts in (-record["below"], record["above"])
            )
            text += f" (95 %: {low} to {high})"
        return text

    def volume(self, period: dict[str, Any]) -> str:
        volume = period["double_ml"] / 2 / MILLILITRES_PER_M3 / self.units.cubic_metres
        return f"{figures(volume, 7)} {self.units.length}³"

    def day(self, period: dict[str, Any]) -> str:
        if not period["seconds"]:
            return "no mean yet, for want of discharges"
        mean = self._flow(period["double_ml"] / 2 / period["seconds"])
        extremes = ""
        if period["least"] is not None:
            extremes = f", least {self._flow(period['least'])}, most {self._flow(period['most'])}"
        covered = duration(period["seconds"])
        return f"mean {mean}{extremes} {self.units.discharge_symbol}, over {covered}"


def clock_words(status: Status, words: Wording) -> str:
    error = status.clock_error
    if not status["clock_set"]:
        return "NOT SET. Run `gaugehouse set-clock`."
    side = "ahead of" if error > 0 else "behind"
    verdict = f"{duration(abs(error))} {side}" if abs(error) > 1 else "the same as"
    chip = "" if status["clock_chip"] else "; no clock chip runs, so a reset will lose it"
    return f"{words.time(status['clock'])}, {verdict} this computer{chip}"


def sample_lines(last: dict[str, Any], words: Wording) -> list[tuple[str, str]]:
    lines = [("Last sample", words.time(last["time"])), ("Stage", words.length(last["stage"]))]
    for name, key in (("Second gauge", "aux"), ("Fall", "fall"), ("Shift", "shift")):
        if last[key] is not None and (last[key] or key != "shift"):
            lines.append((name, words.length(last[key])))
    lines.append(("Discharge", words.discharge(last)))
    lines += [("Flag", f"{name}: {MEANINGS.get(name, '?')}") for name in flag_names(last["flags"])]
    if last["battery"] is not None:
        lines.append(("Battery", f"{last['battery'] / 100:.2f} V"))
    return lines


def _totals(totals: dict[str, Any], words: Wording) -> list[tuple[str, str]]:
    days = [(name.title(), totals[name]) for name in ("today", "yesterday") if totals[name]]
    gaps = (
        f"{totals['gaps']}, {duration(totals['gap_seconds'])} in all" if totals["gaps"] else "none"
    )
    return [
        *((name, words.day(period)) for name, period in days),
        ("Volume", f"{words.volume(totals['all'])} since {words.time(totals['all']['start'])}"),
        ("Gaps", gaps),
    ]


def _space(status: Status, log_bytes: int) -> str:
    log = status["log"]
    record_bytes = log["open"] / log["count"] if log["count"] > 500 else _USUAL_RECORD_BYTES
    days = log_bytes / record_bytes * status["interval"] / 86400
    return f"about {days:,.0f} days before records that were not downloaded are dropped"


def describe(status: Status, log_bytes: int, units: Units) -> str:
    words = Wording(units, status.zone)
    rating = "none: only stage is logged" if status.rating_id is None else f"{status.rating_id:08x}"
    runs = f"firmware {status['firmware']} on {status['runtime']}"
    taken = counted(status["log"]["count"], "record")
    lines = [
        ("Station", f"{status.station or 'unnamed'} ({status['board']} board, {runs})"),
        ("Clock", clock_words(status, words)),
        ("Rating", rating),
        *(sample_lines(status["last"], words) if status["last"] else [("Last sample", "none yet")]),
        *(_totals(status["totals"], words) if "all" in status["totals"] else []),
        (
            "Log",
            f"{taken} taken, one every {duration(status['interval'])}",
        ),
        ("Space", _space(status, log_bytes)),
        *(("Fault", fault) for fault in status["faults"]),
    ]
    return aligned(lines)


def aligned(lines: list[tuple[str, str]]) -> str:
    return "\n".join(f"{name + ':':<14}{text}" for name, text in lines)
