import random

import pytest

from gaugehouse_shared.rating.recent_stages import RecentStages
from gaugehouse_shared.record import Record


@pytest.mark.parametrize("window", [600, 7200, 40_000])
def test_a_ring_that_starts_small_finds_the_rise_that_a_list_does(window):
    chance, ring, kept, time = random.Random(window), RecentStages(16), [], 0
    ring.reach_back(window)
    for number in range(1500):
        time += chance.choice([900, 1800] if number % 600 < 300 else [100, 200])
        ring.add(record := Record(time, chance.randrange(10**6)))
        then = [earlier for earlier in kept if time - earlier.time >= window][-1:]
        assert ring.measure(window, 10**6) == bool(then)
        if then:
            assert (ring.rise, ring.seconds) == (record.stage - then[0].stage, time - then[0].time)
        if chance.random() < 0.3:
            ring.take_back(record)
        else:
            kept.append(record)
