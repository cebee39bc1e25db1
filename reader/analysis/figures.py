"""The look of every figure, and turning one into SVG and PNG. No pyplot, so no window opens."""

from __future__ import annotations

import io
import logging
import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from reader.analysis.lettering import Lettering
from reader.analysis.section import Figure
from reader.analysis.wording import number
from reader.core.headers import shortened

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which readers with any colour vision can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#6B4C9A", "#7A7A00")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
INK = "#1F2933"
GREY = "#7B8794"
PALE = "#E4E7EB"
SIMULATED_MARK = "SIMULATED READERS"
PNG_DOTS_PER_INCH = 300

_LONGEST_LABEL = 45
_LETTERS_AN_INCH = 17
_OWN_FONT = "DejaVu Sans"

_STYLE: Any = {
    "font.family": [_OWN_FONT],
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "font.size": 8.5,
    "text.parse_math": False,
    "text.color": INK,
    "axes.titlesize": 9,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "grid.color": PALE,
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.4,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "svg.hashsalt": "reader",
}


@dataclass(frozen=True)
class Rendered:
    """A figure's two files. ``note`` explains any stand-ins for names that no font draws."""

    svg: bytes
    png: bytes
    note: str = ""


def colour(index: int) -> str:
    """The colour of the ``index``-th series."""
    return COLOURS[index % len(COLOURS)]


def marker(index: int) -> str:
    """The marker of the ``index``-th series, so that it survives printing in grey."""
    return MARKERS[index % len(MARKERS)]


def panel_size(count: int, *, columns: int = 2, height: float = 2.8) -> tuple[float, float]:
    """The size in inches of a figure that ``panels`` will divide."""
    return (7.0 if count > 1 else 5.6, height * math.ceil(count / columns) + 0.4)


def panels(
    figure: matplotlib.figure.Figure, count: int, *, columns: int = 2, share_y: bool = True
) -> list[Axes]:
    """``count`` sets of axes, in rows of at most ``columns``."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    made: list[Axes] = []
    for index in range(count):
        shared = made[0] if share_y and made else None
        made.append(figure.add_subplot(rows, columns, index + 1, sharey=shared))
    return made


def log_axis(
    axes: Axes, ticks: Iterable[float], *, axis: str = "x", label: Callable[[float], str] = number
) -> None:
    """Make an axis logarithmic with plain labels at ``ticks``, thinned where they would touch.

    Use this rather than ``set_xscale("log")``, whose labels need mathtext.
    """
    values = sorted({float(tick) for tick in ticks if tick > 0})
    gap = math.log(values[-1] / values[0]) / 9 if values else 0
    kept = values[:1]
    for value in values[1:]:
        if math.log(value / kept[-1]) >= gap:
            kept.append(value)
    (axes.set_xscale if axis == "x" else axes.set_yscale)("log")
    line = axes.xaxis if axis == "x" else axes.yaxis
    line.set_ticks(kept, [label(value) for value in kept])
    line.set_ticks([], minor=True)


def legend_below(figure: matplotlib.figure.Figure, *, columns: int = 5) -> None:
    """One legend under all the panels, with each label once."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        labels = [shortened(label, _LONGEST_LABEL).strip() for label in entries]
        fitting = figure.get_figwidth() * _LETTERS_AN_INCH // (max(map(len, labels)) + 7)
        columns = max(1, min(columns, int(fitting)))
        figure.legend(entries.values(), labels, loc="outside lower center", ncols=columns)


def render(figure: Figure, *, simulated: bool, font: str | None = None) -> Rendered:
    """Draw a figure and save it in both formats. The same figure gives the same bytes.

    ``font`` is tried before matplotlib's own, and that before the others on this computer.
    """
    import matplotlib.figure
    import matplotlib.style

    def drawn() -> matplotlib.figure.Figure:
        canvas = matplotlib.figure.Figure(figure.size, layout="constrained")
        figure.draw(canvas)
        return canvas

    # Otherwise a font that has no bold face is announced on standard error.
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        canvas = drawn()
        lettering = Lettering(canvas, font)
        if (families := lettering.families()) != [_OWN_FONT]:
            # A text takes its fonts when it is made, and only then is it known which are needed.
            matplotlib.rcParams["font.family"] = families
            canvas = drawn()
        note = lettering.replace_undrawable(canvas)
        if simulated:
            canvas.suptitle(
                SIMULATED_MARK, x=0.995, ha="right", color="#B42318", size=8, weight="bold"
            )
        # Laid out once here; otherwise each save would draw the figure twice.
        engine = canvas.get_layout_engine()
        if engine is not None:
            engine.execute(canvas)
        canvas.set_layout_engine(None)
        svg, png = io.BytesIO(), io.BytesIO()
        canvas.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
        canvas.savefig(
            png,
            format="png",
            dpi=PNG_DOTS_PER_INCH,
            metadata={"Software": None},
            pil_kwargs={"compress_level": 2},
        )
    return Rendered(svg.getvalue(), png.getvalue(), note)
