"""The report on a rating and the gaugings behind it."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from gaugehouse_shared.flags import flag_names

from ..base.gaugings import Gaugings
from ..base.progress import progress
from ..base.times import format_time, time_in_words
from ..base.units import counted
from ..develop.checking.check_summary import gauging_rows
from ..develop.checking.criteria import beyond_two_s
from ..develop.checking.verdict import Check
from ..develop.deviations import Deviations
from ..develop.fitting.writeup.advice import adjustment_words, control_of, equation
from ..develop.tabulate import area_rows, rating_at, round_step, tabulate, usual_stages
from ..develop.tracking.shift_summary import due_words
from ..hydraulics.curves import Extended, PowerLaw, unextended
from ..rating.model import UNGAUGED_SPREAD, Provenance, Rating, RatingFile
from ..record.exports.origin import origin
from . import plots
from .page import Page
from .shift_plot import shift_in_time

_TABLE_ROWS = 60
_MOST_SHIFT_LABELS = 8


def _on_base_curve(found: Deviations, rating: Rating) -> Gaugings:
    """Return the gaugings with their shifts applied, and their fall or rise taken out."""
    stage = found.gaugings.stage + np.nan_to_num(found.applied_shift)
    base = rating.curve.discharge(stage / rating.units.metres) * rating.units.cubic_metres
    scale = base / np.where(found.rated > 0, found.rated, np.nan)
    if not (rating.has_second_gauge or rating.hysteresis):
        scale = np.ones(len(stage))
    return replace(found.gaugings, stage=stage, discharge=found.gaugings.discharge * scale)


def _curve(page: Page, rating: Rating, found: Deviations) -> None:
    figure = plots.new_figure(10, 4.6)
    for axes, logarithmic in zip(figure.subplots(1, 2), (False, True), strict=True):
        plots.draw_rating(
            axes, rating, _on_base_curve(found, rating), logarithmic, numbered=logarithmic
        )
    page.figure(figure, "The rating on arithmetic and on logarithmic axes")
    note = "The curve is dotted where it is extrapolated or estimated."
    if rating.shifts or rating.has_second_gauge or rating.hysteresis:
        note += " The gaugings are brought to the base rating: shifted, and freed of fall or rise."
    page.paragraphs([note])
    curve, length = unextended(rating.curve), rating.units.length
    if isinstance(curve, PowerLaw):
        rows = [
            (
                segment.start,
                equation(segment),
                segment.scatter.standard_error if segment.scatter else np.nan,
                control_of(segment.exponent),
            )
            for segment in curve.segments
        ]
        page.table([f"from_{length}", "equation", "S", "its exponent is"], rows)
    page.paragraphs(adjustment_words(rating))
    if isinstance(rating.curve, Extended):
        start = rating.curve.extension.lowest
        page.paragraphs([f"Above {start:g} {length} it is an estimate: {rating.curve.method}."])


def _velocity(page: Page, rating: Rating, found: Deviations) -> None:
    units, gaugings, velocity = rating.units, found.gaugings, rating.velocity
    assert velocity
    assert gaugings.velocity is not None
    stage, index = (
        (gaugings.stage + found.applied_shift) / units.metres,
        gaugings.velocity / units.metres,
    )
    usual = np.full(200, np.median(stage))
    area = rating.curve.discharge(stage)
    mean = gaugings.discharge / units.cubic_metres / np.where(area > 0, area, np.nan)
    figure = plots.new_figure(10, 4.6)
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    along = np.linspace(np.nanmin(index), np.nanmax(index), 200)
    line, margin = velocity.mean(usual, along)[0], velocity.margin(along, UNGAUGED_SPREAD)
    left.fill_between(along, line - margin, line + margin, color=plots.BAND, linewidth=0)
    left.plot(along, line, color=plots.WATER)
    plots.mark_gaugings(
        left, index, mean - velocity.stage_slope * (stage - usual[0]) * index, gaugings.id
    )
    title = f"Brought to a stage of {usual[0]:.3f} {units.length}" * bool(velocity.stage_slope)
    plots.label(
        left, f"Index velocity ({units.length}/s)", f"Mean velocity ({units.length}/s)", title
    )
    knots = np.array(rating.curve.knots)
    right.plot(rating.curve.discharge(knots), knots, color=plots.WATER)
    plots.label(right, f"Area ({units.length}²)", plots.stage_label(units))
    page.figure(figure, "The mean velocity by index velocity, and the area by stage")
    page.paragraphs(["Near slack water, a deviation is a share of half the fastest flow gauged."])


def _fall(page: Page, rating: Rating, found: Deviations) -> None:
    assert rating.fall
    units, gaugings = rating.units, found.gaugings
    stage, fall = gaugings.stage / units.metres, gaugings.fall / units.metres
    figure = plots.new_figure(10, 3.8)
    left, right = figure.subplots(1, 2)
    along = np.linspace(stage.min(), stage.max(), 200)
    left.plot(rating.fall.reference.within(along), along, color=plots.WATER)
    plots.mark_gaugings(left, fall, stage, gaugings.id)
    plots.label(left, f"Fall ({units.length})", plots.stage_label(units), "Reference fall")
    fall_ratio = fall / rating.fall.reference.within(stage)
    along = np.linspace(0, max(np.nanmax(np.append(fall_ratio, 1)), 1) * 1.05, 200)
    right.plot(along, rating.fall.discharge_ratio(along)[0], color=plots.WATER)
    base = rating.curve.discharge(stage + np.nan_to_num(found.applied_shift) / units.metres)
    ratio = gaugings.discharge / units.cubic_metres / np.where(base > 0, base, np.nan)
    plots.mark_gaugings(right, fall_ratio, ratio, gaugings.id)
    plots.label(right, "Fall / reference fall", "Discharge / base rating", "Ratio")
    page.heading("Fall")
    page.figure(figure, "The reference fall by stage, and the discharge ratio by fall ratio")


def _shifts(page: Page, rating_file: RatingFile, rating: Rating, found: Deviations) -> None:
    units = rating.units
    figure = plots.new_figure(10, 3.8)
    axes = figure.subplots()
    stages = [*usual_stages(rating), *found.gaugings.stage / units.metres]
    stage = np.linspace(min(stages), max(stages), 300)
    for shift in rating.shifts:
        axes.plot(
            shift.points.held(stage), stage, label=format_time(shift.start, rating_file.zone)[:10]
        )
    plots.mark_gaugings(
        axes, found.implied_shift / units.metres, found.gaugings.stage / units.metres
    )
    plots.label(axes, f"Shift ({units.length})", plots.stage_label(units))
    figure.legend(frameon=False, fontsize=8, loc="outside right upper")
    page.heading("Shifts by stage")
    page.figure(figure, "The shift curves, and the shift that each gauging implies")


def _mark_deviations(axes: Axes, found: Deviations, along: np.ndarray, upward: bool) -> None:
    far = beyond_two_s(found)
    points = (found.percent, along) if upward else (along, found.percent)
    (axes.axvline if upward else axes.axhline)(0, color=plots.WATER, linewidth=1)
    plots.mark_gaugings(axes, *points)
    axes.plot(points[0][far], points[1][far], "o", color=plots.FLAGGED, markersize=4)


def _checks(page: Page, rating_file: RatingFile, result: Check) -> None:
    found, units = result.deviations, rating_file.units
    dated = np.isfinite(found.gaugings.time + found.percent).sum() > 1
    figure = plots.new_figure(10, 3.4)
    panels = figure.subplots(1, 1 + dated, squeeze=False)[0]
    name = "Gauged less rated (%)"
    _mark_deviations(panels[0], found, found.gaugings.stage / units.metres, upward=True)
    plots.label(panels[0], name, plots.stage_label(units), "By stage; orange is beyond 2 S")
    if dated:
        _mark_deviations(panels[1], found, plots.as_dates(found.gaugings.time), upward=False)
        plots.label(panels[1], "", name, "By date")
        plots.date_axis(panels[1], rating_file.zone)
    page.heading("Checks")
    rows = [
        (test.name, "passed" if test.passed else "FAILED", test.finding) for test in result.tests
    ]
    page.table(["test", "result", "finding"], rows)
    page.figure(figure, "Each gauging's deviation from the rating")
    page.heading("Gaugings")
    header, gaugings = gauging_rows(result, units, rating_file.zone)
    page.table(
        header,
        [[row[0], row[1][:16].replace("T", " "), *row[2:]] for row in gaugings],
        may_fold=True,
    )


def _provenance(page: Page, fitted: Provenance) -> None:
    page.heading("How it was fitted")
    page.paragraphs(
        [
            f"On {fitted.date}, by Gaugehouse {fitted.version}, from {fitted.source}. "
            f"Options: {fitted.options or 'none'}.",
            f"It rests on {counted(len(fitted.used), 'gauging')}: "
            f"{', '.join(row[0] for row in fitted.used)}.",
        ]
    )
    if fitted.left_out:
        page.table(["left out", "reason"], list(fitted.left_out), may_fold=True)


def _table(page: Page, rating_file: RatingFile, rating: Rating, when: int) -> None:
    units = rating.units
    low, high = usual_stages(rating)
    flows = tabulate(
        rating_file, rating, when, units, None, None, round_step((high - low) / _TABLE_ROWS)
    )
    if rating.velocity:
        page.heading("Areas")
        page.table(*area_rows(flows, units))
        return
    columns = [flows.readings.stage / units.metres]
    columns += [q / units.cubic_metres for q in (flows.discharge, flows.lower, flows.upper)]
    names = [" ".join(flag_names(found)) for found in flows.flags.tolist()]
    page.heading("Rating table")
    if rating.shifts:
        page.paragraphs([f"With the shift of {time_in_words(when, rating_file.zone)}."])
    header = [
        f"stage_{units.length}",
        *(f"{q}_{units.discharge}" for q in ("discharge", "lower", "upper")),
    ]
    page.table([*header, "flags"], list(zip(*(c.tolist() for c in columns), names, strict=True)))


@progress("Drawing")
def rating_report(rating_file: RatingFile, result: Check, warnings: list[str]) -> Page:
    """Report on the rating that was in force at the latest gauging."""
    found = result.deviations
    latest = np.flatnonzero(found.comparable)[-1]
    date = found.gaugings.time[latest]
    rating, when = rating_at(rating_file, None if np.isnan(date) else int(date), int(time.time()))
    own = found.select(found.rating_index == found.rating_index[latest])
    words = ["Rating", rating.name, rating_file.station and "at", rating_file.station]
    page = Page(
        " ".join(filter(None, words)), origin([found.gaugings.source], rating_file, [rating])
    )
    page.paragraphs([result.verdict, f"Grade: {result.grade}."], "lead")
    page.paragraphs(
        [f"Against {found.comparable.sum()} gaugings from {Path(found.gaugings.source).name}."]
    )
    page.paragraphs(warnings, "warning")
    page.heading("Rating")
    (_velocity if rating.velocity else _curve)(page, rating, own)
    if rating.fall:
        _fall(page, rating, own)
    if not rating.velocity:
        shift_in_time(page, rating, own, rating_file.zone)
        page.paragraphs(due_words(rating_file, rating))
    if 0 < len(rating.shifts) <= _MOST_SHIFT_LABELS and not rating.velocity:
        _shifts(page, rating_file, rating, own)
    _checks(page, rating_file, result)
    if rating.provenance:
        _provenance(page, rating.provenance)
    _table(page, rating_file, rating, when)
    return page
