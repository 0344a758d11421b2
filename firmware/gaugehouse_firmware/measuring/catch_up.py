"""Rebuilds from the log what a reset wiped from memory. Only a boot needs this."""

from ..civil import time_text
from ..store.files import CHANGES, read_json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gaugehouse_shared.rating.engine import Engine
    from gaugehouse_shared.record import Record

    from ..hardware import Filesystem
    from ..store.events import EventWriter
    from ..store.log import Log
    from .gauge_setup import GaugeSetup
    from .totals import Totals


def catch_up(
    files: "Filesystem",
    setup: "GaugeSetup",
    engine: "Engine",
    log: "Log",
    totals: "Totals",
    now: int,
    remember: "Callable[[Record], None]",
    event_writer: "EventWriter",
) -> None:
    pace, recent_stages = setup.pace, engine.recent_stages
    gauges, counted = setup.reader.gauges, totals.state["next"]
    since = now - engine.seconds_needed(now) - 2 * pace.normal
    changes = read_json(files, CHANGES, [None])

    def is_enough(first: "Record") -> bool:
        # A latched station boots for each sample, so it reads no more than that one needs.
        is_early = first.number < counted and not since < first.time <= now
        return is_early and setup.is_latched

    step = 0
    last: Record | None = None
    recent_stages.reach_back(pace.normal)
    for record in log.recent(is_enough):
        if last:
            step = record.time - last.time
            if record.offset != last.offset:
                recent_stages.clear()  # the step is no rise of the river
        recent_stages.add(record)
        remember(last := record)
        if record.number == changes[0]:
            for gauge in gauges:
                gauge.changed_at = changes[1].get(gauge.role, gauge.changed_at)
    if last:
        pace.resume(step, last.stage, recent_stages)
        for gauge in gauges:
            gauge.resume(last)
    # Damage to the journal's folder rolls it back without a word, but the totals remember.
    if log.lost_journal or totals.state["next"] > log.count:
        totals.state["next"] = log.count
        after = time_text(last.time) if last else "the start"
        event_writer.report(
            "damage", f"the newest records before this boot are lost, after {after}"
        )
