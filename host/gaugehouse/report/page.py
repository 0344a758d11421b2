"""One HTML page that needs nothing beside it. All text is escaped by the template."""

import base64
import io
import logging
import math
import re
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ..base.writing import text_output
from .plots import spread_labels
from .rendering import render

log = logging.getLogger(__name__)

_UNITS = {
    "m3s": "m³/s", "cfs": "ft³/s", "m_s": "m/s", "ft_s": "ft/s", "m3": "m³", "ft3": "ft³",
    "m2": "m²", "ft2": "ft²", "m": "m", "ft": "ft", "percent": "%",
}  # fmt: skip
_WITH_UNIT = re.compile(rf"(.+?)_({'|'.join(_UNITS)})")

_MOST_UNFOLDED = 70  # rows


def _heading(name: str) -> str:
    """Turn a CSV column's name into words."""
    match = _WITH_UNIT.fullmatch(name)
    return f"{match[1].replace('_', ' ')} ({_UNITS[match[2]]})" if match else name.replace("_", " ")


def _cell(value: object, name: str) -> str:
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return ""
    if name.endswith(("_m", "_ft")):
        return f"{value + 0.0:.3f}"
    if name.endswith("_percent"):
        return f"{value + 0.0:.1f}"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:#.4g}".rstrip(".") if value else "0"


class Page:
    def __init__(self, title: str, origin: str) -> None:
        self.title, self.origin = title, origin
        self.blocks: list[tuple[str, Any]] = []

    def heading(self, text: str) -> None:
        self.blocks.append(("heading", text))

    def paragraphs(self, lines: Iterable[str], kind: str = "plain") -> None:
        """`kind` is plain, lead or warning."""
        self.blocks += [(kind, line[:1].upper() + line[1:]) for line in lines]

    def table(
        self, header: Sequence[str], rows: Sequence[Sequence[object]], may_fold: bool = False
    ) -> None:
        """Add a table, without the columns that are empty throughout."""
        cells = [
            [_cell(value, name) for value, name in zip(row, header, strict=True)] for row in rows
        ]
        shown = [n for n in range(len(header)) if any(row[n] for row in cells)]
        content = {
            "header": [_heading(header[n]) for n in shown],
            "numeric": [isinstance(rows[0][n], int | float) for n in shown],
            "rows": [[row[n] for n in shown] for row in cells],
            "is_folded": may_fold and len(rows) > _MOST_UNFOLDED,
        }
        self.blocks.append(("table", content))

    def grid(self, header: list[str], rows: list[list[str]]) -> None:
        """Add a table whose cells are numbers that are already written out."""
        numeric = [False, *[True] * (len(header) - 1)]
        self.blocks.append(
            ("table", {"header": header, "numeric": numeric, "rows": rows, "is_wide": True})
        )

    def figure(
        self, figure: Figure, description: str, dense: bool = False, kind: str = "figure"
    ) -> None:
        """Embed a figure: as SVG, or as PNG if it has too many points for that."""
        picture = io.BytesIO()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            spread_labels(figure)
            figure.savefig(picture, format="png" if dense else "svg", dpi=170)
        data = base64.b64encode(picture.getvalue()).decode()
        form = "png" if dense else "svg+xml"
        self.blocks.append((kind, {"description": description, "kind": form, "data": data}))

    def save(self, path: Path, is_quiet: bool = False) -> None:
        html = render("page.html", page=self)
        with text_output(path, "report") as file:
            file.write(html)
        if not (is_quiet or str(path) == "-"):
            log.info("Wrote the report %s", path)
