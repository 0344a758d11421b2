"""What is packed comes back the same, whatever it holds and whatever lies around it."""

import copy

from hypothesis import given
from hypothesis import strategies as st

from gaugehouse_shared.log_format.chunk import EVENTS, RECORDS, find_chunks
from gaugehouse_shared.log_format.events import Event, pack_event, unpack_event
from gaugehouse_shared.log_format.packing import ChunkWriter
from gaugehouse_shared.log_format.unpacking import unpack_records
from gaugehouse_shared.messages import frame
from gaugehouse_shared.quantities import HIGHEST_LEVEL, discharge_code
from gaugehouse_shared.record import VALUES, Record

WORDS = st.integers(-(2**31), 2**32 - 1)
PRINTABLE = st.text(st.characters(min_codepoint=32, max_codepoint=126), max_size=200)
NAME = st.from_regex(r"[a-z0-9]{1,11}", fullmatch=True)


@st.composite
def records(draw):
    record = Record(draw(WORDS))
    record.flags = draw(st.integers(0, 2**30 - 1))
    for name in VALUES:
        setattr(record, name, draw(st.none() | WORDS))
    most = discharge_code(HIGHEST_LEVEL)
    record.discharge = draw(st.none() | st.integers(-most, most))
    record.margin = draw(st.none() | st.integers(0, most))
    return record


@st.composite
def wandering(draw):
    """Records that change as a river's do, so that many share a chunk."""
    random, last, series = draw(st.randoms(use_true_random=True)), draw(records()), []
    random.seed(draw(st.integers(0, 1000)))
    grain = draw(st.sampled_from([1, 30.48, 100, 304.8]))
    for _ in range(draw(st.integers(1, 400))):
        last = copy.copy(last)
        last.time = last.time % 10**9 + random.choice([900] * 20 + [60, -5])
        stage = round(((last.stage or 0) % 10**6 // grain + random.randint(-3, 3)) * grain)
        last.stage = stage if random.random() < 0.97 else None
        last.discharge = last.stage and last.stage * 3 // 2 - 500_000
        if random.random() < 0.1:
            setattr(last, random.choice(VALUES[2:]), random.choice([None, 0, 5, 70_000]))
        series.append(last)
    return series


@given(
    st.lists(records(), min_size=1, max_size=12) | wandering(),
    st.integers(0, 2**30),
    st.sampled_from([119, 200]),
    st.binary(),
)
def test_records(written, first, capacity, damage):
    stored, chunk = b"", ChunkWriter(first, capacity)
    for record in written:
        if chunk.count and record.time % 7 == 0:  # a boot
            left, chunk = chunk.pack(), ChunkWriter(0, capacity)
            chunk.resume(left)
        if not chunk.add(record):
            stored, chunk = stored + chunk.pack() + damage, chunk.successor()
            assert chunk.add(record)
        assert len(chunk.pack()) <= capacity
    stored += chunk.pack()
    read = [
        r for start, end in find_chunks(stored, RECORDS) for r in unpack_records(stored[start:end])
    ]
    assert list(map(vars, read)) == list(map(vars, written))
    assert [record.number for record in read] == list(range(first, first + len(written)))


@given(st.integers(0, 2**30), WORDS, NAME, PRINTABLE)
def test_events(number, time, kind, detail):
    stored = pack_event(Event(number, time, kind, detail))
    assert list(find_chunks(stored, EVENTS)) == [(0, len(stored))]
    assert list(vars(unpack_event(stored)).values()) == [number, time, kind, detail]


@given(NAME, NAME, PRINTABLE, st.binary())
def test_frames_after_noise(tag, verb, text, noise):
    assert frame.unpack_frame(noise + frame.pack_frame(tag, verb, text)) == (1, tag, verb, text)


@given(NAME, PRINTABLE, st.data())
def test_a_frame_with_a_flipped_bit_is_no_frame(verb, text, data):
    line = bytearray(frame.pack_frame("t", verb, text).rstrip())
    line[data.draw(st.integers(0, len(line) - 1))] ^= 1 << data.draw(st.integers(0, 7))
    assert frame.unpack_frame(bytes(line)) is None


@given(st.binary(max_size=frame.PUT_BYTES))
def test_data_in_a_frame(data):
    line = frame.pack_frame("ffff", "put", f"45056 {frame.to_text(data)}")
    assert len(line) <= frame.LONGEST_REQUEST
    assert frame.from_text(frame.unpack_frame(line)[3].partition(" ")[2]) == data
