"""What follows from a new station id. The logger may have moved, and cannot tell if it has."""

import json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .parts import Parts


def note_new_id(parts: "Parts") -> None:
    parts.ledger.note("renamed", [parts.log.count, parts.clock.now()])
    bundle, here = parts.ratings.active, parts.instruments.settings["station"]
    theirs = json.loads(bundle.label).get("station") if bundle and bundle.label else ""
    cause = f"the rating in force is for station {theirs}, and this is {here}"
    parts.ledger.note("foreign", cause if theirs and here and theirs != here else None)
