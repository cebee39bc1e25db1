"""A plan in words, as a table and as a plot."""

from __future__ import annotations

import json
import math
import textwrap
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from reader import __version__
from reader.analysis import figures, wording
from reader.analysis.section import Figure
from reader.core.errors import ReaderError
from reader.core.files import remove, transaction, write_atomically
from reader.core.spreadsheets import write_csv
from reader.simulation.planning.designs import MOST_FIXED_LEVELS
from reader.simulation.planning.goal import Outlook, Plan, Size

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes

_FILES = ("plan.json", "plan.csv", "plan.svg", "plan.png", "plan-designs.csv")
_MARK = "reader plan"
_SCOPES = {"fixed": "these", "random": "general"}


def size_table(outlook: Outlook) -> list[tuple[str, ...]]:
    """The headings, and a row for the protocol's own design at each size."""
    header = ("Readers", "Images", "Scope", "Trials per reader", "Hours per reader", "Total hours")
    rows = [
        (
            *(str(size.readers), str(size.images), _SCOPES[size.scope], f"{size.trials:,.0f}"),
            *(_hours(size.hours), _hours(size.total_hours), *_results_of(outlook, size)),
        )
        for size in outlook.sizes
    ]
    return [(*header, *_result_headings(outlook)), *rows]


def compared_designs(plan: Plan, outlook: Outlook) -> list[Size]:
    """For each number of readers, the least fixed and adaptive designs that meet the goal.

    Where none does, it is the one that comes nearest.
    """
    groups: dict[tuple[int, bool], list[Size]] = defaultdict(list)
    for size in (*outlook.sizes, *outlook.alternatives) if outlook.alternatives else ():
        groups[size.readers, size.design == "adaptive"].append(size)
    return [
        min(enough, key=lambda size: size.cost) if enough else _nearest(outlook, groups[key])
        for key in sorted(groups)
        for enough in [[size for size in groups[key] if size.meets(plan.goal)]]
    ]


def design_table(plan: Plan, outlook: Outlook) -> list[tuple[str, ...]]:
    """The headings, and a row for each of :func:`compared_designs`. Empty if there are none."""
    rows = [
        (
            *(str(size.readers), _SCOPES[size.scope], size.design, str(size.images)),
            *(str(size.adaptive_trials or wording.MISSING), _hours(size.total_hours)),
            *_results_of(outlook, size),
        )
        for size in compared_designs(plan, outlook)
    ]
    header = ("Readers", "Scope", "Design", "Images", "Trials per track", "Total hours")
    return [(*header, *_result_headings(outlook)), *rows] if rows else []


def legend(plan: Plan) -> list[str]:
    """What the tables' columns mean."""
    lines = [
        "Power is the probability of meeting the goal. Images are counted for each image set.",
        "Scope is whom the result applies to: these readers, or readers in general.",
    ]
    if any(outlook.relative for outlook in plan.outlooks):
        lines.append(
            "Coverage is how often the confidence interval contained the true threshold. A design "
            "is not chosen if its coverage is significantly too low."
        )
    if any(outlook.alternatives for outlook in plan.outlooks):
        lines.append(
            "A track is one reader's adaptive trials of one condition. An adaptive design gives "
            "the threshold, but no visually lossless level. In place of an adaptive task, the "
            f"fixed design keeps up to {MOST_FIXED_LEVELS} of its rates."
        )
    return lines


def conclusions(plan: Plan, outlook: Outlook) -> list[str]:
    """The smallest design that meets the goal, that of the other kind, and the protocol's own."""
    wanted, own = wording.percent(plan.goal.power), outlook.sizes[0].design
    tried = (*outlook.sizes, *outlook.alternatives)
    others = [size for size in tried if size.design != own]
    kind = f"{own} design" if others else "design"
    if outlook.smallest:
        lines = [f"Smallest {kind} with {wanted} power: {_described(outlook, outlook.smallest)}."]
    else:
        best = _nearest(outlook, [size for size in tried if size.design == own])
        lines = [
            f"No {kind} tried has {wanted} power{' and enough coverage' * best.covers_too_little}. "
            f"The best is {_described(outlook, best)}. {_remedy(plan, outlook, best)}"
        ]
    if other := outlook.smallest_other:
        lines.append(f"Smallest {other.design} design: {_described(outlook, other)}.")
        if outlook.smallest and outlook.smallest.scope == other.scope:
            adaptive, fixed = sorted((outlook.smallest, other), key=lambda size: size.design)
            share = wording.percent(adaptive.total_hours / fixed.total_hours)
            lines[-1] += f" The adaptive design takes {share} of the fixed design's hours."
    elif others:
        lines.append(f"No {others[0].design} design tried meets the goal.")
    if outlook.own:
        lines.append(f"The current protocol: {_described(outlook, outlook.own)}.")
    return lines


def _nearest(outlook: Outlook, sizes: Sequence[Size]) -> Size:
    """One that the search dropped after a few studies may merely have been lucky."""
    full = min(size.studies for size in outlook.sizes)
    return max(sizes, key=lambda size: (size.studies >= full, size.power, -size.half_width))


def _remedy(plan: Plan, outlook: Outlook, best: Size) -> str:
    if math.isinf(best.half_width):
        levels = " Choose levels on both sides of the threshold." * outlook.relative
        return f"Most studies gave no interval.{levels}"
    if best.covers_too_little:
        return "Try more trials or images for each reader, and levels further to both sides."
    if outlook.upper_limit and best.half_width <= plan.goal.width:
        return "Try more images, or a milder level: each one up to it must pass."
    if best.adaptive_trials:
        return "Try more readers, images or trials, or a less strict goal."
    return "Try more readers or images, fewer levels, or a less strict goal."


def _result_headings(outlook: Outlook) -> tuple[str, ...]:
    return "Interval", *["Coverage"] * outlook.relative, "Power", ""


def _results_of(outlook: Outlook, size: Size) -> tuple[str, ...]:
    marks = ["smallest"] * (size in (outlook.smallest, outlook.smallest_other))
    marks += ["protocol"] * (size == outlook.own) + ["low coverage"] * size.covers_too_little
    coverage = [wording.percent(size.coverage)] * outlook.relative
    return _interval(outlook, size), *coverage, wording.percent(size.power), ", ".join(marks)


def plan_table(plan: Plan, *, alternatives: bool = False) -> pd.DataFrame:
    """Every outlook's sizes at full precision; with ``alternatives``, every design tried."""
    return pd.DataFrame(
        {"task": outlook.title}
        | _numbers(size)
        | {"smallest": size in (outlook.smallest, outlook.smallest_other)}
        for outlook in plan.outlooks
        for size in (*outlook.sizes, *outlook.alternatives * alternatives)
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

    Where fixed and adaptive designs were searched, plan-designs.csv lists all that were tried.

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
    results, table, svg, png, designs = (Path(out) / name for name in _FILES)
    size = (8.0, 0.8 + 3.1 * len(plan.outlooks))
    drawn = figures.render(Figure("plan", "", partial(_draw, plan), size), simulated=True)
    text = json.dumps(_results(plan), indent=1, ensure_ascii=False, allow_nan=False)
    with transaction(Path(out)):
        write_atomically(results, text.encode())
        write_csv(table, plan_table(plan))
        if any(outlook.alternatives for outlook in plan.outlooks):
            write_csv(designs, plan_table(plan, alternatives=True))
        elif designs.exists():
            remove(designs)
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
    amounts = [wording.count(size.readers, "reader"), f"{size.images:,} images"]
    amounts += [f"up to {size.adaptive_trials} trials per track"] * bool(size.adaptive_trials)
    return (
        f"{wording.listed(amounts)}, for {wording.scope_name(size.scope)}; "
        f"{_hours(size.hours)} hours per reader, {_hours(size.total_hours)} in total; "
        f"{precision}; power "
        f"{wording.percent(size.power)} in {size.studies:,} simulated studies"
    )


def _numbers(size: Size) -> dict[str, object]:
    numbers = asdict(size) | {"total_hours": size.total_hours, "power_error": size.power_error}
    numbers["design"] = size.design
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
                "smallest_other": outlook.smallest_other and _numbers(outlook.smallest_other),
                "alternatives": [_numbers(size) for size in outlook.alternatives],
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
        _draw_searched(plan, outlook, cost, counts)
        _dress(plan, outlook, power, width, cost)
    figures.legend_below(figure, columns=6)


def _draw_searched(plan: Plan, outlook: Outlook, cost: Axes, counts: list[int]) -> None:
    for design, marker in (("fixed", "+"), ("adaptive", "x")):
        sizes = [size for size in compared_designs(plan, outlook) if size.design == design]
        if sizes := [size for size in sizes if size not in outlook.sizes]:
            cost.scatter([], [], color=figures.INK, marker=marker, label=f"Best {design} design")
            cost.scatter(
                [size.total_hours for size in sizes],
                [100 * size.power for size in sizes],
                color=[figures.colour(counts.index(size.readers)) for size in sizes],
                marker=marker,
                clip_on=False,
            )


def _dress(plan: Plan, outlook: Outlook, power: Axes, width: Axes, cost: Axes) -> None:
    title = power.set_title(textwrap.shorten(outlook.title, 70))
    title.set_horizontalalignment("left")
    for axes in (power, width):
        figures.log_axis(axes, [size.images for size in outlook.sizes])
        axes.set_xlabel("Images")
    hours = [size.total_hours for size in (*outlook.sizes, *compared_designs(plan, outlook))]
    rounded = (step * 10.0**exponent for exponent in range(-3, 7) for step in (1, 2, 5))
    ticks = [tick for tick in rounded if min(hours) / 1.1 <= tick <= max(hours) * 1.1]
    figures.log_axis(cost, ticks or hours)
    cost.set_xlabel("Reading hours, all readers")
    half_width = "Half-width of the interval" + " (%)" * outlook.relative
    width.set_ylabel("Visible difference, upper limit (%)" if outlook.upper_limit else half_width)
    width.set_ylim(bottom=0)
    if outlook.relative or outlook.upper_limit:
        width.axhline(100 * plan.goal.width, color=figures.GREY, linestyle=":")
    for axes in (power, cost):
        axes.set(ylabel="Power (%)", ylim=(0, 102))
        axes.axhline(100 * plan.goal.power, color=figures.GREY, linestyle=":", label="Goal")
    ring = {"markersize": 12, "markerfacecolor": "none", "color": figures.INK}
    for best in filter(None, (outlook.smallest, outlook.smallest_other)):
        for axes, x in [(cost, best.total_hours)] + [(power, best.images)] * (
            best in outlook.sizes
        ):
            axes.plot(x, 100 * best.power, "o", label="Smallest", clip_on=False)[0].set(**ring)


def _hours(hours: float) -> str:
    """To a tenth, unless that would read as none."""
    return f"{hours:.1f}" if hours >= 0.1 else f"{hours:.1g}"
