"""Between the host's arrays and the logger's records, and the logger engine run on the host."""

from collections.abc import Iterable, Iterator

import numpy as np

from gaugehouse_shared import flags
from gaugehouse_shared.quantities import (
    EPOCH_UNIX,
    INTERVAL_PARTS,
    MILLILITRES_PER_M3,
    STEPS_PER_METRE,
    millilitres,
)
from gaugehouse_shared.rating.bundle import Bundle
from gaugehouse_shared.rating.engine import Engine
from gaugehouse_shared.record import Record

from ..base.arrays import Floats, Ints, flag_where
from ..base.errors import GaugehouseError
from ..base.series import Flows, Readings
from ..base.times import format_time
from ..rating.exact import in_range

FIRST_TIME = EPOCH_UNIX - 2**31
LAST_TIME = EPOCH_UNIX + 2**31 - 1

_COLUMNS = (
    "time",
    "flags",
    "stage",
    "aux",
    "fall",
    "shift",
    "discharge",
    "below",
    "above",
    "velocity",
    "margin",
)


def logger_time(time: int) -> int:
    if not FIRST_TIME <= time <= LAST_TIME:
        raise GaugehouseError(f"the logger's clock runs from 1962 to 2097, not {format_time(time)}")
    return time - EPOCH_UNIX


def to_steps(metres: Floats) -> Floats:
    return np.round(metres * STEPS_PER_METRE)


def to_records(readings: Readings, time: Ints) -> Iterator[Record]:
    """Yield the records that a logger's sensors would make of the readings."""
    count = len(time)
    gauges = [in_range(gauge, count) for gauge in (readings.stage, readings.aux, readings.fall)]
    speed = np.full(count, np.nan) if readings.velocity is None else readings.velocity
    gauges.append((np.clip(speed, -100, 100), np.zeros(count, bool)))
    found = flag_where(np.logical_or.reduce([beyond for _, beyond in gauges]), flags.OUT_OF_RANGE)
    if readings.flags is not None:
        found |= readings.flags
    steps = np.column_stack([to_steps(values) for values, _ in gauges])
    for row in range(count):
        levels = (None if value != value else int(value) for value in steps[row].tolist())
        record = Record(logger_time(int(time[row])), *levels)
        record.flags = int(found[row])
        yield record


def to_flows(records: Iterable[Record]) -> Flows:
    def values(record: Record) -> list[float]:
        row = {name: getattr(record, name) for name in _COLUMNS}
        for name in ("discharge", "margin"):
            if row[name] is not None:
                row[name] = millilitres(row[name])
        return [np.nan if value is None else value for value in row.values()]

    table = np.fromiter(map(values, records), dtype=(float, len(_COLUMNS)))
    time, found, stage, aux, fall, shift, discharge, below, above, velocity, margin = table.T
    discharge = discharge / MILLILITRES_PER_M3
    margin = margin / MILLILITRES_PER_M3
    aux, fall, velocity = (
        None if np.isnan(gauge).all() else gauge / STEPS_PER_METRE
        for gauge in (aux, fall, velocity)
    )
    return Flows(
        Readings(
            stage / STEPS_PER_METRE,
            time.astype(np.int64) + EPOCH_UNIX,
            aux,
            fall,
            velocity=velocity,
        ),
        shift / STEPS_PER_METRE,
        discharge,
        np.where(np.isnan(margin), discharge * (1 - below / INTERVAL_PARTS), discharge - margin),
        np.where(np.isnan(margin), discharge * (1 + above / INTERVAL_PARTS), discharge + margin),
        found.astype(np.int64),
        from_logger=True,
    )


def run_bundle(bundle: Bundle, readings: Readings, time: Ints) -> Flows:
    """Put the readings through the same code that runs on the logger."""
    engine = Engine(bundle)

    def rated() -> Iterator[Record]:
        for record in to_records(readings, time):
            engine.recent_stages.add(record)
            engine.rate(record)
            yield record

    return to_flows(rated())
