"""Fits with what the hydrographer knows."""

import numpy as np
import pytest

import gaugehouse
from made_gaugings import fit, gauged, holds, rated, table, truth


def compound(stage):
    """A weir 4 m wide; from 0.7 m a channel 10 m wide; from 2 m a flood plain 50 m wide too."""
    weir, channel = 0.41 * 19.62**0.5 * 4, 10 * 0.002**0.5 / 0.035
    offset = 0.7 - (weir * 0.5**1.5 / channel) ** 0.6
    main = np.where(
        stage < 0.7, weir * (stage - 0.2) ** 1.5, channel * abs(stage - offset) ** (5 / 3)
    )
    return main + 50 * 0.002**0.5 / 0.06 * np.maximum(stage - 2, 0) ** (5 / 3)


CONTROLS = (
    "weir width=4.2+-0.5",
    "channel from=0.75+-0.2 width=10+-20% slope=0.002+-0.001",
    "flood-plain from=2+-0.1 width=50+-10 n=0.06+-0.02",
)


def test_three_gaugings_and_what_is_known_of_the_controls_make_a_usable_rating():
    draw, stage = np.random.default_rng(0), np.array([0.4, 0.6, 1.0, 1.8, 3.0])
    at = np.array([0.4, 0.9, 1.5])
    for _ in range(5):
        gaugings = gaugehouse.Gaugings.of(at, compound(at) * np.exp(draw.normal(0, 0.03, 3)))
        rating = gaugehouse.fit(gaugings, control=CONTROLS, zero_flow="0.21+-0.04")
        flows = gaugehouse.compute(rating, stage, engine="logger")
        assert flows.discharge == pytest.approx(compound(stage), rel=0.15)
        assert holds(flows, compound(stage))
        assert flows.upper[2] / flows.discharge[2] < 1.25


def test_priors_are_in_the_ratings_units_and_a_v_notch_follows_its_equation(run):
    head = np.array([0.3, 0.5, 0.8])
    path = table(stage_ft=head + 1, discharge_cfs=2.49 * head**2.48)  # Cone's formula, at 90°
    found = fit(run, path, "--control", "v-notch angle=90+-2", "--zero-flow", "1 ± 0.02")
    assert [text for text in found["warnings"] if "stated" in text] == []
    (row,) = run("table", "r.toml", "--from", 2.5, "--to", 2.5).rows
    assert float(row["discharge_cfs"]) == pytest.approx(2.49 * 1.5**2.48, rel=0.03)


@pytest.mark.parametrize("count", [4, 20])
def test_a_surveyed_zero_flow_holds_the_curve_below_the_gaugings(run, count):
    stage = np.linspace(1.2, 2.5, count)
    path = table(
        stage_m=stage, discharge_m3s=truth(stage) * (1 + 0.02 * np.sin(2.0 * np.arange(count)))
    )
    assert fit(run, path, "--zero-flow", "0.2+-0.02")["segments"][0]["offset"] == pytest.approx(
        0.2, abs=0.01
    )
    assert rated(0.6).discharge == pytest.approx(truth(0.6), rel=0.1)


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        (["--zero-flow", "0.38+-0.01"], "the level of zero flow well below"),
        (["--control", "channel width=150+-10 slope=0.002+-10%"], "the channel's size well below"),
    ],
)
def test_gaugings_that_contradict_what_was_stated_say_so(run, options, warning):
    stage, discharge, _ = gauged()
    found = fit(run, table(stage_m=stage, discharge_m3s=discharge), *options)
    assert warning in " ".join(found["warnings"])


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (["--zero-flow", "0.2"], "its uncertainty at 95 %"),
        (["--zero-flow", "0.9+-0.1"], "below --zero-flow"),
        (["--control", "dam width=4+-1"], "starts with one of"),
        (["--control", "weir width=-4+-1"], "must be above 0"),
        (["--control", "weir width=4+-1", "--control", "channel width=9+-1"], "needs from and"),
        (["--control", "flood-plain width=4+-1"], "comes last"),
        (["--control", "weir width=4+-1", "--offset", 0.2], "cannot go with"),
        (["--zero-flow", "0.9+-1", *(f"--control={text}" for text in CONTROLS)], "must be above"),
        (["--free-flow"], "goes with the unit-fall"),
        (["--method", "hysteresis", "--slope", 0.001], "go together"),
    ],
)
def test_slips_in_the_options(run, options, reason):
    stage, discharge, _ = gauged()
    run(
        "fit", table(stage_m=stage, discharge_m3s=discharge), "-o", "r.toml", *options, fails=reason
    )
