"""The report on a slope-area measurement."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from ..base.arrays import Floats
from ..base.progress import progress
from ..base.units import Units
from ..develop.channel.channel_summary import reach_rows, slope_area_headline
from ..hydraulics.section import CrossSection
from ..hydraulics.slope_area import SlopeArea
from ..record.exports.origin import origin
from . import plots
from .page import Page

_ACROSS = 3


def _draw_section(axes: Axes, section: CrossSection, units: Units) -> None:
    offset, bed = section.offset / units.metres, section.elevation / units.metres
    level = section.water_level / units.metres
    axes.fill_between(
        offset, bed, level, where=bed < level, interpolate=True, color=plots.BAND, linewidth=0
    )
    axes.plot(offset, bed, ".-", color=plots.MARK, linewidth=1, markersize=3)
    for divide in offset[1:-1][np.diff(section.subsection) != 0]:
        axes.axvline(divide, color=plots.QUIET, linewidth=0.8, linestyle="--")
    roughness = (
        ""
        if np.isnan(section.roughness).any()
        else "; n = " + ", ".join(f"{n:g}" for n in section.roughness[:5])
    )
    plots.label(
        axes,
        f"Offset ({units.length})",
        f"Elevation ({units.length})",
        section.name[:20] + roughness,
    )


def _draw_profile(
    axes: Axes, result: SlopeArea, marks: tuple[Floats, Floats] | None, units: Units
) -> None:
    distance, level = (
        values / units.metres for values in (result.properties.distance, result.properties.level)
    )
    energy = level + result.velocity_head / units.metres
    axes.plot(distance, energy, "--", color=plots.FLAGGED, label="energy line")
    axes.plot(distance, level, "o-", color=plots.WATER, markersize=4, label="water surface")
    beds = [section.bed / units.metres for section in result.sections]
    axes.plot(distance, beds, ".-", color=plots.MARK, label="lowest bed")
    if marks:
        axes.plot(
            *(values / units.metres for values in marks),
            "x",
            color=plots.QUIET,
            label="high-water marks",
        )
    plots.label(axes, f"Distance downstream ({units.length})", f"Elevation ({units.length})")
    axes.legend(frameon=False, fontsize=8)


@progress("Drawing")
def reach_report(
    inputs: list[Path],
    result: SlopeArea,
    marks: tuple[Floats, Floats] | None,
    warnings: list[str],
    units: Units,
) -> Page:
    page = Page(f"Slope-area measurement: {inputs[0].stem}", origin([path.name for path in inputs]))
    headline, *rest = slope_area_headline(result, units)
    page.paragraphs([headline], "lead")
    page.paragraphs(rest)
    page.paragraphs(warnings, "warning")
    page.heading("Profile")
    figure = plots.new_figure(10, 3.2)
    _draw_profile(figure.subplots(), result, marks, units)
    page.figure(figure, "The energy line, water surface and bed along the reach")
    page.heading("Sections")
    page.table(*reach_rows(result, units))
    for first in range(0, len(result.sections), _ACROSS):
        figure = plots.new_figure(10, 2.8)
        panels = figure.subplots(1, min(_ACROSS, len(result.sections)), sharey=True)
        shown = result.sections[first : first + _ACROSS]
        for axes, section in zip(panels, shown, strict=False):
            _draw_section(axes, section, units)
        for axes in panels[len(shown) :]:
            axes.set_visible(False)
        page.figure(figure, "The surveyed cross-sections")
    return page
