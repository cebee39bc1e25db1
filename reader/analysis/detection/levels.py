"""Cosman's comparisons of every pair of levels, for the readers together and for each."""

import numpy as np
import pandas as pd

from reader.analysis import references, wording
from reader.analysis.comparison.differences import Comparisons
from reader.analysis.comparison.grid import CaseGrid
from reader.analysis.detection.readings import MEASURES, POOLED, DetectionCounts
from reader.analysis.section import Section, Table
from reader.stats.estimate import Floats, Integers
from reader.stats.mcnemar import mcnemar
from reader.stats.multiplicity import holm
from reader.stats.permutation import RANDOM_PERMUTATIONS, PermutationTest, behrens_fisher

MCNEMAR_1947 = (
    "McNemar Q. Note on the sampling error of the difference between correlated proportions or "
    "percentages. Psychometrika 1947;12:153-157."
)
FILE_NAMES = {"sensitivity": "sensitivity", "pvp": "PVP"}
"""The values of the column ``measure`` in files."""
_PAIR = ["reader", "condition", "against", "primary"]


def add_level_tests(
    section: Section,
    readings: DetectionCounts,
    comparisons: dict[str, Comparisons],
    *,
    alpha: float,
    generator: np.random.Generator,
) -> None:
    """The permutation and McNemar tests of all pairs, and where they disagree with the verdicts."""
    grid = readings.grid
    tests, counts = permutation_table(readings, generator=generator), mcnemar_table(readings)
    section.results.update(behrens_fisher=tests, mcnemar=counts)
    pooled, perfect = (table[table["reader"] == POOLED] for table in (tests, counts))
    by_measure = {key: pooled[pooled["measure"] == name] for key, name in FILE_NAMES.items()}
    summary = perfect[["condition", "against"]].map(grid.name).reset_index(drop=True)
    for key, rows in {**by_measure, "McNemar": perfect}.items():
        summary[f"{MEASURES.get(key, key)} p (Holm)"] = [
            wording.MISSING if np.isnan(p) else f"{wording.p_value(p)} ({wording.p_value(held)})"
            for p, held in zip(rows["p"], rows["p_holm"], strict=True)
        ]
    note = (
        "Behrens-Fisher p values are one-sided, for a loss at the stronger level (two-sided "
        "between codecs); McNemar's, on images read perfectly or not, are two-sided. All are for "
        "these readers. A dash means that no reading has a value under both conditions."
    )
    caption = "Cosman's tests of every pair of levels, with the readers pooled by patient."
    section.body += [
        f"{_pooled_losses(grid, by_measure, alpha)} {_each_reader(grid, tests, alpha)}".strip(),
        Table("pairs", caption, pooled, shown=summary, note=note, appendix=True),
        Table("behrens-fisher", "Permutation tests, pooled and by reader.", tests, in_report=False),
        Table("mcnemar", "McNemar's tests, pooled and by reader.", counts, in_report=False),
    ]
    for key, each in comparisons.items():
        shown = each.primary.loc[each.primary["differs"], "condition"]
        if further := [name for name in _losses(by_measure[key], alpha) if name not in set(shown)]:
            section.warnings.append(
                f"Cosman's permutation test, for these readers, finds a loss of {MEASURES[key]} "
                f"with {grid.spoken(further)} that the main analysis does not show."
            )
    section.methods.append(
        "Levels were also compared by the Behrens-Fisher statistic, stratified by the number of "
        "lesions (Cosman et al. 1994), with a one-sided permutation p value that counted ties "
        f"(exact where feasible, otherwise from {RANDOM_PERMUTATIONS:,} random permutations), and "
        "by McNemar's (1947) exact test of perfect readings; when readers were pooled, all "
        "readings of a patient were permuted together."
    )
    section.references += [references.COSMAN_1994, MCNEMAR_1947]


def by_patient_test(
    differences: Floats, lesions: Floats, clusters: Integers, *, generator: np.random.Generator
) -> PermutationTest:
    """The Behrens-Fisher test on (readers, cases), with one mean difference for each patient.

    Readers who saw the same image do not give independent differences, so all of a patient's
    are swapped together. A patient's group is their mean number of lesions, rounded. For one
    reader and one image a patient, this is the paper's test.
    """
    paired = ~np.isnan(differences)
    _, patient = np.unique(np.broadcast_to(clusters, paired.shape)[paired], return_inverse=True)
    means, counts = (
        np.bincount(patient, values[paired]) / np.bincount(patient)
        for values in (differences, lesions)
    )
    return behrens_fisher(means, np.floor(counts + 0.5), generator=generator)


def permutation_table(readings: DetectionCounts, *, generator: np.random.Generator) -> pd.DataFrame:
    """``p`` is one-sided, for a loss at the stronger level; between two codecs it is two-sided.

    ``loss`` is the mean over the paired readings. Holm's families are each measure's primary
    pairs and its other pairs, for each reader.
    """
    grid, found = readings.grid, []
    pairs = grid.pairs()
    for key, measure in FILE_NAMES.items():
        values = readings.measure(key)
        for reader, own in _reader_groups(readings):
            for pair in pairs:
                losses = values[pair.against, own] - values[pair.condition, own]
                paired = losses[~np.isnan(losses)]
                names = grid.conditions[pair.condition], grid.conditions[pair.against]
                row = [measure, reader, *names, pair.primary, pair.ordered, len(paired)]
                if len(paired) == 0:
                    found.append([*row, np.nan, np.nan, True, np.nan])
                    continue
                lesions = readings.lesions[pair.against, own]
                test = by_patient_test(losses, lesions, grid.clusters, generator=generator)
                p = test.p if pair.ordered else test.p_two_sided
                found.append([*row, paired.mean(), test.statistic, test.exact, p])
    columns = ["measure", *_PAIR, "one_sided", "pairs", "loss", "t", "exact", "p"]
    return _adjusted(pd.DataFrame(found, columns=columns), ["measure", "reader", "primary"])


def mcnemar_table(readings: DetectionCounts) -> pd.DataFrame:
    """How often an image was read perfectly at one level of a pair and not at the other."""
    grid, perfect, found = readings.grid, readings.perfect, []
    pairs = grid.pairs()
    for reader, own in _reader_groups(readings):
        for pair in pairs:
            first, second = perfect[pair.condition, own], perfect[pair.against, own]
            test = mcnemar(first, second, clusters=grid.clusters)
            paired = int(np.count_nonzero(~np.isnan(first + second)))
            names = grid.conditions[pair.condition], grid.conditions[pair.against]
            counts = paired, test.only_first, test.only_second
            result = (test.statistic, test.p_exact) if paired else (np.nan, np.nan)
            found.append([reader, *names, pair.primary, *counts, *result])
    columns = [*_PAIR, "pairs", "only_condition", "only_against", "chi_square", "p"]
    return _adjusted(pd.DataFrame(found, columns=columns), ["reader", "primary"])


def _reader_groups(readings: DetectionCounts) -> list[tuple[str, slice]]:
    readers = readings.grid.readers
    each = [(name, slice(index, index + 1)) for index, name in enumerate(readers)]
    return [(POOLED, slice(None)), *(each if len(each) > 1 else [])]


def _adjusted(table: pd.DataFrame, family: list[str]) -> pd.DataFrame:
    table = table.astype({"primary": bool, "p": float})
    return table.assign(p_holm=table.groupby(family)["p"].transform(holm))


def _losses(tests: pd.DataFrame, alpha: float) -> list[str]:
    """The conditions of primary pairs in which the permutation test shows a loss."""
    shown = tests["primary"] & (tests["p_holm"] <= alpha) & (tests["one_sided"] | (tests["t"] > 0))
    return list(tests.loc[shown, "condition"])


def _pooled_losses(grid: CaseGrid, by_measure: dict[str, pd.DataFrame], alpha: float) -> str:
    if all(tests["p"].isna().all() for tests in by_measure.values()):
        return "There is no permutation test: no image has a value under two conditions."
    found = [
        f"of {MEASURES[key]} with {grid.spoken(names)}"
        for key, tests in by_measure.items()
        if (names := _losses(tests, alpha))
    ]
    result = f"a loss {', and '.join(found)}" if found else "no loss"
    return (
        "Compared with the reference, for these readers pooled and after Holm's adjustment, "
        f"Cosman's permutation test showed {result}."
    )


def _each_reader(grid: CaseGrid, tests: pd.DataFrame, alpha: float) -> str:
    own = tests[(tests["reader"] != POOLED) & (tests["p_holm"] <= alpha)]
    if tests.loc[tests["reader"] != POOLED, "p"].isna().all():
        return ""
    if own.empty:
        return "No single reader showed a loss between any two levels."
    # Between two codecs the test is two-sided, and the worse may be either.
    worse = own["condition"].where(own["one_sided"] | (own["t"] > 0), own["against"])
    measures = own["measure"].map({name: MEASURES[key] for key, name in FILE_NAMES.items()})
    found = (
        f"reader {reader} in {measure} with {grid.spoken(names)}"
        for (reader, measure), names in worse.groupby([own["reader"], measures], sort=False)
    )
    return (
        "For individual readers, with Holm's adjustment over levels but not over readers, losses "
        f"were shown for {'; '.join(found)}."
    )
