"""Each image and reader against 75 % correct, in a forced choice that has a correct answer."""

from functools import partial
from itertools import takewhile
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from reader.analysis import figures, wording
from reader.analysis.data import TaskData
from reader.analysis.flicker.blocks import Block, LevelSeries, TestedLevel
from reader.analysis.section import Figure, Section, Table
from reader.core.headers import shortened
from reader.stats.counts import binomial_tail

if TYPE_CHECKING:
    import matplotlib.figure

CRITERION = 0.75
"""Halfway between guessing and always being right."""

FEWEST_REPEATS = 10
"""With fewer, guessing reaches the criterion too often for one image's answers to be a call."""

_MOST_READER_COLUMNS = 10
_METHOD = (
    "Each reader's answers on each image were also compared with a criterion of 75 % correct, at "
    "or above which the flicker counted as detected. The number of such detections that guessing "
    "alone would give came from the binomial distribution."
)


def add_criterion(section: Section, block: Block) -> None:
    """Add a headline for each codec, the tables and the figure; nothing for other tasks."""
    if not block.has_correct_answer or not block.series:
        return
    levels = [(series, level) for series in block.series for level in series.levels]
    parts = [_cells(block, *each) for each in levels]
    cells = pd.concat(parts, ignore_index=True)
    summary = pd.DataFrame(map(_summary, parts))
    highest = {}
    for series in block.series:
        rows = summary[summary["treatment"] == series.name]
        met = len(list(takewhile(bool, rows["detected"] == 0))) * series.ordered
        highest[series.name] = series.levels[met - 1].position if met else None
        section.headlines += [_headline(series, rows, met)] if series.ordered else []
    section.body += [
        _summary_table(levels, summary, block.alpha),
        Figure(
            "criterion",
            "Correct answers for each image and reader, against the 75 % criterion. Dot area is "
            "proportional to the number of image-reader pairs with that score.",
            partial(_draw, block, cells),
            figures.panel_size(len(block.series), height=2.8),
        ),
        _cell_table(block, levels, parts, cells),
    ]
    section.results["criterion"] = {"highest_level": highest, "levels": summary, "images": cells}
    section.methods.append(_METHOD)


def criterion_met(task: TaskData) -> pd.Series:
    """For each answer: 1 if its reader reached the criterion on that version of that image, else 0.

    It is NaN with under ``FEWEST_REPEATS`` such answers, and in a task with no correct answer.
    """
    rows = task.responses
    correct = (rows["response"] == task.declared.responses[1]).astype(float)
    repeats = correct.groupby([rows["reader"], rows["image"], rows["condition"]])
    enough = (repeats.transform("size") >= FEWEST_REPEATS) & task.declared.has_correct_answer
    return (repeats.transform("mean") >= CRITERION).astype(float).where(enough)


def _cells(block: Block, series: LevelSeries, level: TestedLevel) -> pd.DataFrame:
    answers = level.answers
    image, reader = np.nonzero(answers.counts.T)
    correct, shown = answers.faults[reader, image], answers.counts[reader, image].astype(int)
    return pd.DataFrame(
        {
            "treatment": series.name,
            "level": level.label,
            "image": np.array(block.images)[image],
            "image_number": image + 1,
            "reader": np.array(block.readers)[reader],
            "answers": shown,
            "correct": correct,
            "proportion": correct / shown,
            "detected": correct >= CRITERION * shown,
            "chance_by_guessing": binomial_tail(np.ceil(CRITERION * shown), shown, 0.5),
        }
    )


def _summary(cells: pd.DataFrame) -> dict[str, object]:
    detected = cells[cells["detected"]]
    return {
        "treatment": cells["treatment"].iloc[0],
        "level": cells["level"].iloc[0],
        "pairs": len(cells),
        "detected": len(detected),
        "expected_by_guessing": cells["chance_by_guessing"].sum(),
        "chance_of_any": 1 - np.prod(1 - cells["chance_by_guessing"].to_numpy()),
        "images": cells["image_number"].nunique(),
        "images_detected": detected["image_number"].nunique(),
        "readers": cells["reader"].nunique(),
        "readers_detecting": detected["reader"].nunique(),
    }


def _headline(series: LevelSeries, rows: pd.DataFrame, met: int) -> str:
    sentences = []
    if met:
        sentences.append(
            f"For {series.title}, every reader stayed under 75 % correct on every image up to "
            f"{series.levels[met - 1].name}."
        )
    if met < len(rows):
        row = rows.iloc[met]
        sentences.append(
            f"{'At' if met else f'For {series.title} at'} {series.levels[met].name}, 75 % correct "
            f"was reached in {row['detected']:,} of {wording.count(row['pairs'], 'pair')} of an "
            "image and a reader; guessing alone would give "
            f"{wording.fixed(row['expected_by_guessing'], 1)} on average."
        )
    return " ".join(sentences)


def _summary_table(
    levels: list[tuple[LevelSeries, TestedLevel]], summary: pd.DataFrame, alpha: float
) -> Table:
    shown = pd.DataFrame(
        {
            "Codec": series.title,
            "Level": level.name,
            "Image-reader pairs at 75 % or more": f"{row['detected']:,} of {row['pairs']:,}",
            "Expected by guessing": wording.fixed(row["expected_by_guessing"], 1),
            "Images": f"{row['images_detected']:,} of {row['images']:,}",
            "Readers": f"{row['readers_detecting']:,} of {row['readers']:,}",
        }
        for (series, level), row in zip(levels, summary.to_dict("records"), strict=True)
    )
    note = "Images and readers are counted if they are in at least one such pair."
    if (chance := summary["chance_of_any"].max()) > alpha:
        note += (
            " With this number of repeats, a level with no visible difference has up to a "
            f"{wording.percent(chance)} chance of at least one such pair. This criterion is not "
            "used to decide which levels are visually lossless."
        )
    return Table("criterion", "The 75 % criterion at each level.", summary, shown=shown, note=note)


def _cell_table(
    block: Block,
    levels: list[tuple[LevelSeries, TestedLevel]],
    parts: list[pd.DataFrame],
    cells: pd.DataFrame,
) -> Table:
    caption = "Correct answers for each image and reader."
    if len(block.readers) > _MOST_READER_COLUMNS:
        return Table("criterion-images", caption, cells, in_report=False)
    shown = pd.DataFrame(
        {"Codec": series.title, "Level": level.name, "Image": rows["image"].iloc[0]}
        | dict.fromkeys(f"Reader {name}" for name in block.readers)
        | {
            f"Reader {row['reader']}": f"{row['correct']:g}/{row['answers']}"
            + " *" * row["detected"]
            for row in rows.to_dict("records")
        }
        for (series, level), part in zip(levels, parts, strict=True)
        for _, rows in part.groupby("image_number")
    )
    note = "* At least 75 % correct."
    return Table("criterion-images", caption, cells, shown=shown, note=note, appendix=True)


def _draw(block: Block, cells: pd.DataFrame, figure: "matplotlib.figure.Figure") -> None:
    panels = figures.panels(figure, len(block.series))
    for index, (axes, series) in enumerate(zip(panels, block.series, strict=True)):
        own = cells[cells["treatment"] == series.name]
        places = {level.label: place for place, level in enumerate(series.levels)}
        most = own.groupby(["level", "proportion"]).size().max()
        kinds = (False, figures.GREY, "Under 75 %"), (True, figures.colour(0), "75 % or more")
        for detected, shade, label in kinds:
            scores = own[own["detected"] == detected].groupby(["level", "proportion"]).size()
            dots = scores.reset_index(name="pairs")
            across, areas = dots["level"].map(places), 6 + 120 * dots["pairs"] / most
            axes.scatter(across, 100 * dots["proportion"], areas, color=shade, lw=0, label=label)
        axes.axhline(100 * CRITERION, color=figures.INK, lw=0.9, ls="--", label="Criterion")
        axes.axhline(50, color=figures.GREY, lw=0.7, ls=":", label="Chance")
        names = [shortened(level.name, 16) for level in series.levels]
        axes.set_xticks(range(len(names)), names, rotation=45 * (len("".join(names)) > 40))
        axes.set(xlim=(-0.5, len(names) - 0.5), ylim=(-5, 107), xlabel=series.axis_label)
        axes.set_title(shortened(series.title, 36))
        if index % 2 == 0:
            axes.set_ylabel("Correct answers (%)")
    figures.legend_below(figure)
