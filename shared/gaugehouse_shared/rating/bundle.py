"""The bundle: a compiled rating file, as 32-bit little-endian words. See docs/formats.md."""

from array import array
from binascii import crc32

from ..compat import const
from ..errors import require, require_version
from ..quantities import HIGHEST_STAGE, LOWEST_STAGE, REACH_STEPS
from .curve import LENGTH, LIMIT, check_curve, checked_rows
from .grid import check_grid

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import IO

    from .curve import Tick

MAGIC = const(0x2E424847)  # "GHB."
VERSION = const(3)  # a bundle says the least that it needs, so that older firmware takes it
MAX_BYTES = const(32768)
MAX_LABEL_BYTES = const(1200)
# An upload is a bundle and then, for the record, the rating file that it came from, compressed.
MAX_UPLOAD_BYTES = const(MAX_BYTES + 12288)

# The header, after the magic, the version and the length. The label follows it.
SPANS = const(3)
LABEL_BYTES = const(4)
HEADER_WORDS = const(5)

# A span of time, after its start. An address of 0 means none.
RATING = const(1)
SHIFT = const(2)
NEXT_SHIFT = const(3)  # prorated towards, until the next span starts
SPAN_WORDS = const(4)

# A rating: six numbers, the addresses of its curves and its grid, and a switch.
METHOD = const(0)
DATUM = const(1)
AUX_ZERO = const(2)
CREST = const(3)
RATE_WINDOW = const(4)
RATE_GAP = const(5)
BASE = const(6)
FREE_FLOW = const(7)
REFERENCE = const(8)  # the reference fall, or the second gauge's head at which a weir drowns
RATIO = const(9)
HYSTERESIS = const(10)
INTERVAL = const(11)  # its reach above the discharge
DROWNING = const(12)
PLUS_OR_MINUS = const(13)  # the interval reaches as far below; if 0, it does so by the same factor
SHORT_RATING_WORDS = const(14)
# From version 2: curves of what was gauged, by stage, and the second gauge's part of the interval.
LEAST_FALL = const(14)
MOST_FALL = const(15)
FASTEST_DROP = const(16)
FASTEST_RISE = const(17)
FALL_ERROR = const(
    18
)  # for a weir in fine units; else a level, of the spread at a fall of one step
UNGAUGED_SPREAD = const(19)  # for each level of fall beyond those gauged
RATING_WORDS = const(20)

# Methods.
ONE_GAUGE = const(0)
AUX_DOWNSTREAM = const(1)
AUX_UPSTREAM = const(2)
DROWNED_WEIR = const(3)
SUBMERGED = const(4)  # these two from version 3
INDEX_VELOCITY = const(5)

_MAX_SECONDS = const(7 * 86400)


def bundle_space() -> "array[int]":
    return array("i", range(MAX_BYTES // 4))


def read_bundle(
    file: "IO[bytes]", space: "array[int] | None" = None, tick: "Tick" = None, passed: int = -1
) -> "Bundle":
    """Read and check the bundle at the start of a file. `tick` is called all through the work.

    The bundle whose id is `passed` was checked before, and needs only its checksum.
    """
    words = space or bundle_space()
    size = file.readinto(words)  # type: ignore[attr-defined]
    return Bundle(words, size // 4, tick, passed)


class Bundle:
    """A bundle that has passed every check, so that evaluating it cannot fail."""

    def __init__(
        self, words: "array[int]", available: int, tick: "Tick" = None, passed: int = -1
    ) -> None:
        require(available > HEADER_WORDS and words[0] == MAGIC, "this is not a rating bundle")
        if not 0 < words[1] < VERSION:
            require_version("bundle", words[1], VERSION)
        self.version = words[1]
        length = words[LENGTH]
        require(HEADER_WORDS < length <= available, "the bundle is cut short")
        self._tick = tick
        self.words = words  # which may run on past its length
        self.id = crc32(memoryview(words)[: length - 1])
        require(self.id == words[length - 1] & 0xFFFFFFFF, "the bundle fails its checksum")
        self.label = self._read_label()
        if self.id != passed:
            self._check_spans()

    def to_bytes(self) -> bytes:
        return bytes(memoryview(self.words)[: self.words[LENGTH]])

    def _read_label(self) -> str:
        size = self.words[LABEL_BYTES]
        end = HEADER_WORDS + (size + 3) // 4
        require(0 <= size <= MAX_LABEL_BYTES and end < self.words[LENGTH], "the label is too long")
        label = bytes(memoryview(self.words)[HEADER_WORDS:end])[:size]
        require(all(32 <= byte < 127 for byte in label), "the label is not printable")
        return label.decode()

    def _check_spans(self) -> None:
        words = self.words
        spans = checked_rows(words, words[SPANS], SPAN_WORDS)
        # Counting the work keeps a bundle that names one curve many times from stalling the logger.
        self._checked: set[int] = set()
        self._work = 0
        for span in spans:
            if words[span + RATING]:
                self._check_rating(words[span + RATING])
            self._check_curve(words[span + SHIFT], False)
            self._check_curve(words[span + NEXT_SHIFT], False)
            if words[span + NEXT_SHIFT]:
                require(spans[0] < span < spans[-1], "a shift is prorated without end")
        self._checked.clear()

    def _check_rating(self, rating: int) -> None:
        words = self.words
        size = SHORT_RATING_WORDS if self.version == 1 else RATING_WORDS
        require(0 < rating < words[LENGTH] - size, "a rating lies outside the bundle")
        method = words[rating + METHOD]
        last = INDEX_VELOCITY if self.version > 2 else DROWNED_WEIR
        require(ONE_GAUGE <= method <= last, "a rating has an unknown method")
        require(
            LOWEST_STAGE <= words[rating + DATUM] <= HIGHEST_STAGE
            and abs(words[rating + AUX_ZERO]) <= HIGHEST_STAGE
            and abs(words[rating + CREST]) <= REACH_STEPS
            and 0 <= words[rating + RATE_WINDOW] <= _MAX_SECONDS
            and 0 <= words[rating + RATE_GAP] <= _MAX_SECONDS,
            "a rating is out of range",
        )
        needed = [BASE]
        if method != ONE_GAUGE:
            needed += [REFERENCE, DROWNING if method == DROWNED_WEIR else RATIO]
        require(all(words[rating + part] for part in needed), "a rating lacks a curve")
        for part in range(BASE, DROWNING):
            self._check_curve(words[rating + part], part <= FREE_FLOW)
        if self.version > 1:
            for part in range(LEAST_FALL, FALL_ERROR):
                self._check_curve(words[rating + part], False)
            require(
                0 <= words[rating + FALL_ERROR] < 2 * LIMIT
                and 0 <= words[rating + UNGAUGED_SPREAD] < LIMIT >> 3,
                "a rating is out of range",
            )
        grid = words[rating + DROWNING]
        if grid and self._is_new(grid, 2):
            check_grid(words, grid)
            self._count_work(words[grid] * words[grid + 1 + words[grid]])

    def _check_curve(self, curve: int, rising: bool) -> None:
        if curve and self._is_new(curve, int(rising)):
            check_curve(self.words, curve, rising, self._tick)
            self._count_work(self.words[curve] * 3)

    def _is_new(self, address: int, use: int) -> bool:
        known = len(self._checked)
        self._checked.add(address * 3 + use)
        return len(self._checked) > known

    def _count_work(self, work: int) -> None:
        self._work += work
        require(self._work <= self.words[LENGTH], "the bundle's tables overlap")
