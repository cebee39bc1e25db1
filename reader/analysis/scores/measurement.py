"""Measurement error: each length against the same reader's length on the original."""

import math
from dataclasses import replace

import pandas as pd

from reader.analysis import wording
from reader.analysis.comparison import pairing
from reader.analysis.comparison.differences import Quantity
from reader.analysis.comparison.grid import CaseGrid
from reader.analysis.comparison.sentences import SectionFinding
from reader.analysis.comparison.tables import p_value_table
from reader.analysis.data import StudyData
from reader.analysis.detection.readings import POOLED
from reader.analysis.scores import means
from reader.analysis.scores.bland_altman import BLAND_ALTMAN_1986, MM, bland_altman
from reader.analysis.scores.true_lengths import add_true_lengths
from reader.analysis.scores.variability import add_variability
from reader.analysis.section import Section, Table
from reader.stats.estimate import Floats
from reader.stats.multiplicity import holm
from reader.stats.paired import paired_tests

WILCOXON_1945 = (
    "Wilcoxon F. Individual comparisons by ranking methods. Biometrics Bulletin 1945;1:80-83."
)


def fill_measurement(
    section: Section, data: StudyData, grid: CaseGrid, label: str
) -> SectionFinding:
    """Bias, limits of agreement, and t and Wilcoxon tests."""
    lengths, alpha = grid.array(grid.rows["value"]), data.settings.alpha
    pairings = pairing.pairings(grid, same_cases=True)
    quantity = Quantity(
        name="mean length",
        margin=data.settings.margin_mm,
        unit=MM,
        decimals=2,
        either_way=True,
        scale=(0, math.inf),
    )
    finding = replace(
        means.add_means(section, data, grid, lengths, quantity, pairings),
        label=label,
        measures=[means.compare_means(data, grid, lengths, quantity, pairings)],
    )
    means.add_differences(section, finding)
    pairs = {
        grid.conditions[each.pair.condition]: each.take(lengths)
        for each in pairings
        if each.pair.primary and each.used.any()
    }
    if pairs:
        _add_agreement(section, grid, pairs, alpha)
        _add_tests(section, grid, pairs)
    means.add_reader_groups(section, data, finding, lengths, pairings)
    bias = add_true_lengths(section, data, grid, lengths, pairings)
    add_variability(section, grid, lengths, name="length in mm", alpha=alpha)
    if bias and finding.compared:
        section.summary = f"{section.summary} {bias}".strip()
    return replace(finding, instead=bias) if bias else finding


def _add_agreement(
    section: Section, grid: CaseGrid, pairs: dict[str, Floats], alpha: float
) -> None:
    note = (
        "They include intrareader variability, which would also be present between two readings "
        "of one version."
    )
    errors = bland_altman(grid, pairs, "the same reader's reference length", alpha=alpha, note=note)
    table, level = errors[1].frame, wording.confidence_level(alpha)
    section.body += errors
    section.results["agreement"] = table
    section.methods.append(
        "Each length was compared with the same reader's reference length, with limits of "
        "agreement (Bland and Altman 1986), and t and signed-rank (Wilcoxon 1945) tests on each "
        "patient's mean error."
    )
    section.references += [BLAND_ALTMAN_1986, WILCOXON_1945]
    if table["low"].isna().all():
        return
    widest = table.iloc[table[["low", "high"]].abs().max(axis=1).argmax()]
    section.summary = (
        f"Agreement of individual lengths was poorest with {grid.spoken([widest['condition']])}, "
        f"where the {level} limits of agreement were "
        f"{wording.interval(widest['low'], widest['high'])}{MM}."
    )


def _add_tests(section: Section, grid: CaseGrid, pairs: dict[str, Floats]) -> None:
    groups = {POOLED: slice(None)}
    if len(grid.readers) > 1:
        groups |= {name: slice(index, index + 1) for index, name in enumerate(grid.readers)}
    rows = [
        (reader, condition, *paired_tests((length - reference)[own], grid.clusters))
        for reader, own in groups.items()
        for condition, (length, reference) in pairs.items()
    ]
    table = pd.DataFrame(
        rows, columns=["reader", "condition", "patients", "t", "t_p", "wilcoxon_p"]
    )
    for position, column in ((5, "t_p"), (7, "wilcoxon_p")):
        table.insert(position, f"{column}_holm", table.groupby("reader")[column].transform(holm))
    pooled = table[table["reader"] == POOLED].drop(columns="reader")
    named = pooled.assign(condition=pooled["condition"].map(grid.name))
    note = "These tests are for these readers. Errors that do not vary have no t test."
    section.body += [
        p_value_table(
            "tests", "Tests on each patient's mean error.", pooled, shown=named, note=note
        ),
        Table("tests-by-reader", "The same tests for each reader.", table, in_report=False),
    ]
    section.results["tests"] = table
