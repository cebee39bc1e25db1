"""The part of a report that ROC and weighted AFROC areas share with sensitivity and specificity."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from reader.analysis import references, wording
from reader.analysis.comparison import pairing
from reader.analysis.comparison.differences import Comparisons, Quantity
from reader.analysis.comparison.groups import add_groups
from reader.analysis.comparison.means import (
    by_reader_table,
    limits_frame,
    means_frame,
    means_sentence,
    shown_means,
)
from reader.analysis.comparison.methods import FEW_PATIENTS, add_methods, add_weakness, few_changes
from reader.analysis.comparison.pairing import PairedGrid, Pairing, Selection, selecting
from reader.analysis.comparison.plots import difference_figure
from reader.analysis.comparison.sentences import SectionFinding, omnibus_sentence, untested
from reader.analysis.comparison.tables import difference_tables
from reader.analysis.data import StudyData
from reader.analysis.detection.accuracy import share_limits
from reader.analysis.section import Formatter, Section, Table
from reader.stats import mrmc
from reader.stats.estimate import Floats
from reader.stats.nested import group_omnibus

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
    shares: Floats | None = None
    """Each reading's 1 or 0, where the figure is the mean of these and not an area."""

    @cached_property
    def figures(self) -> mrmc.ReaderFigures:
        """Each reader's area under each condition, from the ``compared`` readings."""
        return self.areas(selecting(self.compared))

    def paired(self, each: Pairing) -> mrmc.ReaderFigures:
        """Each reader's area under the two conditions of a comparison."""
        return self.areas(each.take)

    def compare(self, data: StudyData, quantity: Quantity) -> Comparisons:
        """The differences of every pair of conditions."""
        alpha = data.settings.alpha
        return Comparisons.of(
            self.grid, quantity, self.pairings, self.paired, alpha=alpha, scope=data.scope
        )

    def means(self, quantity: Quantity, alpha: float) -> pd.DataFrame:
        """Each condition's mean as ``area``, with its limits and Hillis's own."""
        means = [mrmc.mean_over_readers(self.figures[n]) for n in range(len(self.grid.conditions))]
        frame = means_frame(self.grid, means, quantity, alpha=alpha)
        general = [mean.under("random") for mean in means]
        frame = frame.assign(
            area=frame["mean"],
            standard_error=[each.standard_error for each in general],
            hillis_df=[each.freedom for each in general],
            hillis_low=frame["low"],
            hillis_high=frame["high"],
            sd_between_readers=pd.DataFrame(self.figures.values).std(axis=1),
        )
        if self.shares is not None:
            shares = selecting(self.compared)(self.shares, None)
            exact = [partial(share_limits, one, self.grid.clusters, alpha=alpha) for one in shares]
            frame = frame.assign(**{str(k): v for k, v in limits_frame(exact).items()})
        return frame

    def tests(self) -> tuple[mrmc.Omnibus, mrmc.Omnibus]:
        """The test that all conditions are alike, for readers in general and for these readers."""
        if pairing.readers_are_nested(self.pairings):
            groups = [self.figures[index] for index in range(len(self.grid.conditions))]
            return group_omnibus(groups), group_omnibus(groups, scope="fixed")
        return mrmc.omnibus(self.complete), mrmc.omnibus(self.complete, scope="fixed")

    @cached_property
    def complete(self) -> mrmc.ReaderFigures:
        """The areas from the cases that a reader read under every condition."""
        return self.areas(selecting(pairing.complete_readings(self.grid, self.pairings)))


def add_areas(
    section: Section, data: StudyData, study: AreaStudy, *, label: str, withheld: str = ""
) -> SectionFinding:
    """Add the areas, differences and F tests. ``withheld`` says why no verdict can be given."""
    grid, alpha = study.grid, data.settings.alpha
    is_mean = study.shares is not None
    quantity = Quantity(name=study.name, margin=data.settings.margin, scale=(0, 1), is_mean=is_mean)
    comparisons = study.compare(data, quantity)
    comparisons = comparisons.withhold() if withheld else comparisons
    areas = study.means(quantity, alpha)
    table = _areas_table(study, areas, quantity, alpha)
    readers = by_reader_table(grid, study.figures.values, quantity)
    finding = SectionFinding(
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
    add_groups(section, data, comparisons, study.pairings, study.paired, by_condition=study.figures)
    section.body.append(readers)
    pairing.add_design(section, grid, study.pairings)
    section.notes += [
        *_lacking(study),
        *untested(comparisons),
    ]
    add_methods(section, comparisons)
    few = (
        f"With only {study.fewest} patients in the smaller of the diseased and normal groups, the "
        "confidence limits and tests, which assume large samples, are approximate."
    )
    few *= study.fewest < FEW_PATIENTS
    if study.shares is not None:
        few = few_changes([comparisons], [study.shares], study.pairings)
    add_weakness(section, [comparisons], of_cases=few)
    return finding


def _areas_table(study: AreaStudy, areas: pd.DataFrame, quantity: Quantity, alpha: float) -> Table:
    shown = shown_means(study.grid, areas, quantity, alpha=alpha)
    shown["SD between readers"] = areas["sd_between_readers"].map(quantity.number)
    note = ""
    if (areas["area"] > _NEAR_ONE).any() and not quantity.is_mean:
        note = (
            "The intervals are symmetric, and truncated at 1. This close to 1 they tend to be too "
            "narrow."
        )
    caption = f"Mean {quantity.name} over readers, from the readings that are compared."
    return Table("areas", caption, areas, shown=shown, note=note)


def _add_tests(section: Section, study: AreaStudy) -> None:
    general, fixed = study.tests()
    nested = pairing.readers_are_nested(study.pairings)
    section.results.update(
        test=general,
        test_fixed_readers=fixed,
        variance_components=mrmc.variance_components(study.complete),
    )
    alone = any(each.design == "standalone" for each in study.pairings)
    if general.readers or (len(study.grid.conditions) > 2 and not alone):
        name = "Obuchowski-Rockette test"
        section.body.append(omnibus_sentence(name, fixed, general, nested=nested))
    if nested or general.readers < 2 or np.isnan(general.p):
        return
    tests = {"readers and cases": general}
    if study.delong_areas is not None:
        complete = selecting(pairing.complete_readings(study.grid, study.pairings))
        tests["readers and cases (DeLong covariances)"] = mrmc.omnibus(study.delong_areas(complete))
        section.methods.append(
            "The test over all conditions was repeated with the covariances of DeLong et al. "
            "(1988), in the form for clustered data (Obuchowski 1997)."
        )
        section.references += [references.DELONG_1988, references.OBUCHOWSKI_1997]
    tests["cases: these readers only"] = fixed
    tests["readers: these cases only"] = mrmc.omnibus(study.complete, fixed_cases=True)
    table = pd.DataFrame({"random": what, **asdict(test)} for what, test in tests.items())
    table = table.drop(columns="readers").rename(columns={"statistic": "F"})
    formats: dict[str, Formatter] = {"F": wording.fixed, "df_error": wording.fixed}
    formats["p"] = wording.p_value
    caption = (
        "Global test of equality of all conditions, according to the effects treated as random."
    )
    section.body.append(Table("tests", caption, table, formats, appendix=True))
    section.results["tests"] = table


def _lacking(study: AreaStudy) -> list[str]:
    missing = np.isnan(study.figures.values) & study.compared.any(axis=2)
    lacking = [
        f"reader {study.grid.readers[reader]} {study.grid.under([condition])}"
        for reader, condition in np.argwhere(missing.T)
    ]
    if not lacking:
        return []
    needs = "An AUC needs two diseased and two normal patients"
    if study.shares is not None:
        needs = f"The {study.name} needs cases of its kind"
    return [f"{needs}, so there is none for {wording.listed(lacking)}."]
