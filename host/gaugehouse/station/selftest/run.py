"""Runs the trials that a station file calls for, and writes the report."""

import platform
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from gaugehouse_shared import RELEASE

from ...base.errors import GaugehouseError
from ...base.times import time_in_words
from ...base.writing import text_output
from ..jobs.technician import Technician
from ..link.download import read_events
from ..link.serial_link import Refusal
from ..setup.broker_url import STATION_ID
from .board_trials import try_clock, try_display, try_latch, try_sensors
from .outcome import FAIL, PASS, UNTRIED, Outcome
from .uplink_trial import try_uplink

_TELLING_EVENTS = ("boot", "crash", "sensor", "chip", "uplink", "damage")
_MOST_EVENTS = 20
_UPGRADE = "Upgrade its firmware with `gaugehouse deploy`."


def _try_flash(technician: Technician) -> Outcome:
    advice = "Download the record. If this stays, change the board."
    try:
        found = technician.logger.attempt("flash")
    except Refusal as error:
        return Outcome("flash", FAIL, str(error), advice)
    faults = [finding.cause for finding in technician.refresh().findings if finding.kind == "flash"]
    if faults or not found["reads_back"]:
        return Outcome("flash", FAIL, faults[0] if faults else "a file reads back wrong", advice)
    return Outcome(
        "flash", PASS, f"a file reads back, and {found['free_bytes'] // 1000} kB are free"
    )


def _try_heap(technician: Technician) -> Outcome:
    found = technician.logger.attempt("heap")
    used, needed, limit = (found[key] // 1000 for key in ("used", "needed", "limit"))
    measured = f"{used} kB in use at rest, and up to {needed} kB at work, of {limit} kB"
    if found["needed"] > found["limit"]:
        advice = "Use a smaller rating, fewer parts, or a board with more memory."
        return Outcome("heap", FAIL, measured, advice)
    return Outcome("heap", PASS, measured)


def _outcomes(
    technician: Technician, settings: dict[str, Any], own_mark: str | None
) -> Iterator[Outcome]:
    status = technician.status
    yield try_clock(technician)
    if not settings["sensors"]:
        yield Outcome("station file", FAIL, "there is none", "Run `gaugehouse configure STATION`.")
    yield from try_sensors(technician, settings["sensors"])
    trials = {"flash": _try_flash, "display": try_display, "latch": try_latch, "heap": _try_heap}
    parts = [part for part in trials if part in ("flash", "heap") or settings.get(part)]
    if status.settings_version < 4:
        names = ", ".join(parts + ["uplink"] * bool(status.uplink))
        yield Outcome(names, UNTRIED, f"firmware {status.firmware} cannot try them", _UPGRADE)
        return
    yield from (trials[part](technician) for part in parts)
    if status.uplink:
        yield from try_uplink(technician, own_mark)


def _appendix(technician: Technician, settings: dict[str, Any]) -> list[str]:
    """No request gives out a password or the key. The broker and the network stay private too."""
    shown = {key: value for key, value in settings.items() if key != "uplink"}
    events = [e for e in read_events(technician.logger, 0)[0] if e.kind in _TELLING_EVENTS]
    return [
        "Latest events:",
        *(f"{technician.words.time(e.time)} {e.kind}: {e.detail}" for e in events[-_MOST_EVENTS:]),
        "",
        f"Settings, without the uplink: {shown}",
    ]


def run_selftest(
    technician: Technician, mark_of_station: Callable[[str], str | None], report: Path | None
) -> None:
    status = technician.status
    if status.is_first_firmware:
        raise GaugehouseError(f"this logger is too old for a self-test. {_UPGRADE}")
    settings, station = technician.logger.settings(), status.own.station
    is_plain = STATION_ID.fullmatch(station)
    report = report or Path(f"selftest-{station}.txt" if is_plain else "selftest.txt")
    lines = [
        f"Self-test of station {station or 'with no id'}, {time_in_words(int(status.received))}",
        f"Board {status.board}, firmware {status.firmware}; "
        f"Gaugehouse {RELEASE} on {platform.system()}",
        "",
    ]
    technician.say("\n".join(lines))
    outcomes: list[Outcome] = []
    # A trial that the user stops, or that loses the cable, still leaves a report.
    try:
        for outcome in _outcomes(technician, settings, mark_of_station(station)):
            outcomes.append(outcome)
            lines += outcome.lines()
            technician.say("\n".join(outcome.lines()))
        lines += ["", *_appendix(technician, settings)]
    except (GaugehouseError, KeyboardInterrupt) as error:
        verdict = FAIL if isinstance(error, GaugehouseError) else UNTRIED
        outcomes.append(Outcome("the rest", verdict, str(error) or "it was stopped"))
        lines += outcomes[-1].lines()
        technician.say(lines[-1])
    with text_output(report, "selftest") as file:
        file.write("\n".join(lines) + "\n")
    failed, untried = ([o.part for o in outcomes if o.verdict == v] for v in (FAIL, UNTRIED))
    technician.say(f"\nThe report is in {report}. It holds no password or key.")
    if failed:
        raise GaugehouseError(f"the self-test failed: {', '.join(failed)}")
    technician.say(
        f"Nothing failed. Not tried: {', '.join(untried)}." if untried else "Every part passed."
    )
