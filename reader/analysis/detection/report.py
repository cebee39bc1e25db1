"""The report on marking tasks: a section for each image set under each reference standard."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from reader.analysis import references, wording
from reader.analysis.comparison import pairing
from reader.analysis.comparison.groups import add_groups
from reader.analysis.comparison.key_result import add_key_result
from reader.analysis.comparison.methods import add_methods, add_weakness, few_changes
from reader.analysis.comparison.plots import difference_figure
from reader.analysis.comparison.sections import new_section, rows_of, split
from reader.analysis.comparison.sentences import SectionFinding, headline, untested
from reader.analysis.comparison.tables import difference_tables
from reader.analysis.data import ORIGINAL, StudyData, in_order
from reader.analysis.detection.accuracy import add_means, compare_measures, paired_means
from reader.analysis.detection.homogeneity import homogeneity_sections
from reader.analysis.detection.levels import add_level_tests
from reader.analysis.detection.order import add_order_effects
from reader.analysis.detection.rates import add_splines
from reader.analysis.detection.readings import MEASURES, DetectionCounts
from reader.analysis.detection.standards import (
    PERSONAL,
    bias_warnings,
    by_standard,
    comparable,
    set_aside,
    standard_methods,
)
from reader.analysis.section import Section
from reader.stats.mrmc import reader_means
from reader.tasks.declarations import TaskOutcome

_COUNTS = ["lesions", "true_positives", "false_positives"]
_NO_STANDARD = (
    "Sensitivity and PPV cannot be given, because no reference standard covers the compressed "
    "images that have been read."
)


def analyse(data: StudyData) -> list[Section]:
    """Cosman's analyses. The answer comes from the least biased standard at hand."""
    if data.info.get("free_response"):  # A FROC table is analysed by its ratings alone.
        return []
    cells = rows_of(data, TaskOutcome.MARKS)
    detections = data.frames["detections"].dropna(subset=_COUNTS)
    sections, answers = [], []
    for labels, read in split(cells if len(cells) else detections, "task", "image_set"):
        task, image_set = read[["task", "image_set"]].iloc[0]
        scored = detections[(detections["task"] == task) & (detections["image_set"] == image_set)]
        standards, label = by_standard(comparable(scored)), ", ".join(labels)
        for position, (standard, rows) in enumerate(standards):
            section = new_section("detection", "Detection", labels, standard=standard)
            readings = DetectionCounts.of(rows)
            section.notes += _coverage(standard, read, rows) if len(cells) else []
            section.methods += standard_methods(data, standard)
            section.warnings += bias_warnings(standard, readings.grid)
            finding = _fill(section, data, readings, label)
            section.headlines.append(headline(finding))
            if position == 0:
                answers.append((section, replace(finding, standard=standard)))
            else:
                set_aside(section)
            sections.append(section)
        if not standards:
            sections.append(new_section("detection", "Detection", labels))
            sections[-1].headlines.append(_NO_STANDARD)
            answers.append(
                (sections[-1], SectionFinding(task=task, label=label, instead=_NO_STANDARD))
            )
        if len(cells):
            sections += homogeneity_sections(labels, read)
    add_key_result(answers)
    return sections


def _fill(
    section: Section, data: StudyData, readings: DetectionCounts, label: str
) -> SectionFinding:
    grid, settings = readings.grid, data.settings
    generator = data.generator(section.key)
    section.body.append(f"The analysis covers {grid.size}.")
    section.notes += grid.notes()
    pairing.add_design(section, grid, readings.pairings)
    section.methods.append(
        "Sensitivity and positive predictive value (PPV) were found for each reading of an image "
        "(Cosman et al. 1994), and then averaged over images and readers; sensitivity was "
        "undefined without a lesion, and PPV without a mark."
    )
    section.references.append(references.COSMAN_1994)
    means = add_means(section, data, readings)
    add_splines(section, readings, means.frame, settings=settings, generator=generator)
    comparisons = compare_measures(data, readings)
    finding = SectionFinding(
        task=grid.rows["task"].iloc[0],
        label=label,
        measures=list(comparisons.values()),
        instead=_means_sentence(readings, means.frame),
        table=means,
    )
    for key, each in comparisons.items():
        section.body += difference_tables(each, f"{key}-differences")
        section.notes += untested(each)
        add_methods(section, each)
        if data.reader_groups:
            values, clusters = readings.measure(key), grid.clusters
            add_groups(
                section,
                data,
                each,
                readings.pairings,
                partial(paired_means, values, clusters),
                by_condition=reader_means(
                    pairing.selecting(readings.compared)(values, None), clusters=clusters
                ),
                name=f"{key}-groups",
            )
    if finding.compared:
        section.body.append(difference_figure([finding]))
    if readings.pairings:
        section.results |= {f"{key}_differences": each.frame for key, each in comparisons.items()}
        add_level_tests(section, readings, comparisons, alpha=settings.alpha, generator=generator)
        few = few_changes(
            finding.measures, list(map(readings.measure, MEASURES)), readings.pairings
        )
        add_weakness(section, finding.measures, of_cases=few)
    add_order_effects(section, readings, alpha=settings.alpha)
    return finding


def _means_sentence(readings: DetectionCounts, means: pd.DataFrame) -> str:
    first = means.iloc[0]
    known = [
        f"the {name} was {wording.fixed(first[key])}"
        for key, name in MEASURES.items()
        if not np.isnan(first[key])
    ]
    values = " and ".join(known) or "there was neither a lesion nor a mark"
    return f"With {readings.grid.spoken([0])} {values}; no comparison with this was possible."


def _coverage(standard: str, read: pd.DataFrame, scored: pd.DataFrame) -> list[str]:
    read = read[read["codec"] != ORIGINAL] if standard == PERSONAL else read
    if len(scored) >= len(read):
        return []
    note = (
        f"This reference standard does not cover {len(read) - len(scored):,} of the {len(read):,} "
        "readings."
    )
    for column, words in (("image", "Images"), ("reader", "Readers")):
        absent = in_order(set(read[column].unique()) - set(scored[column].unique()))
        note += f" {words} left out: {wording.listed(absent)}." if absent else ""
    return [note]
