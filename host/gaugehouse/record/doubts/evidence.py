"""One thing that may be wrong with a record, and all that the checks have to go on."""

from dataclasses import dataclass

from ...base.arrays import Ints
from ...base.gaugings import Gaugings
from ...base.series import Flows
from ...base.units import Units, figures
from ...rating.model import RatingFile
from ..day_rule import DayRule
from ..mending.corrections_file import Correction
from ..mending.drift import StaffReadings
from ..neighbours import Logarithms


@dataclass(frozen=True)
class Doubt:
    kind: str
    start: int
    end: int  # the last second that it spoils
    cause: str
    cure: str
    flag: int = 0  # which it sets on the values that it spoils
    moment: int | None = None  # of its cause, if that is one instant

    def is_closed_by(self, entry: Correction) -> bool:
        start, end = (self.start, self.end) if self.moment is None else (self.moment,) * 2
        covers = entry.start <= start and end <= entry.end
        if entry.action == "keep":
            return covers
        # A gauging under ice says nothing of the rating. Any other fault may outlast the ice.
        is_within = entry.start <= self.start and self.end <= entry.end
        return entry.is_estimate and (is_within or (covers and self.kind == "gauging"))


@dataclass(frozen=True)
class Evidence:
    rating: RatingFile
    flows: Flows  # with the corrections in them
    time: Ints
    entries: list[Correction]
    units: Units
    days: DayRule
    staff: StaffReadings | None
    gaugings: Gaugings | None
    neighbour: Logarithms | None

    def length(self, metres: float) -> str:
        return f"{abs(metres) / self.units.metres:.3f} {self.units.length}"

    def flow(self, discharge: float) -> str:
        return f"{figures(discharge / self.units.cubic_metres, 3)} {self.units.discharge_symbol}"
