"""A plan in words, as a table and as a plot."""

from __future__ import annotations

import json
import math
import textwrap
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from reader import __version__
from reader.analysis import figures, wording
from reader.analysis.section import Figure
from reader.core.errors import ReaderError
from reader.core.files import transaction, write_atomically
from reader.core.spreadsheets import write_csv
from reader.simulation.planning.goal import Outlook, Plan, Size

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes

HEADER = (
    "Readers",
    "Images",
    "Scope",
    "Trials each",
    "Hours each",
    "Hours in all",
    "Interval",
    "Power",
    "",
)

_FILES = ("plan.json", "plan.csv", "plan.svg", "plan.png")
_MARK = "reader plan"


def table_rows(outlook: Outlook) -> list[tuple[str, ...]]:
    """A row for each size, under :data:`HEADER`."""
    return [
        (
            *(str(size.readers), str(size.images), size.scope, f"{size.trials:,.0f}"),
            *(f"{size.hours:.1f}", f"{size.total_hours:.1f}"),
            *(_interval(outlook, size), wording.percent(size.power)),
            ", ".join(
                ["smallest"] * (size == outlook.smallest) + ["protocol"] * (size == outlook.own)
            ),
        )
        for size in outlook.sizes
    ]


def conclusions(plan: Plan, outlook: Outlook) -> list[str]:
    """The smallest design that meets the goal, and how the protocol's own does."""
    wanted = wording.percent(plan.goal.power)
    if outlook.smallest:
        lines = [f"Smallest design with {wanted} power: {_described(outlook, outlook.smallest)}."]
    else:
        best = max(outlook.sizes, key=lambda size: (size.power, -size.half_width))
        remedy = "Try more readers or images, fewer levels, or a looser goal."
        if outlook.upper_limit and best.half_width <= plan.goal.width:
            remedy = "Try more images, or a milder level: each one up to it must pass."
        if math.isinf(best.half_width):
            remedy = "Most studies gave no interval."
            remedy += " Choose levels on both sides of the threshold." * outlook.relative
        lines = [
            f"No design tried has {wanted} power. The best is {_described(outlook, best)}. {remedy}"
        ]
    if outlook.own:
        lines.append(f"The protocol as it stands: {_described(outlook, outlook.own)}.")
    return lines


def plan_table(plan: Plan) -> pd.DataFrame:
    """Every outlook's sizes, at full precision."""
    return pd.DataFrame(
        {"task": outlook.title} | _numbers(size) | {"smallest": size == outlook.smallest}
        for outlook in plan.outlooks
        for size in outlook.sizes
    )


def check_folder(out: str | Path) -> None:
    """Refuse a folder in which a plan's files would replace any but an earlier plan's."""
    folder = Path(out)
    if folder.is_file():
        raise ReaderError(f"{folder} is a file. Give --out a folder for the plan.")
    marker = folder / _FILES[0]
    if marker.is_file() and f'"made_by": "{_MARK}'.encode() in marker.read_bytes()[:100]:
        return
    for path in (folder / name for name in _FILES):
        if path.exists():
            raise ReaderError(f"{path} is not from an earlier plan. Give --out another folder.")


def write_plan(plan: Plan, out: str | Path) -> Path:
    """Write plan.json, plan.csv, plan.svg and plan.png, all or none.

    Parameters
    ----------
    plan
        From ``plan_study``.
    out
        The folder. An earlier plan in it is replaced.

    Returns
    -------
    Path
        plan.png.

    Raises
    ------
    ReaderError
        If the folder holds one of those files, and not from a plan.
    """
    check_folder(out)
    results, table, svg, png = (Path(out) / name for name in _FILES)
    size = (8.0, 0.8 + 3.1 * len(plan.outlooks))
    drawn = figures.render(Figure("plan", "", partial(_draw, plan), size), simulated=True)
    text = json.dumps(_results(plan), indent=1, ensure_ascii=False, allow_nan=False)
    with transaction(Path(out)):
        write_atomically(results, text.encode())
        write_csv(table, plan_table(plan))
        write_atomically(svg, drawn.svg)
        write_atomically(png, drawn.png)
    return png


def _interval(outlook: Outlook, size: Size) -> str:
    if math.isinf(size.half_width):
        return "none"
    if outlook.upper_limit:
        return f"up to {wording.percent(size.half_width)}"
    return f"±{wording.percent(size.half_width) if outlook.relative else f'{size.half_width:.3f}'}"


def _described(outlook: Outlook, size: Size) -> str:
    interval = _interval(outlook, size)
    precision = f"interval {interval}"
    if outlook.upper_limit:
        precision = f"a visible difference in {interval} of images not excluded"
    return (
        f"{wording.count(size.readers, 'reader')} and {size.images:,} images, "
        f"for {wording.scope_name(size.scope)}; "
        f"{size.hours:.1f} hours each, {size.total_hours:.1f} in all; "
        f"{precision}; power {wording.percent(size.power)} "
        f"in {size.studies:,} simulated studies"
    )


def _numbers(size: Size) -> dict[str, object]:
    numbers = asdict(size) | {"total_hours": size.total_hours, "power_error": size.power_error}
    return {key: None if value == math.inf else value for key, value in numbers.items()}


def _results(plan: Plan) -> dict[str, object]:
    return {
        "made_by": f"{_MARK} {__version__}",
        "name": plan.name,
        "seed": plan.seed,
        "goal": plan.goal.model_dump(),
        "assumptions": plan.assumptions.model_dump(),
        "notes": plan.notes,
        "tasks": [
            {
                "title": outlook.title,
                "aim": outlook.aim,
                "assumed": outlook.assumed,
                "smallest": outlook.smallest and _numbers(outlook.smallest),
                "protocol": outlook.own and _numbers(outlook.own),
                "sizes": [_numbers(size) for size in outlook.sizes],
            }
            for outlook in plan.outlooks
        ],
    }


def _draw(plan: Plan, figure: matplotlib.figure.Figure) -> None:
    panels = figures.panels(figure, 3 * len(plan.outlooks), columns=3, share_y=False)
    counts = sorted({size.readers for outlook in plan.outlooks for size in outlook.sizes})
    for row, outlook in enumerate(plan.outlooks):
        power, width, cost = panels[3 * row : 3 * row + 3]
        scale = 100 if outlook.relative or outlook.upper_limit else 1
        for index, readers in enumerate(counts):
            sizes = [size for size in outlook.sizes if size.readers == readers]
            images, powers = [s.images for s in sizes], [100 * s.power for s in sizes]
            widths = [scale * s.half_width for s in sizes]
            hours = [s.total_hours for s in sizes]
            for axes, x, y in (
                (power, images, powers),
                (width, images, widths),
                (cost, hours, powers),
            ):
                axes.plot(
                    x,
                    y,
                    color=figures.colour(index),
                    marker=figures.marker(index),
                    label=wording.count(readers, "reader"),
                    clip_on=False,
                )
        _dress(plan, outlook, power, width, cost)
    figures.legend_below(figure, columns=6)


def _dress(plan: Plan, outlook: Outlook, power: Axes, width: Axes, cost: Axes) -> None:
    title = power.set_title(textwrap.shorten(outlook.title, 70))
    title.set_horizontalalignment("left")
    for axes in (power, width):
        figures.log_axis(axes, [size.images for size in outlook.sizes])
        axes.set_xlabel("Images")
    hours = [size.total_hours for size in outlook.sizes]
    rounded = (step * 10.0**exponent for exponent in range(-3, 7) for step in (1, 2, 5))
    ticks = [tick for tick in rounded if min(hours) / 1.1 <= tick <= max(hours) * 1.1]
    figures.log_axis(cost, ticks or hours)
    cost.set_xlabel("Reading hours, all readers")
    half_width = "Half width of the interval" + " (%)" * outlook.relative
    width.set_ylabel("Visible share not excluded (%)" if outlook.upper_limit else half_width)
    width.set_ylim(bottom=0)
    if outlook.relative or outlook.upper_limit:
        width.axhline(100 * plan.goal.width, color=figures.GREY, linestyle=":")
    best = outlook.smallest
    for axes, x in ((power, best and best.images), (cost, best and best.total_hours)):
        axes.set(ylabel="Power (%)", ylim=(0, 102))
        axes.axhline(100 * plan.goal.power, color=figures.GREY, linestyle=":", label="Goal")
        if best and x:
            ring = {"markersize": 12, "markerfacecolor": "none", "color": figures.INK}
            axes.plot(x, 100 * best.power, "o", label="Smallest", clip_on=False)[0].set(**ring)
