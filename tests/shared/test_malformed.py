"""Data whose checksum holds, and whose content is nonsense."""

import io
import struct
from binascii import crc32

import pytest

from gaugehouse.bundle.assemble import assemble
from gaugehouse_shared.errors import FormatError
from gaugehouse_shared.flags import flag_names
from gaugehouse_shared.log_format.chunk import EVENTS, RECORDS, seal_chunk
from gaugehouse_shared.log_format.events import unpack_event
from gaugehouse_shared.log_format.unpacking import unpack_records
from gaugehouse_shared.messages import frame
from gaugehouse_shared.rating.bundle import read_bundle
from gaugehouse_shared.rating.curve import KIND, PIECE_WORDS
from gaugehouse_shared.rating.engine import Engine
from gaugehouse_shared.rating.layout import BASE, RATING, SPANS
from gaugehouse_shared.record import Record
from support import power_law, rating_of


@pytest.mark.parametrize("payload", [b"", b"1 2 boot", b"one 2 boot x", b"1 2 boot \xff"])
def test_an_event(payload):
    with pytest.raises(FormatError, match="malformed"):
        unpack_event(seal_chunk(EVENTS, payload))


@pytest.mark.parametrize(
    "payload",
    [
        b"\0\x01" + b"\xff" * 10 + b"\x01",  # a stage of 70 bits
        b"\0\x02\xfe\xff\xff\xff\x07",  # a discharge code of 30 bits
        b"\0\x80\x10\xfe\xff\xff\xff\x7f",  # a time 500 years on
    ],
)
def test_a_record(payload):
    with pytest.raises(FormatError, match="too long|out of range"):
        list(unpack_records(seal_chunk(RECORDS, payload)))


def test_data_in_a_frame():
    with pytest.raises(FormatError, match="not base64"):
        frame.from_text("AAAAA")


def test_a_bundle_with_a_gap_and_no_flag_for_it_still_gives_one():
    stored = assemble(rating_of(power_law())).to_bytes()[:-4]
    words = list(struct.unpack(f"<{len(stored) // 4}i", stored))
    curve = words[words[words[SPANS] + 1 + RATING] + BASE]
    for piece in range(words[curve]):
        words[curve + 1 + piece * PIECE_WORDS + KIND] = 0
    body = struct.pack(f"<{len(words)}i", *words)
    record = Record(0, 100_000)
    Engine(read_bundle(io.BytesIO(body + struct.pack("<I", crc32(body))))).rate(record)
    assert (record.discharge, flag_names(record.flags)) == (None, ["outside_table"])
