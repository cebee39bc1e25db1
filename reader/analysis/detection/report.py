"""The report on marking tasks: a section for each image set under each standard of reference."""

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.data import ORIGINAL, StudyData, in_order
from reader.analysis.detection.accuracy import (
    add_level_tests,
    add_means,
    coarse_differences,
    compare_measures,
)
from reader.analysis.detection.answer import detection_answer
from reader.analysis.detection.order import add_order_effects
from reader.analysis.detection.paired import TOP_CATEGORY, friedman, homogeneity
from reader.analysis.detection.rates import add_splines
from reader.analysis.detection.readings import Readings
from reader.analysis.detection.standards import (
    PERSONAL,
    bias_notes,
    by_standard,
    circularity,
    comparable,
)
from reader.analysis.roc.comparison import MEANS_METHOD
from reader.analysis.roc.grid import new_section, split
from reader.analysis.roc.plots import difference_figures
from reader.analysis.section import Section, Table
from reader.tasks.declarations import Outcome

COSMAN = (
    "Cosman PC, Davidson HC, Bergin CJ, et al. Thoracic CT images: effect of lossy image "
    "compression on diagnostic accuracy. Radiology 1994; 190:517-524."
)
_COUNTS = ["lesions", "true_positives", "false_positives"]


def analyse(data: StudyData) -> list[Section]:
    """Cosman's analyses. The headlines come from the least biased standard at hand."""
    cells = data.responses[data.responses["outcome"] == Outcome.MARKS]
    detections = data.frames["detections"].dropna(subset=_COUNTS)
    sections = []
    for labels, read in split(cells if len(cells) else detections, "task", "image_set"):
        task, image_set = read[["task", "image_set"]].iloc[0]
        scored = detections[(detections["task"] == task) & (detections["image_set"] == image_set)]
        standards = by_standard(comparable(scored))
        for position, (standard, rows) in enumerate(standards):
            section = new_section("detection", "Detection", [*labels, f"{standard} standard"])
            section.notes += _coverage(standard, read, rows) if len(cells) else []
            answer = _fill(section, data, Readings.of(rows), standard)
            if position == 0:
                section.headlines.append(answer)
            else:
                section.body.insert(0, answer)
            sections.append(section)
        if not standards:
            sections.append(new_section("detection", "Detection", labels))
            sections[-1].headlines.append(
                "Sensitivity and PVP cannot be given, because no standard "
                "of reference covers the compressed images that have been read."
            )
        if len(cells):
            sections += _homogeneity(labels, read)
    return sections


def _fill(section: Section, data: StudyData, readings: Readings, standard: str) -> str:
    grid, settings = readings.grid, data.settings
    generator = data.generator(section.key)
    section.body.append(f"From {grid.size}.")
    section.notes += [*bias_notes(standard), *grid.cautions()]
    section.references.append(COSMAN)
    section.methods += [
        "Sensitivity and predictive value positive (PVP) were found for each reading of an "
        "image, as by Cosman et al.; sensitivity was undefined without a lesion, and PVP without "
        "a mark.",
        MEANS_METHOD,
    ]
    add_means(section, readings, alpha=settings.alpha)
    add_splines(section, readings, settings=settings, generator=generator)
    answer = "There is no other condition to compare with."
    if grid.pairs():
        tests = add_level_tests(section, readings, alpha=settings.alpha, generator=generator)
        comparisons = compare_measures(readings, settings)
        answer = detection_answer(tests, comparisons)
        if grid.original is None:
            answer += " Nothing here compares the compressed images with the originals."
        answer = " ".join([answer, *circularity(standard, grid)])
        section.body += difference_figures(comparisons)
        section.notes += coarse_differences(readings)
        for each in comparisons:
            section.body += each.tables(f"{each.quantity.name.lower()}-differences")
            section.results[f"{each.quantity.name.lower()}_differences"] = each.frame
            section.methods += each.methods()
            section.notes += filter(None, [each.untested()])
    add_order_effects(section, readings, alpha=settings.alpha)
    return answer


def _coverage(standard: str, read: pd.DataFrame, scored: pd.DataFrame) -> list[str]:
    read = read[read["codec"] != ORIGINAL] if standard == PERSONAL else read
    if len(scored) >= len(read):
        return []
    note = (
        f"This standard does not cover {len(read) - len(scored):,} of the {len(read):,} readings."
    )
    for column, words in (("image", "Images"), ("reader", "Readers")):
        absent = in_order(set(read[column].unique()) - set(scored[column].unique()))
        note += f" {words} left out: {wording.listed(absent)}." if absent else ""
    return [note]


def _homogeneity(labels: list[str], read: pd.DataFrame) -> list[Section]:
    """Cosman's table of abnormalities found on the originals."""
    originals = read[(read["codec"] == ORIGINAL) & (read["value"] >= 0)]
    if originals["reader"].nunique() < 2:
        return []
    marks = originals.pivot_table("value", "image", "reader", aggfunc="first")
    marks = marks[in_order(marks.columns)]
    found = marks.clip(upper=TOP_CATEGORY).round().to_numpy().T
    counts = (found[..., None] == np.arange(TOP_CATEGORY + 1)).sum(axis=1)
    table = pd.DataFrame(
        counts, columns=[*map(str, range(TOP_CATEGORY)), f"{TOP_CATEGORY} or more"]
    )
    table.insert(0, "reader", list(marks.columns))
    plain, paired = homogeneity(counts), friedman(marks.to_numpy())
    section = new_section("homogeneity", "Findings by reader", labels)
    section.body += [
        "All readers marked the same number of findings on every original."
        if plain.df == 0 and paired.df == 0
        else f"The paper's test of whether readers find as much as one another gave chi-square = "
        f"{wording.fixed(plain.statistic)} on {plain.df} degrees of freedom, "
        f"{wording.p_phrase(plain.p)}. It ignores that they read the same images, and so seldom "
        f"finds a difference. Friedman's test allows for that, and gave "
        f"{wording.p_phrase(paired.p)} on the {wording.count(len(marks.dropna()), 'original')} "
        "that all of them read.",
        Table("counts", "Originals by the number of findings marked on them.", table),
    ]
    section.results.update(counts=table, chi_square=plain, friedman=paired)
    section.methods.append(
        "Readers' numbers of findings on the originals were compared by chi-square and "
        "Friedman's tests."
    )
    return [section]
