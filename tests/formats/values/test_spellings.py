"""Numbers and dates that Python's own formatting wrote are read back as they were."""

from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaugehouse import GaugehouseError, ReadOptions, read_stages
from support import write

# Lower values are among the marks for a missing one.
NUMBERS = st.lists(st.decimals(Decimal(-99), Decimal(10**7), places=3), min_size=1, max_size=6)
MOMENTS = st.lists(st.datetimes(datetime(1801, 1, 1), datetime(2499, 1, 1)), min_size=1, max_size=6)
DATES = {
    "%Y-%m-%dT%H:%M:%S": None,
    "%Y%m%d %H%M%S": None,
    "%d/%m/%Y %H:%M:%S": "dmy",
    "%d.%m.%Y %H.%M.%S": "dmy",
    "%m/%d/%Y %I:%M:%S %p": "mdy",
    "%d-%b-%Y %H:%M:%S": None,
    "%a, %d %B %Y %H:%M:%S": None,
    "%b %d, %Y %I:%M:%S %p": None,
}


@given(NUMBERS, st.sampled_from(["f", "+f", ",f", "e"]), st.sampled_from([".,", ",.", ", ", ".'"]))
def test_numbers(numbers, form, marks):
    cells = [format(n, form).translate(str.maketrans(".,", marks)) for n in numbers]
    write("h.csv", "stage_m;note\n" + "".join(f"{cell};x\n" for cell in cells))
    options = ReadOptions(decimal="point" if marks[0] == "." else "comma")
    assert read_stages("h.csv", options).stage == pytest.approx(
        list(map(float, numbers)), rel=1e-12
    )


@given(MOMENTS, st.sampled_from(list(DATES)), st.none() | st.integers(-48, 56))
def test_dates(moments, form, quarters):
    zone = UTC if quarters is None else timezone(timedelta(minutes=15 * quarters))
    moments = [moment.replace(microsecond=0, tzinfo=zone) for moment in moments]
    cells = [moment.strftime(form + ("" if quarters is None else " %z")) for moment in moments]
    write("h.csv", "time;stage_m\n" + "".join(f"{cell};1\n" for cell in cells))
    read = read_stages("h.csv", ReadOptions(tz="UTC", date_order=DATES[form]))
    assert read.time.tolist() == [round(moment.timestamp()) for moment in moments]


@pytest.mark.parametrize("cell", ["2026-03-01 14:30-15:00", "2026-03-01T14:30:00+01:75"])
def test_an_offset_that_no_zone_has_is_refused(cell):
    write("h.csv", f"time,stage_m\n2026-03-01T14:00+01:00,1\n{cell},1\n")
    with pytest.raises(GaugehouseError, match="line 3.*no valid time"):
        read_stages("h.csv")
