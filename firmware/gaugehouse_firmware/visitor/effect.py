"""What a change would do to the discharge, for a host that has no engine of its own."""

from gaugehouse_shared.errors import require
from gaugehouse_shared.quantities import HIGHEST_STAGE
from gaugehouse_shared.record import Record

from ..changes.rating_change import rate_by_staged
from ..store.staging import PATH

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..logger import Logger


def before_and_after(logger: "Logger", kind: str, value: str) -> list[Record]:
    last = logger.sampling.reading
    last = (last if last and last.stage is not None else logger.sampling.last) or Record()
    now = logger.clock.now()
    before, after = [Record(now, last.stage, last.aux, last.fall, last.velocity) for _ in range(2)]
    logger.ratings.engine.rate(before)
    if kind == "stage":
        require(abs(int(value)) <= HIGHEST_STAGE, "out of range")
        after.stage = int(value)
        logger.ratings.engine.rate(after)
    else:
        rate_by_staged(logger, int(value, 16), PATH, after)
    return [before, after]
