"""What opinion scores, ranks and lengths share: means, differences and analysis of variance."""

from collections.abc import Sequence

import pandas as pd

from reader.analysis.comparison import pairing
from reader.analysis.comparison.differences import Comparisons, Quantity
from reader.analysis.comparison.grid import CaseGrid
from reader.analysis.comparison.groups import add_groups
from reader.analysis.comparison.means import (
    by_reader_table,
    mean_of_present,
    means_frame,
    means_sentence,
    shown_means,
)
from reader.analysis.comparison.methods import add_methods, add_weakness
from reader.analysis.comparison.pairing import Pairing, selecting
from reader.analysis.comparison.plots import difference_figure
from reader.analysis.comparison.sentences import SectionFinding, omnibus_sentence, untested
from reader.analysis.comparison.tables import difference_tables
from reader.analysis.data import StudyData
from reader.analysis.section import Section, Table
from reader.stats import mrmc
from reader.stats.estimate import Floats


def compare_means(
    data: StudyData, grid: CaseGrid, values: Floats, quantity: Quantity, pairings: Sequence[Pairing]
) -> Comparisons:
    """The difference in mean of each pair of conditions."""
    return Comparisons.of(
        grid,
        quantity,
        pairings,
        lambda each: mrmc.reader_means(each.take(values), clusters=grid.clusters),
        alpha=data.settings.alpha,
        scope=data.scope,
    )


def add_means(
    section: Section,
    data: StudyData,
    grid: CaseGrid,
    values: Floats,
    quantity: Quantity,
    pairings: Sequence[Pairing],
) -> SectionFinding:
    """Each condition's mean over readers, and each reader's own. The finding has no comparison."""
    used, alpha = pairing.compared_readings(grid, pairings), data.settings.alpha
    values = selecting(used)(values, None)
    means = [
        mrmc.mean_over_readers(mrmc.reader_means(one, clusters=grid.clusters)) for one in values
    ]
    frame = means_frame(grid, means, quantity, alpha=alpha)
    shown = shown_means(grid, frame, quantity, alpha=alpha)
    for each in (frame, shown):
        each.insert(2, "readings", used.sum(axis=(1, 2)))
    flat = pd.Series([mean.fixed.standard_error == 0 for mean in means])
    note = "A mean that does not vary between patients has no interval." * bool(flat.any())
    unit = f" ({quantity.unit.strip()})" if quantity.unit else ""
    caption = f"The {quantity.name}{unit} of each condition, from the readings that are compared."
    table = Table("means", caption, frame, shown=shown, note=note)
    readers = by_reader_table(grid, mean_of_present(values, axis=2), quantity)
    section.body += [table, readers]
    section.results.update(means=frame, by_reader=readers.frame)
    pairing.add_design(section, grid, pairings)
    sentence = means_sentence(grid, frame, quantity, alpha=alpha, scope=data.scope)
    return SectionFinding(task=grid.rows["task"].iloc[0], instead=sentence, table=table)


def add_differences(section: Section, finding: SectionFinding, *, of_cases: str = "") -> None:
    """The tables and figure of a finding's differences, and their methods."""
    (comparisons,) = finding.measures
    section.body += difference_tables(comparisons, "differences")
    if finding.compared:
        section.body.append(difference_figure([finding]))
    section.results["differences"] = comparisons.frame
    section.notes += untested(comparisons)
    add_methods(section, comparisons)
    add_weakness(section, [comparisons], of_cases=of_cases)


def add_reader_groups(
    section: Section,
    data: StudyData,
    finding: SectionFinding,
    values: Floats,
    pairings: Sequence[Pairing],
) -> None:
    """The means and differences of each named group of readers against another's."""
    (comparisons,) = finding.measures
    grid = comparisons.grid
    used = selecting(pairing.compared_readings(grid, pairings))(values, None)
    add_groups(
        section,
        data,
        comparisons,
        pairings,
        lambda each: mrmc.reader_means(each.take(values), clusters=grid.clusters),
        by_condition=mrmc.reader_means(used, clusters=grid.clusters),
    )


def add_analysis_of_variance(
    section: Section, grid: CaseGrid, values: Floats, pairings: Sequence[Pairing], name: str
) -> None:
    """The test that all conditions are alike, in both scopes."""
    if len(grid.conditions) < 2:
        return
    complete = selecting(pairing.complete_readings(grid, pairings))(values, None)
    figures = mrmc.reader_means(complete, clusters=grid.clusters)
    general, fixed = mrmc.omnibus(figures), mrmc.omnibus(figures, scope="fixed")
    section.body.append(omnibus_sentence("analysis of variance", fixed, general))
    section.results.update(anova=general, anova_fixed_readers=fixed)
    section.methods.append(
        f"The {name} were also compared over all conditions by analysis of variance, with patients "
        "random and readers either fixed or random (Dorfman et al. 1992; Hillis 2007)."
    )
