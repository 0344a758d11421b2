"""What the exchange formats share: one value to a time, and one word for its quality."""

import logging
from datetime import tzinfo

import numpy as np

from gaugehouse_shared import flags

from ...base.arrays import Ints
from ...base.errors import GaugehouseError
from ...base.flag_words import DELETED, ESTIMATES, ICE, ORDINARY, TIME_IN_DOUBT
from ...base.series import Flows
from ...base.times import format_time
from ...base.units import counted

log = logging.getLogger(__name__)


def quality_of(found: int) -> str:
    """Return estimate, suspect, or nothing for an ordinary value."""
    if found & ESTIMATES:  # what the estimate was made for is no doubt of it
        found &= ~(DELETED | ICE)
    if found & ~(ORDINARY | ESTIMATES | flags.EXTRAPOLATED | flags.ESTIMATED):
        return "suspect"
    return "estimate" if found & ~ORDINARY else ""


def one_row_to_a_time(flows: Flows, form: str, zone: tzinfo) -> tuple[Ints, Ints]:
    """Return the times, and the rows to write in their order."""
    times = flows.readings.time
    if times is None:
        raise GaugehouseError(f"{form} needs a time for each stage")
    doubted = flows.flags & TIME_IN_DOUBT != 0
    order = np.lexsort((~doubted, times))
    spare = np.append(np.diff(times[order]) == 0, False) & doubted[order]
    if spare.any():
        log.warning(
            "Left out %s whose time is in doubt and is repeated.", counted(int(spare.sum()), "row")
        )
    order = order[~spare]
    for when in times[order][1:][np.diff(times[order]) == 0][:1]:
        raise GaugehouseError(
            f"{form} takes each time once, and {format_time(when, zone)} is repeated"
        )
    return times, order
