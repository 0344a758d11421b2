"""Floods and mishaps at random, against a model of what a duty officer must be told.

Two stations, each with two boards on MicroPython, reach mosquitto, `receive` and a webhook. Each
level is new, so a value in a notice or a record shows where and when it was read.
"""

import contextlib
import itertools
import os
import random
import re
import time
from collections import Counter

import pytest

from gaugehouse.station.setup.station_file import load_station
from gaugehouse_shared.quantities import EPOCH_UNIX
from office import Office, Remote, locked, set_office_time, stored, until
from site_rig import STATION
from support import START, power_law, rating_text, write

SEEDS, STEPS = (int(os.environ["FLOODS"]), 150) if "FLOODS" in os.environ else (1, 24)
LIMIT, CALM, FLOOD, BENCH = 150_000, 100_000, 200_000, (30_000, 400_000)
UPLINK = '[uplink]\nlink = "wifi"\nbroker = "{}"\nhome_assistant = false\n'
SPEED = 40
BLIND = ("SENSOR FAILED", "sensor works"), ("NOT HEARD", "heard again")


class Station:
    def __init__(self, name, url, boards):
        self.name, (self.board, self.other) = name, boards
        self.level, self.is_flooded, self.has_power, self.has_sensor = CALM, False, True, True
        self.river = {}  # what each sample must hold, by its time
        text = STATION.format(unit="m").replace('"A"', f'"{name}"') + UPLINK.format(url)
        self._settings = load_station(write(f"{name}.toml", text + "[alarms]\nstage_above = 1.5"))
        for q1 in (10, 14):
            write(f"{name}{q1}.toml", rating_text(power_law(q1), station=name))
        for board in boards:
            board.laptop_error, board.pull_after, board.on_request = 0, None, lambda line: None
            board.reset(self._settings)
        for line in (f"configure {name}.toml", f"push {name}10.toml", "set-stage 1", "pair"):
            assert self.board.run(line).status == 0
        self.other.level(BENCH[0])
        for line in (f"configure {name}.toml", "pair"):
            self.other.run(line)

    def sample(self, due, bench):
        self.board.level(self.level if self.has_sensor else None)
        self.other.level(bench)
        for board in (self.board, self.other):
            if board is self.board and not self.has_power:
                board.power_on(round(due + 30 - board.time))
                board.power_off()
            else:
                board.online(round(due + 30 - board.time), SPEED)
        if self.has_power:
            self.river[due] = self.level if self.has_sensor else None


class World:
    def __init__(self, seed, broker, office, pager, stations):
        self.chance, self.counts = random.Random(seed), Counter()
        self.broker, self.office, self.pager, self.stations = broker, office, pager, stations
        self.now, self.down, self.locks, self.is_full = START, set(), contextlib.ExitStack(), False

    def toggle(self, server):
        (server.start if server in self.down else server.kill)()
        self.down ^= {server}
        self.is_full &= self.office not in self.down

    def mend_the_way(self):
        """Archives stay locked, and the disk full."""
        for server in list(self.down):
            self.toggle(server)
        self.pager.is_down = False

    def mend_all(self):
        self.mend_the_way()
        self.locks.close()
        self.office.fill_disk(False)
        self.is_full = False

    def deliver(self, board):
        """A real upload takes no time by the river's clock, however often it must be tried."""
        for _ in range(20):
            if board.upload(2) == "":
                return
        pytest.fail(f"it cannot upload: {board.upload(2)}")

    def kill_broker(self, _):
        self.toggle(self.broker)

    def kill_receiver(self, _):
        self.toggle(self.office)

    def kill_pager(self, _):
        self.pager.is_down ^= True

    def kill_station(self, station):
        station.has_power ^= True
        station.board.power_on(2) if station.has_power else station.board.power_off()

    def fail_sensor(self, station):
        station.has_sensor ^= True

    def lock_archive(self, station):
        self.locks.enter_context(locked(f"office/{station.name}.sqlite"))

    def fill_disk(self, _):
        if self.office not in self.down:
            self.is_full ^= True
            self.office.fill_disk(self.is_full)

    def stale_laptop(self, station):
        if station.has_power:
            for q1 in (14, 10):
                assert station.board.run(f"push {station.name}{q1}.toml --force").status == 0

    def swap_boards(self, station):
        """The technician stays until an upload is through. The old board may not be retired."""
        self.mend_all()
        old, new = station.board, station.other
        if not station.has_power:
            self.kill_station(station)
        line = "replace --old" if self.chance.random() < 0.6 else "visit --yes"
        old.run(f"{line} -o {station.name}-laptop")
        station.has_sensor = True
        new.level(station.level)
        said = new.run(f"replace -o {station.name}-laptop --yes --staff {station.level / 100_000}")
        assert "is now station" in said.text, said.text
        self.deliver(new)
        station.board, station.other = new, old

    MISHAPS = (
        *(kill_broker, kill_receiver, kill_pager, kill_station, fail_sensor),
        *(lock_archive, fill_disk, stale_laptop, swap_boards),
    )

    def is_on(self, station, begins, ends):
        titles = [title for title, _ in self.pager.notices if f"Station {station.name}:" in title]
        titles = [title for title in titles if "EARLIER" not in title]
        told = [begins in title for title in titles if begins in title or ends in title]
        return told[-1:] == [True]

    def is_told(self, station):
        if not station.has_power:
            silent_for = self.now - max(station.river, default=START)
            return silent_for < 4 * 3600 or self.is_on(station, *BLIND[1])
        if (level := station.river[max(station.river)]) is None:
            return self.is_on(station, *BLIND[0])
        return level < LIMIT or self.is_on(station, "HIGH WATER", "back below")

    def hold_to_the_rule(self):
        self.mend_the_way()
        for station in self.stations:
            deadline = time.monotonic() + 60
            while not self.is_told(station):
                assert time.monotonic() < deadline, (station.name, self.pager.notices[-9:])
                if station.has_power and station.board.time < self.now + 600:
                    station.board.upload(SPEED // 4)
                time.sleep(0.1)
            self.counts["looks"] += 1

    def step(self, number, mishap):
        latest = max(board.time for each in self.stations for board in (each.board, each.other))
        assert latest < self.now + 890, "a sample has passed unseen"
        self.now += 900
        set_office_time(self.now)
        for station in self.stations:
            station.is_flooded ^= self.chance.random() < 0.25
            level = (FLOOD if station.is_flooded else CALM) + 100 * number
            self.counts["floods"] += station.level < LIMIT < level
            station.level = level
            station.sample(self.now, self.chance.choice(BENCH))
        if self.chance.random() < 0.4:
            self.hold_to_the_rule()
        if self.chance.random() < 0.15:
            self.mend_all()
        if mishap:
            mishap(self, self.chance.choice(self.stations))
            self.counts[mishap.__name__] += 1

    def check_the_end(self, station):
        for board in (station.board, station.other):
            self.deliver(board)
        records = [(row[2] + EPOCH_UNIX, row[4]) for row in stored(f"office/{station.name}.sqlite")]
        on_time = sorted((pair for pair in records if pair[0] in station.river), key=lambda p: p[0])
        assert on_time == sorted(station.river.items())
        assert not {stage for _, stage in records} & set(BENCH)
        until(lambda: not self.is_on(station, "HIGH WATER", "back below"))
        told = [
            ("HIGH" in title, round(100_000 * float(re.search(r"stage is ([\d.]+)", body)[1])))
            for title, body in self.pager.notices
            if re.match(f"Station {station.name}: (HIGH WATER$|the water is back)", title)
        ]
        read = [stage for _, stage in sorted(records, key=lambda pair: pair[0]) if stage]
        assert all(stage in read and is_on == (stage > LIMIT) for is_on, stage in told), told
        # An all-clear is of a later reading than any that raised the alarm before it.
        places = [(is_on, read.index(stage)) for is_on, stage in told]
        for n, (is_on, place) in enumerate(places):
            assert is_on or place > max(p for was_on, p in places[:n] if was_on), told
        floods = itertools.groupby(enumerate(read), lambda pair: pair[1] > LIMIT)
        late = "".join(self.pager.got(f"{station.name}: HIGH WATER EARLIER"))
        for flood in (list(flood) for is_high, flood in floods if is_high):
            was_told = [is_on for is_on, place in places if place <= flood[-1][0]][-1:] == [True]
            assert was_told or f"{flood[0][1] / 100_000:.3f} m" in late, (flood, told)
            self.counts["floods sampled"] += 1
        self.counts["records"] += len(on_time)
        self.counts["floods paged"] += len({stage for is_on, stage in told if is_on})


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.long
def test_a_person_is_told_and_no_record_is_lost_or_doubled(prepared, broker, pager, seed):
    with contextlib.ExitStack() as stack:
        boards = [Remote() for _ in range(4)]
        for board in boards:
            stack.callback(board.end)
        stations = [Station("A", broker.url, boards[:2]), Station("B", broker.url, boards[2:])]
        office = stack.enter_context(Office(broker.url, "--notify", pager.url, time=START))
        office.listens()
        world = World(seed, broker, office, pager, stations)
        stack.callback(lambda: world.locks.close())
        for station in stations:
            world.deliver(station.board)
        mishaps = [*World.MISHAPS, *[None] * 3] * (STEPS // 12)
        world.chance.shuffle(mishaps)
        for number, mishap in enumerate(mishaps, 1):
            world.step(number, mishap)
        world.mend_all()
        for station in stations:
            station.level, station.has_sensor = CALM - 100, True
            if not station.has_power:
                world.kill_station(station)
            station.sample(world.now + 900, BENCH[0])
        for station in stations:
            world.check_the_end(station)
    print(seed, dict(world.counts), len(pager.notices), "notices")
    assert world.counts["floods"] >= 3
