"""What follows from a new station id. The logger may have moved, and cannot tell if it has."""

import json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..logger import Logger


def note_new_id(logger: "Logger") -> None:
    logger.ledger.note("renamed", [logger.log.count, logger.clock.now()])
    bundle, here = logger.ratings.active, logger.setup.settings["station"]
    theirs = json.loads(bundle.label).get("station") if bundle and bundle.label else ""
    cause = f"the rating in force is for station {theirs}, and this is {here}"
    logger.ledger.note("foreign", cause if theirs and here and theirs != here else None)
