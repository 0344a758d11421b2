"""Running volume and daily figures, in exact integers.

Volume is the trapezoid between neighbouring samples, kept doubled so that nothing is rounded.
A stretch with a missing end, or with a missed sample, adds to the gap time and to nothing else.
"""

from gaugehouse_shared.compat import const
from gaugehouse_shared.quantities import millilitres

from ..store.files import read_json, write_json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gaugehouse_shared.record import Record

    from ..hardware import Fields, Filesystem
    from ..timekeeping.schedule import Pace

_PATH = "/totals"
_VERSION = const(1)
_DAY = const(86400)


def _new_period(start: int) -> "Fields":
    return {"start": start, "double_ml": 0, "seconds": 0, "least": None, "most": None}


class Totals:
    """Saved now and then. After a reset the log's newest records bring it up to date."""

    def __init__(self, files: "Filesystem", pace: "Pace") -> None:
        self._files = files
        self._pace = pace
        self.state: Fields = read_json(files, _PATH, {})
        if self.state.get("version") != _VERSION:
            self.state = {"version": _VERSION, "next": 0}

    def save(self) -> None:
        write_json(self._files, _PATH, self.state)

    def volume_ml(self) -> int:
        return int(self.state["all"]["double_ml"] // 2) if "all" in self.state else 0

    def add(self, record: "Record") -> None:
        state = self.state
        time = record.time
        flow = None if record.discharge is None else millilitres(record.discharge)
        if "all" not in state:
            state.update(all=_new_period(time), today=_new_period(self._midnight(time)))
            state.update(yesterday=None, gaps=0, gap_seconds=0, in_gap=False)
        else:
            self._add_stretch(state["time"], state["flow"], time, flow)
        self._turn_day(time)
        if flow is not None:
            for period in (state["all"], state["today"]):
                period["least"] = flow if period["least"] is None else min(period["least"], flow)
                period["most"] = flow if period["most"] is None else max(period["most"], flow)
        state.update(next=record.number + 1, time=time, flow=flow)

    def _add_stretch(self, start: int, first: int | None, end: int, last: int | None) -> None:
        state = self.state
        seconds = end - start
        if first is None or last is None or not 0 <= 2 * seconds <= 3 * self._pace.normal:
            state["gaps"] += 0 if state["in_gap"] else 1
            state["gap_seconds"] += max(seconds, 0)
            state["in_gap"] = True
            return
        state["in_gap"] = False
        volume = (first + last) * seconds
        self._count("all", volume, seconds)
        while self._midnight(start) + _DAY < end:
            part = self._midnight(start) + _DAY - start
            at_midnight = first + (last - first) * part // (end - start)
            self._count("today", (first + at_midnight) * part, part)
            volume -= (first + at_midnight) * part
            start += part
            first = at_midnight
            self._turn_day(start)
        self._count("today", volume, end - start)

    def _count(self, name: str, double_ml: int, seconds: int) -> None:
        self.state[name]["double_ml"] += double_ml
        self.state[name]["seconds"] += seconds

    def _turn_day(self, time: int) -> None:
        today = self.state["today"]
        midnight = self._midnight(time)
        if midnight != today["start"]:
            self.state["yesterday"] = today if midnight == today["start"] + _DAY else None
            self.state["today"] = _new_period(midnight)

    def _midnight(self, time: int) -> int:
        return time - (time + self._pace.utc_offset) % _DAY
