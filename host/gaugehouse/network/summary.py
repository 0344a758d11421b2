"""A station's latest state, in words."""

from pathlib import Path
from typing import Any

from gaugehouse_shared.cures import KINDS, MINOR
from gaugehouse_shared.flags import SHIFTED, flag_names
from gaugehouse_shared.quantities import EPOCH_UNIX, millilitres
from gaugehouse_shared.record import Record

from ..base.times import WRONG_CLOCK_S
from ..record.wording import Wording, duration
from .intake import Upload

ASIDE = "from under another id, or from when another logger was here, went into"
_SEVERITIES = {kind: severity for kind, severity, _ in KINDS}
_TREND_SECONDS = 3600
_STEADY = 500  # steps in that time
_SPARK_POINTS = 48


def _trend(records: list[Record], words: Wording) -> str:
    staged = [(r.time, r.stage) for r in records if r.stage is not None]
    since = records[-1].time - _TREND_SECONDS
    earlier = [pair for pair in staged if pair[0] <= since] or staged[:1]
    if records[-1].stage is None or earlier[-1][0] >= records[-1].time:
        return ""
    rise, seconds = records[-1].stage - earlier[-1][1], records[-1].time - earlier[-1][0]
    if abs(rise) < _STEADY:
        return "steady"
    return f"{'rising' if rise > 0 else 'falling'} {words.length(abs(rise))} in {duration(seconds)}"


def summary(
    upload: Upload, records: list[Record], words: Wording, now: float, aside: Path
) -> dict[str, Any]:
    findings = [(_SEVERITIES.get(kind, MINOR), cause) for kind, cause in upload.findings]
    if abs(error := upload.clock + EPOCH_UNIX - now) > WRONG_CLOCK_S:
        side = "ahead of" if error > 0 else "behind"
        findings.append(("serious", f"its clock is {duration(abs(error))} {side} this computer's"))
    if upload.rating is None:
        findings.append((MINOR, "it has no rating, so only the stage is logged"))
    if aside.exists():
        findings.append((MINOR, f"records {ASIDE} {aside.name}"))
    found: dict[str, Any] = {"findings": findings}
    found["rating"] = "none" if upload.rating is None else f"{upload.rating:08x}"
    if records:
        last = records[-1]
        day = [record for record in records if 0 <= last.time - record.time <= 86400]
        found |= {
            "time": words.time(last.time),
            "stage": words.length(last.stage),
            "discharge": words.discharge(last, interval=False),
            "flags": flag_names(last.flags & ~SHIFTED),
            "battery": "" if last.battery is None else f"{last.battery / 100:.2f} V",
            "trend": _trend(day, words),
            "day": [
                (
                    r.time - last.time,
                    r.stage if last.discharge is None else r.discharge and millilitres(r.discharge),
                )
                for r in day[:: -max(len(day) // _SPARK_POINTS, 1)]
            ],
        }
    return found
