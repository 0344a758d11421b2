"""Reads records that are packed as varints, which is log format 1. See docs/formats.md."""

from ..compat import const
from ..errors import FormatError, require
from ..record import CORE_VALUES, Record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

# A stored record is its values and three more fields.
_FLAGS = const(10)
_TIME_STEP = const(11)
_PRESENT = const(12)
_FIELDS = const(13)
_DISCHARGE = const(1)
_LONGEST_NUMBER_BITS = const(35)  # a difference of two 32-bit values, with its sign


def _numbers(payload: bytes) -> "Iterator[int]":
    number = place = 0
    for byte in payload:
        number |= (byte & 127) << place
        place += 7
        if byte < 128:
            yield number
            number = place = 0
        elif place == _LONGEST_NUMBER_BITS:
            raise FormatError("a number in the log is too long")


def varint_records(payload: bytes) -> "Iterator[Record]":
    numbers = list(_numbers(payload))
    fields = [0] * _FIELDS
    time = count = 0
    position = 1
    while position < len(numbers):
        changed = numbers[position]
        position += 1
        require(changed >> _FIELDS == 0, "the log has fields that this release does not know")
        for index in range(_FIELDS):
            if changed >> index & 1:
                require(position < len(numbers), "a chunk of the log ends within a record")
                number = numbers[position]
                fields[index] += -(number + 1) // 2 if number & 1 else number // 2
                position += 1
        time += fields[_TIME_STEP]
        require(-2 <= time >> 31 < 2 and not fields[_DISCHARGE] >> 22, "a record is out of range")
        if not count:
            fields[_TIME_STEP] = 0
        record = Record(time)
        record.number = numbers[0] + count
        record.flags = fields[_FLAGS]
        for index, name in enumerate(CORE_VALUES):
            if fields[_PRESENT] >> index & 1:
                setattr(record, name, fields[index])
        count += 1
        yield record
