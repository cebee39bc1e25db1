"""Sensitivity and PPV under one reference standard: their means and differences."""

from functools import partial

import numpy as np
import pandas as pd

from reader.analysis import references, wording
from reader.analysis.comparison.differences import SUFFIXES, Comparisons, Quantity
from reader.analysis.comparison.means import limits_frame, mean_of_present
from reader.analysis.comparison.pairing import Pairing, selecting
from reader.analysis.data import StudyData
from reader.analysis.detection.readings import MEASURES, DetectionCounts
from reader.analysis.section import Section, Table
from reader.stats import mrmc
from reader.stats.estimate import Floats, Integers
from reader.stats.proportions import korn_graubard_limits

_BY_CASE = "Values are means over cases, not proportions of all lesions or marks."


def add_means(section: Section, data: StudyData, readings: DetectionCounts) -> Table:
    """Each condition's mean sensitivity and PPV, over readers and for each."""
    grid, alpha, used = readings.grid, data.settings.alpha, readings.compared
    select, level = selecting(used), wording.confidence_level(alpha)
    table = pd.DataFrame({"condition": grid.conditions, "readings": used.sum(axis=(1, 2))})
    shown = table.assign(condition=table["condition"].map(grid.name))
    each = pd.MultiIndex.from_product(
        [grid.conditions, grid.readers], names=["condition", "reader"]
    )
    by_reader = each.to_frame(index=False).assign(readings=used.sum(axis=2).ravel())
    for key, name in MEASURES.items():
        values = select(readings.measure(key), None)
        table[key] = mean_of_present(mean_of_present(values, axis=2), axis=1)
        limits = limits_frame(
            [partial(share_limits, one, grid.clusters, alpha=alpha) for one in values]
        )
        table = table.join(limits.add_prefix(f"{key}_"))
        table[f"{key}_readings"] = (~np.isnan(values)).sum(axis=(1, 2))
        ends = (limits[f"{end}{SUFFIXES[data.scope]}"] for end in ("low", "high"))
        shown[f"{name} ({level} CI)"] = [
            wording.estimate(*row) for row in zip(table[key], *ends, strict=True)
        ]
        by_reader[key] = mean_of_present(values, axis=2).ravel()
    for key, values in (("false_marks", readings.false_marks), ("perfect", readings.perfect)):
        table[key] = mean_of_present(mean_of_present(select(values, None), axis=2), axis=1)
    shown["false positives per image"] = table["false_marks"].map(wording.fixed)
    shown["read perfectly"] = table["perfect"].map(wording.percent)
    total = int(table["readings"].sum())
    whom = wording.scope_name(data.scope) if len(grid.readers) > 1 else "this reader"
    note = (
        f"Intervals are for {whom}. Of {wording.count(total, 'reading')}, "
        f"{total - table['sensitivity_readings'].sum():,} have no sensitivity because the image "
        f"has no lesion, and {total - table['pvp_readings'].sum():,} have no PPV because nothing "
        "was marked."
    )
    caption = "Sensitivity and positive predictive value (PPV): means over images, then readers."
    means = Table("means", caption, table, shown=shown, note=note)
    own = by_reader.rename(columns=MEASURES).assign(condition=by_reader["condition"].map(grid.name))
    formats = dict.fromkeys(MEASURES.values(), wording.fixed)
    caption = "Each reader's sensitivity and PPV."
    section.body += [means, Table("readers", caption, by_reader, formats, shown=own, appendix=True)]
    section.results.update(means=table, by_reader=by_reader)
    section.methods.append(
        "A mean sensitivity or PPV was given exact binomial limits at its effective sample size "
        "(Korn and Graubard 1998)."
    )
    section.references.append(references.KORN_GRAUBARD_1998)
    return means


def share_limits(
    values: Floats, clusters: Integers, scope: mrmc.Scope, alpha: float
) -> tuple[float, float]:
    """Limits for the mean of (readers, cases) shares. With no variance a patient is one trial."""
    mean = mrmc.mean_over_readers(mrmc.reader_means(values, clusters=clusters))
    found = mean.under(scope)
    trials = int(np.count_nonzero(~np.isnan(values))) if found.testable else mean.patients
    return korn_graubard_limits(
        found.value, found.standard_error, found.freedom, trials=trials, alpha=alpha
    )


def compare_measures(data: StudyData, readings: DetectionCounts) -> dict[str, Comparisons]:
    """Differences in sensitivity and in PPV, by the measure's key."""
    return {
        key: Comparisons.of(
            readings.grid,
            Quantity(
                name=name, margin=data.settings.margin, decimals=2, scale=(0, 1), legend=_BY_CASE
            ),
            readings.pairings,
            partial(paired_means, readings.measure(key), readings.grid.clusters),
            alpha=data.settings.alpha,
            scope=data.scope,
        )
        for key, name in MEASURES.items()
    }


def paired_means(values: Floats, clusters: Integers, pairing: Pairing) -> mrmc.ReaderFigures:
    """A reading with no mark has no PPV, but its partner's still counts: a false mark shows."""
    return mrmc.reader_means(pairing.take(values), clusters=clusters)
