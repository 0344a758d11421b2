"""A rating from the broker. It goes to flash, and is looked at only once its signature holds."""

from gaugehouse_shared.errors import FormatError, in_words, require
from gaugehouse_shared.messages import signing
from gaugehouse_shared.messages.signing import HEAD_BYTES, SIGNATURE_BYTES

from ..changes.rating_change import switch_rating
from ..store.staging import StagedFile

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..hardware import Task
    from ..logger import Logger
    from .mqtt import Client
    from .progress import Progress

_STAGED = "/from-the-air"


def take_rating(
    logger: "Logger", client: "Client", progress: "Progress", key: bytes, head: bytes, size: int
) -> "Task[tuple[bool, str]]":
    """`head` ends in the rating's id. Return whether it was signed, and why it was refused."""
    station, bundle_id = logger.setup.settings["station"], head[HEAD_BYTES:]
    length = size + len(bundle_id)
    signature = signing.signer(key, signing.RATING, station, head[:HEAD_BYTES], length)
    signature.update(bundle_id)
    staged = StagedFile(logger.board.files, size, _STAGED)
    for offset in range(0, size, 512):
        progress.allow(client.link.reply_ms, "rest of a rating")
        data = yield from client.take(min(512, size - offset))
        signature.update(data)
        staged.put(offset, data)
        yield 0
    if not signature.matches((yield from client.take(SIGNATURE_BYTES))):
        logger.board.files.remove(_STAGED)
        return False, ""
    try:
        require(head[0] == signing.VERSION, "its message needs newer firmware")
        # Checking the largest takes seconds, which a sample must not wait for.
        while logger.sampling.schedule.seconds_left() < min(logger.setup.pace.interval // 2, 20):
            progress.allow(1000, "pause between samples")
            yield 50
        switch_rating(logger, int.from_bytes(bundle_id, "big"), _STAGED, signing.counter_of(head))
    except (FormatError, MemoryError) as error:
        return True, in_words(error)
    return True, ""
