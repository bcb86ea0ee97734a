"""The one look of every plot, and how it is saved."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING

from edpc.support.errors import InputError
from edpc.support.files import FilePath, written_whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf")
PANEL_INCHES = (5.0, 3.8)
WIDE = 8  # the ratio of the ends from which an axis is logarithmic

# Okabe and Ito's colours, which the colour-blind can tell apart. Markers repeat with another period.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^v<"


def plot_format(path: FilePath) -> str:
    """The format that the file's name asks for. Call it before long work, to refuse a bad name early."""
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in FORMATS:
        raise InputError("the name of a plot ends in .png, .svg or .pdf", str(path))
    return suffix


@contextmanager
def figure(path: FilePath, columns: int = 1, rows: int = 1) -> Iterator[list[Axes]]:
    """Panels to draw on, row by row, which are saved to `path` when the block ends."""
    file_format, (drawing, panels) = plot_format(path), _blank(columns, rows)
    yield panels
    with written_whole(path) as file:
        drawing.savefig(file, format=file_format, dpi=120)


def picture(draw: Callable[[Axes], None]) -> bytes:
    """One panel as SVG, for a page."""
    (drawing, (panel,)), svg = _blank(1, 1), BytesIO()
    draw(panel)
    drawing.savefig(svg, format="svg", metadata={"Date": None})
    return svg.getvalue()


def _blank(columns: int, rows: int) -> tuple[Figure, list[Axes]]:
    from matplotlib.figure import Figure

    drawing = Figure(figsize=(PANEL_INCHES[0] * columns, PANEL_INCHES[1] * rows), layout="constrained")
    panels = list(drawing.subplots(rows, columns, squeeze=False).flat)
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(alpha=0.25)
    return drawing, panels


def curve(
    panel: Axes,
    index: int,
    xs: Sequence[float] | Sequence[str],
    ys: Sequence[float],
    errors: Sequence[float] | None = None,
    label: str | None = None,
) -> None:
    """Draw a panel's curve number `index`. Points that stand over names are not joined."""
    colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
    line = "none" if any(isinstance(x, str) for x in xs) else "-"
    panel.errorbar(xs, ys, errors, color=colour, marker=marker, markersize=4, linestyle=line, capsize=2, label=label)


def scale_to_fit(panel: Axes, x_has_names: bool = False) -> None:
    """Make an axis logarithmic if what is drawn along it is positive and spans much."""
    from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

    box = panel.dataLim
    for axis, set_scale, (low, high) in (
        (panel.xaxis, panel.set_xscale, box.intervalx),
        (panel.yaxis, panel.set_yscale, box.intervaly),
    ):
        if axis is panel.xaxis and x_has_names:
            panel.tick_params("x", labelrotation=20)
            continue
        if low > 0 and high >= WIDE * low:
            set_scale("log")
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
            axis.set_minor_formatter(NullFormatter())
        else:
            axis.set_major_locator(MaxNLocator(6, integer=True, steps=(1, 2, 5, 10)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}" if value >= 1000 else f"{value:g}"))
