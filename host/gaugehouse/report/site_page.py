"""A site's published page: the report on its record, and the analysis of its ratings."""

import math

import numpy as np

from ..base.gaugings import USUAL_UNCERTAINTY
from ..base.times import DAY, format_time
from ..record.rerating import Rerated
from ..record.sums.rated_days import Days, whole_years
from . import plots
from .page import Page
from .period_report import period_report

_MOST_RATINGS_DRAWN = 12  # the latest


def _ratings(page: Page, record: Rerated) -> None:
    file, units = record.rating, record.rating.units
    for rating in [each for each in record.ratings_used if not each.velocity][
        -_MOST_RATINGS_DRAWN:
    ]:
        gaugings = record.gaugings
        if gaugings is not None:
            number = [each is rating for each in file.ratings].index(True)
            in_force = file.in_force(np.nan_to_num(gaugings.time).astype(np.int64)) == number
            gaugings = gaugings.select(in_force | np.isnan(gaugings.time))
        figure = plots.new_figure(9, 4.5)
        axes = figure.subplots()
        plots.draw_rating(axes, rating, gaugings or None, logarithmic=False, numbered=False)
        if gaugings:
            flow = gaugings.discharge / units.cubic_metres
            reach = 2 * np.nan_to_num(gaugings.uncertainty, nan=USUAL_UNCERTAINTY) * np.abs(flow)
            axes.errorbar(
                flow, gaugings.stage / units.metres, xerr=reach, fmt="none", color=plots.MARK
            )
        start = (
            "" if rating.start is None else f", from {format_time(rating.start, file.zone)[:10]}"
        )
        page.heading(f"Rating {rating.name}".strip() + start)
        page.figure(figure, "The rating with no shift, and its gaugings with 95 % error bars")


def _shifts(page: Page, days: Days) -> None:
    flows, units = days.record.flows, days.record.units
    assert flows.readings.time is not None
    if not np.any(np.abs(flows.shift) > 0):
        return
    rows = np.unique(flows.readings.time // DAY, return_index=True)[1]
    figure = plots.new_figure(9, 2.6)
    axes = figure.subplots()
    axes.plot(
        plots.as_dates(flows.readings.time[rows]),
        flows.shift[rows] / units.metres,
        color=plots.WATER,
    )
    plots.label(axes, "", f"Shift ({units.length})")
    plots.date_axis(axes, days.zone)
    page.heading("Shifts")
    page.figure(figure, "The shift that was applied, against time")


def site_page(days: Days) -> Page:
    years, units = whole_years(days), days.record.units
    page = period_report(days, years)
    page.blocks.insert(0, ("links", {"../index.html": "All stations", "daily.csv": "daily.csv"}))
    _ratings(page, days.record)
    _shifts(page, days)
    rows = [
        (f"{month.start:%Y-%m}", month.mean / units.cubic_metres, 100 * month.uncertainty)
        for year in years
        for month in year.months
        if not math.isnan(month.uncertainty)
    ]
    if rows:
        page.heading("Uncertainty of the monthly means, at 95 %")
        page.table(["month", f"mean_{units.discharge}", "uncertainty_percent"], rows)
    return page
