"""What the next record of a chunk is expected to be. Only its misses are stored.

Writer and reader keep the same forecast, from the records alone, so a log needs no bundle.
"""

from ..compat import const

# A record's fields: the readings, what follows from the stage, and what seldom changes.
NAMES = (
    "stage", "aux", "fall", "battery", "velocity", "temperature", "air_pressure", "rain",
    "discharge", "below", "above", "margin", "shift",
    "rating", "offset",
)  # fmt: skip
READINGS = const(8)
FOLLOWERS_END = const(13)
FLAGS = const(15)
PRESENT = const(16)
TIME_STEP = const(17)
FIELDS = const(18)
STREAM_BITS = const(6)  # of a stream's number

_PATIENCE = const(12)


class Forecast:
    """Field n misses by stream 2n in grains, plus stream 2n + 1 in steps.

    A grain is what a sensor reads to. Streams that have long been zero sleep, and take no bits.
    """

    def __init__(self, fields: list[int], grains: list[int]) -> None:
        self.fields = fields
        self.grains = grains + [1] * (FIELDS - READINGS)
        self.awake = [2 * n for n in range(FOLLOWERS_END) if fields[PRESENT] >> n & 1]
        self.orders = [4] * (2 * FIELDS)  # of each stream's code, in quarters
        self.least = [0] * READINGS  # of the changes so far, for the next chunk's grains
        self._zeros = [0] * (2 * FIELDS)
        # Fading sums of the changes, whose ratio is how each field has lately followed the stage.
        self._rises = [0] * FOLLOWERS_END

    def change(self, field: int, rise: int) -> int:
        """Return by how much a field is expected to change when the stage rises."""
        rises = self._rises
        if READINGS <= field < FOLLOWERS_END and rises[0]:
            return (2 * rise * rises[field] + rises[0]) // (2 * rises[0])
        return 0

    def advance(self, streams: list[int], misses: list[int]) -> None:
        """Move on to the record that the forecast missed by so much."""
        fields, orders, zeros = self.fields, self.orders, self._zeros
        before = fields[:]
        self.awake = awake = []
        for stream, miss in zip(streams, misses):
            if miss:
                fields[stream >> 1] += miss if stream & 1 else miss * self.grains[stream >> 1]
                zeros[stream] = 0
            else:
                zeros[stream] += 1
            size = 3 * abs(miss) >> (orders[stream] >> 2)
            if size >= 4:
                orders[stream] += 1 if size < 8 else 2 if size < 32 else 6
            elif size < 2 and orders[stream]:
                orders[stream] -= 1
            if zeros[stream] < _PATIENCE:
                awake.append(stream)
        for stream in streams:
            if (field := stream >> 1) >= READINGS:
                break
            change = abs(fields[field] - before[field])
            if change and not 0 < self.least[field] < change:
                self.least[field] = change
        if rise := fields[0] - before[0]:
            rises, weight = self._rises, 4 if rise > 0 else -4
            for field in range(READINGS, FOLLOWERS_END):
                if fields[PRESENT] >> field & 1:
                    fields[field] += self.change(field, rise)
                    rises[field] = (rises[field] >> 1) + weight * (fields[field] - before[field])
            rises[0] = (rises[0] >> 1) + weight * rise
