import pytest

from gaugehouse.base.errors import GaugehouseError
from gaugehouse.record.archive.event_details import clock_step, staff_check
from gaugehouse_shared.log_format.events import Event

STAFF = '{"gauge": "aux", "staff": 1050, "sensed": 1000, "before": 5, "after": 35, "more": 0}'


def test_each_reader_takes_its_own_kind_of_event():
    staff = Event(0, 0, "staff", STAFF)
    clock = Event(1, 0, "clock", '{"after": 70, "before": 10, "count": 4, "unset_from": 2}')
    check, step = staff_check(staff, "aux"), clock_step(clock)
    assert (check.found, check.left) == (50, 20)
    assert (step.seconds, step.unset_from, step.count) == (60, 2, 4)
    assert [staff_check(staff, "stage"), staff_check(clock), clock_step(staff)] == [None] * 3


@pytest.mark.parametrize("detail", [STAFF[:30], "[]", "{}", STAFF.replace("1050", '"high"')])
def test_a_malformed_detail_is_named(detail):
    with pytest.raises(GaugehouseError, match="staff event numbered 7 cannot be read"):
        staff_check(Event(7, 0, "staff", detail))
