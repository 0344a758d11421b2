"""Takes the tide out of a discharge, by Godin's filter: running means of 24, 24 and 25 hours."""

import functools

import numpy as np

from ...base.arrays import Floats, Mask, flag_where
from ...base.errors import GaugehouseError
from ...base.flag_words import BRIDGED, TIDE_FILTERED
from ...base.series import Flows, Readings
from ..cadence import gaps
from .daily import one_stage_to_a_time, spread_of

_HOUR = 3600
_LONGEST_GAP = 2 * _HOUR  # a longer line would cut off much of a tide
_WEIGHTS = functools.reduce(np.convolve, (np.full(hours, 1 / hours) for hours in (24, 24, 25)))
_MOST_HOURS = 200 * 8784


def tide_filtered(flows: Flows, longest_gap: float | None = None) -> Flows:
    """Return a value for each hour that has 35 hours of record on both sides."""
    if flows.readings.time is None:
        raise GaugehouseError("the tide's filter needs a time for each stage")
    all_times, longest = flows.readings.time, longest_gap or _LONGEST_GAP
    assert all_times is not None
    known = np.flatnonzero(one_stage_to_a_time(flows))
    time, first = np.unique(all_times[known], return_index=True)
    hours = np.arange(all_times.min() // _HOUR, all_times.max() // _HOUR + 1)[:_MOST_HOURS] * _HOUR
    if len(time) < 2 or len(hours) <= len(_WEIGHTS) or np.median(np.diff(time)) > longest:
        raise GaugehouseError(
            "the tide's filter needs over three days of discharges, 2 h apart or less"
        )
    edges = np.append(hours, hours[-1] + _HOUR) - _HOUR // 2

    def hourly(of_steps: Floats | Mask) -> Floats:
        total = np.append(0, np.cumsum(of_steps * np.diff(time)))
        return np.diff(np.interp(edges, time, total)) / _HOUR

    def filtered(values: Floats) -> Floats:
        steps = (values[known[first]][1:] + values[known[first]][:-1]) / 2
        is_sound = (np.diff(time) <= longest) & ~np.isnan(steps)
        means = np.where(hourly(is_sound) > 1 - 1e-6, hourly(np.nan_to_num(steps)), np.nan)
        return np.convolve(
            np.pad(means, len(_WEIGHTS) // 2, constant_values=np.nan), _WEIGHTS, "valid"
        )

    found = flag_where(hourly(gaps(time) & (np.diff(time) <= longest)) > 1e-6, BRIDGED)
    np.bitwise_or.at(found, np.searchsorted(edges[1:-1], time), flows.flags[known[first]])
    windows = np.lib.stride_tricks.sliding_window_view(
        np.pad(found, len(_WEIGHTS) // 2), len(_WEIGHTS)
    )
    discharge, margin, none = (
        filtered(flows.discharge),
        filtered(spread_of(flows)),
        np.zeros(len(hours)),
    )
    found = np.bitwise_or.reduce(windows, axis=1) | TIDE_FILTERED
    return Flows(
        Readings(none, hours),
        none,
        discharge,
        discharge - margin,
        discharge + margin,
        found,
        signed=True,
    )
