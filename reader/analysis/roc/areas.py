"""The part of a report that ROC and weighted AFROC areas share."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from reader.analysis import references, wording
from reader.analysis.comparison import pairing
from reader.analysis.comparison.differences import Comparisons, Quantity
from reader.analysis.comparison.grid import Grid
from reader.analysis.comparison.means import (
    by_reader_table,
    means_frame,
    means_sentence,
    shown_means,
)
from reader.analysis.comparison.methods import FEW_PATIENTS, add_methods, add_weakness
from reader.analysis.comparison.pairing import PairedGrid, Selection, selecting
from reader.analysis.comparison.plots import difference_figure
from reader.analysis.comparison.sentences import Finding, omnibus_sentence, untested
from reader.analysis.comparison.tables import difference_tables
from reader.analysis.data import StudyData
from reader.analysis.section import Formatter, Section, Table
from reader.stats import mrmc

Areas = Callable[[Selection], mrmc.ReaderFigures]
_NEAR_ONE = 0.95


@dataclass(frozen=True)
class AreaStudy(PairedGrid):
    """Readings from which an area can be found for each reader and condition."""

    name: str
    areas: Areas
    fewest: int
    """The number of diseased or of normal patients, whichever is smaller."""
    delong_areas: Areas | None = None

    @cached_property
    def figures(self) -> mrmc.ReaderFigures:
        """Each reader's area under each condition, from the ``compared`` readings."""
        return self.areas(selecting(self.compared))


def add_areas(
    section: Section, data: StudyData, study: AreaStudy, *, label: str, withheld: str = ""
) -> Finding:
    """Add the areas, differences and F tests. ``withheld`` says why no verdict can be given."""
    grid, alpha = study.grid, data.settings.alpha
    quantity = Quantity(name=study.name, margin=data.settings.margin, scale=(0, 1), is_mean=False)
    comparisons = Comparisons.of(
        grid,
        quantity,
        study.pairings,
        lambda each: study.areas(each.take),
        alpha=alpha,
        scope=data.scope,
    )
    comparisons = comparisons.withhold() if withheld else comparisons
    figures = study.figures
    means = [mrmc.mean_over_readers(figures[index]) for index in range(len(grid.conditions))]
    areas = means_frame(grid, means, quantity, alpha=alpha)
    table = _areas_table(grid, areas, means, figures, quantity, alpha)
    readers = by_reader_table(grid, figures.values, quantity)
    finding = Finding(
        task=grid.rows["task"].iloc[0],
        label=label,
        measures=[comparisons],
        instead=withheld or means_sentence(grid, areas, quantity, alpha=alpha, scope=data.scope),
        table=table,
        figure=section.figures.get("curves"),
    )
    section.body += [table, *difference_tables(comparisons, "differences")]
    if finding.compared and len(comparisons.primary) > 1:
        section.body.append(difference_figure([finding]))
    section.results.update(
        areas=table.frame, differences=comparisons.frame, by_reader=readers.frame
    )
    if len(grid.conditions) > 1:
        _add_tests(section, study)
    section.body.append(readers)
    section.warnings += pairing.pairing_warnings(grid, study.pairings)
    section.notes += [
        *pairing.pairing_notes(grid, study.pairings),
        *_lacking(study),
        *untested(comparisons),
    ]
    add_methods(section, comparisons)
    few = (
        f"With only {study.fewest} patients in the smaller of the diseased and normal groups, "
        "the limits and tests, which are for large samples, are rough."
    )
    add_weakness(section, [comparisons], of_cases=few * (study.fewest < FEW_PATIENTS))
    return finding


def _areas_table(
    grid: Grid,
    areas: pd.DataFrame,
    means: Sequence[mrmc.ReaderMean],
    figures: mrmc.ReaderFigures,
    quantity: Quantity,
    alpha: float,
) -> Table:
    general = [mean.under("random") for mean in means]
    frame = areas.rename(columns={"mean": "area"}).assign(
        standard_error=[each.standard_error for each in general],
        hillis_df=[each.freedom for each in general],
        hillis_low=areas["low"],
        hillis_high=areas["high"],
        sd_between_readers=pd.DataFrame(figures.values).std(axis=1),
    )
    shown = shown_means(grid, areas, quantity, alpha=alpha)
    shown["SD between readers"] = frame["sd_between_readers"].map(quantity.number)
    note = ""
    if (frame["area"] > _NEAR_ONE).any():
        note = "The intervals are symmetric, and cut at 1. So near to 1 they tend to be too short."
    caption = f"Mean {quantity.name} over readers, from the readings that are compared."
    return Table("areas", caption, frame, shown=shown, note=note)


def _add_tests(section: Section, study: AreaStudy) -> None:
    complete = selecting(pairing.complete_readings(study.grid, study.pairings))
    figures = study.areas(complete)
    general, fixed = mrmc.omnibus(figures), mrmc.omnibus(figures, scope="fixed")
    section.results.update(
        test=general,
        test_fixed_readers=fixed,
        variance_components=mrmc.variance_components(figures),
    )
    if general.readers or len(study.grid.conditions) > 2:
        section.body.append(omnibus_sentence("Obuchowski-Rockette test", fixed, general))
    if general.readers < 2 or np.isnan(general.p):
        return
    tests = {"readers and cases": general}
    if study.delong_areas is not None:
        tests["readers and cases (DeLong covariances)"] = mrmc.omnibus(study.delong_areas(complete))
        section.methods.append(
            "The test over all conditions was repeated with the covariances of DeLong et al. "
            "(1988), in the form for clustered data (Obuchowski 1997)."
        )
        section.references += [references.DELONG_1988, references.OBUCHOWSKI_1997]
    tests["cases: these readers only"] = fixed
    tests["readers: these cases only"] = mrmc.omnibus(figures, fixed_cases=True)
    table = pd.DataFrame({"random": what, **asdict(test)} for what, test in tests.items())
    table = table.drop(columns="readers").rename(columns={"statistic": "F"})
    formats: dict[str, Formatter] = {"F": wording.fixed, "df_error": wording.fixed}
    formats["p"] = wording.p_value
    caption = "The test that all conditions are alike, by what is taken as random."
    section.body.append(Table("tests", caption, table, formats, appendix=True))
    section.results["tests"] = table


def _lacking(study: AreaStudy) -> list[str]:
    missing = np.isnan(study.figures.values) & study.compared.any(axis=2)
    lacking = [
        f"reader {study.grid.readers[reader]} with {study.grid.spoken([condition])}"
        for reader, condition in np.argwhere(missing.T)
    ]
    if not lacking:
        return []
    return [
        "An area needs two diseased and two normal patients, so there is none for "
        f"{wording.listed(lacking)}."
    ]
