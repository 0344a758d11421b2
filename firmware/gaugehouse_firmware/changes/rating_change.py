"""Puts another bundle in force, or tries one."""

from gaugehouse_shared.rating.bundle import stated_bytes

from ..store.ratings import FOLDER, path_of
from .room import require_room

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gaugehouse_shared.record import Record

    from ..logger import Logger


def _growth(logger: "Logger", path: str) -> int:
    """Return how much more memory a bundle takes than the one in force, if there is that much."""
    active = logger.ratings.active
    with logger.board.files.open(path, "rb") as file:
        growth = stated_bytes(file) - (4 * len(active.words) if active else 0)
    require_room(logger, "the rating", logger.setup.settings, growth)
    return growth


def _restore(logger: "Logger") -> None:
    try:
        logger.ratings.load()
    except MemoryError:  # its room has been split, and only a boot makes the heap whole
        logger.board.restart(False)


def rate_by_staged(logger: "Logger", bundle_id: int, staged: str, record: "Record") -> None:
    """There may be memory for only one bundle, so the one in force is read again afterwards."""
    ratings = logger.ratings
    _growth(logger, staged)
    ratings.engine.use(None)
    try:
        ratings.engine.use(ratings.read(staged, bundle_id))
        ratings.engine.rate(record)
    finally:
        _restore(logger)


def switch_rating(logger: "Logger", bundle_id: int, staged: str | None, counter: int) -> None:
    """Check a staged or a stored bundle, and only then put it in force."""
    ratings, ledger, files = logger.ratings, logger.ledger, logger.board.files
    before, path = ratings.active_id, staged or path_of(bundle_id)
    growth = _growth(logger, path)
    ratings.engine.use(None)  # the new bundle may need its memory
    try:
        ratings.engine.use(ratings.read(path, bundle_id))
        ledger.allow("rating", bundle_id)
        if staged:
            files.rename(staged, path_of(bundle_id))
        ratings.keep(
            [bundle_id] + [other for other in ratings.order if other != bundle_id], counter
        )
    except Exception:
        _restore(logger)
        raise
    logger.memory.at_rest += growth
    ledger.expect("rating", bundle_id)
    ledger.note("counter", ratings.counter or None)
    ledger.note("foreign", None)
    # Even with no change: it tells the host that this rating is meant.
    replaced = "" if before in (None, bundle_id) else f" for {before:08x}"
    logger.event_writer.report("push" if staged else "rollback", f"{bundle_id:08x}{replaced}")
    wanted = [path_of(held) for held in ratings.order]
    for path in [FOLDER + "/" + entry[0] for entry in files.ilistdir(FOLDER)]:
        if path not in wanted:
            files.remove(path)
