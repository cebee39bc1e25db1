"""The report's sections on objective metrics versus readers."""

from functools import partial

import numpy as np
import pandas as pd

from reader.analysis import figures, wording
from reader.analysis.data import AnalysisSettings, StudyData, TaskData
from reader.analysis.flicker.criterion import criterion_met
from reader.analysis.measures import areas, fit, methods, outcomes, performance, plots, tables
from reader.analysis.measures.outcomes import Predicted
from reader.analysis.measures.pooled import (
    FEW_CLUSTERS,
    Pooled,
    pool,
    pool_differences,
    saw_a_difference,
)
from reader.analysis.section import Figure, KeyResult, Section, Table
from reader.tasks.declarations import TaskOutcome

_TITLE = "Objective metrics versus readers"
_MOST_IN_A_SENTENCE = 3


def analyse(data: StudyData) -> list[Section]:
    """A section for each pair task, each opinion question, and each measure of accuracy.

    They are appendices unless the protocol asks for metrics.
    """
    if data.frames["measures"].empty:
        return []
    found = [_differences(data, task) for task in data.tasks(TaskOutcome.DISCRIMINATION)]
    for task in data.tasks(TaskOutcome.RATINGS):
        found += [_predictions(data, task, each) for each in outcomes.opinion_scores(data, task)]
    for task in data.tasks():
        found += [_predictions(data, task, each) for each in outcomes.accuracies(data, task)]
    sections = [section for section in found if section is not None]
    asked = asks_for_metrics(data.settings)
    leading = next((section for section in sections if section.key_result), None)
    for section in sections:
        section.appendix = not asked
        if not (asked and section is leading):
            section.key_result = None
    return sections


def asks_for_metrics(settings: AnalysisSettings) -> bool:
    """A study stores its protocol with the defaults filled in, so only another list is a choice."""
    return settings.measures not in ((), AnalysisSettings().measures)


def _differences(data: StudyData, task: TaskData) -> Section | None:
    section = Section(f"measures-{task.name}", f"{_TITLE}: {_task_name(task)}")
    if saw_a_difference(task).isna().all():
        section.notes.append(
            "A forced choice without confidence does not distinguish seeing a difference from "
            "guessing, so it gives no AUC or cut-off."
        )
        return section
    pooled = pool_differences(data, task)
    if pooled is None:
        return None
    alpha = data.settings.alpha
    section.notes += pooled.notes(data.settings.measures) + _notes(task, pooled)
    visible, count = int(pooled.visible.sum()), len(pooled.visible)
    section.summary = (
        f"Most readers saw a difference in {visible:,} of {wording.count(count, 'version')}, from "
        f"{wording.count(pooled.versions['image'].nunique(), 'image')} of "
        f"{wording.count(pooled.patients.max() + 1, 'patient')}."
    )
    section.results = {"versions": count, "visible": visible, "clustered_by": pooled.cluster_name}
    methods.add_metrics(section, data, pooled)
    summary = performance.correlations(pooled, alpha=alpha)
    predictions = performance.predict_all(pooled) if performance.has_both_answers(pooled) else {}
    differences = pd.DataFrame()
    if predictions:
        singles, differences = areas.majority_areas(pooled, alpha=alpha)
        summary = summary.merge(singles, on="measure")
    else:
        section.notes.append("The majority answer never varies, so there is no AUC or cut-off.")
    table = tables.summary(summary, pooled.titles, alpha=alpha, cluster=pooled.cluster_name)
    _add(section, table)
    caption = "The proportion of readers who saw a difference in each version, by its metric."
    draw = partial(plots.draw_differences, pooled, predictions)
    scatter = Figure("readers", _of_first(caption, pooled), draw, _size(pooled))
    section.body.append(scatter)
    if predictions:
        _add_areas(section, pooled, differences, alpha)
        _add_cutoffs(section, data, pooled, predictions)
        section.headlines = _headlines(section, pooled, data.settings)
        section.key_result = KeyResult(table, scatter, tuple(section.headlines), (task.name,))
    versions = pooled.versions.rename(columns={"total": "saw_a_difference"})
    frame = pd.concat([versions.assign(visible=pooled.visible), pooled.values], axis=1)
    section.body.append(Table("versions", "Each version's metrics", frame, in_report=False))
    return section


def _add_areas(section: Section, pooled: Pooled, differences: pd.DataFrame, alpha: float) -> None:
    if not differences.empty:
        _add(section, tables.area_comparisons(differences, pooled.titles, alpha=alpha))
    if not (by_reader := areas.reader_areas(pooled, alpha=alpha)).empty:
        _add(section, tables.reader_area_comparisons(by_reader, pooled.titles, alpha=alpha))
    caption = _of_first("ROC curves against the majority of readers.", pooled)
    draw = partial(plots.draw_roc, pooled)
    section.body.append(Figure("roc", caption, draw, (4.2, 3.4), appendix=True))


def _add_cutoffs(
    section: Section, data: StudyData, pooled: Pooled, predictions: performance.Predictions
) -> None:
    alpha, samples = data.settings.alpha, data.settings.bootstrap_samples
    frame = performance.cutoff_table(pooled, predictions, alpha=alpha)
    _add(section, tables.cutoffs(frame, pooled.titles, alpha=alpha))
    parts = {name: pooled.of_treatment(name) for name in pooled.versions["treatment"].unique()}
    own = [
        performance.cutoff_table(part, performance.predict_all(part), alpha=alpha).assign(
            treatment=name
        )
        for name, part in parts.items()
        if len(parts) > 1 and performance.has_both_answers(part)
    ]
    if own:
        _add(section, tables.cutoffs_by_codec(pd.concat(own, ignore_index=True), pooled.titles))
    methods.add_cutoffs(section, pooled)
    compared = performance.prediction_comparisons(
        pooled, predictions, samples=samples, generator=data.generator(section.key)
    )
    if not compared.empty:
        _add(section, tables.prediction_comparisons(compared, pooled.titles))
        methods.add_comparisons(section, samples)


def _notes(task: TaskData, pooled: Pooled) -> list[str]:
    notes = []
    if criterion_met(task).notna().any():
        notes.append("Seeing a difference is defined here as reaching 75 % correct on that image.")
    elif task.declared.has_correct_answer:
        notes.append(
            "Seeing a difference is defined here as a correct answer that was not rated as a guess."
        )
    elif task.declared.forced_choice:
        notes.append(
            "Seeing a difference is defined here as a choice of the original that was not rated "
            "as a guess."
        )
    if task.responses["role"].eq("adaptive").any():
        notes.append(
            "Levels were chosen adaptively, so a version's majority may depend on one or two "
            "readers who were near their own threshold. These results are approximate."
        )
    if (clusters := pooled.clusters.max() + 1) < FEW_CLUSTERS:
        amount = wording.count(clusters, pooled.cluster_name)
        notes.append(f"These intervals and tests assume large samples; this study has {amount}.")
    return notes


def _if_few(pooled: Pooled) -> str:
    clusters = pooled.clusters.max() + 1
    few = f", which from {wording.count(clusters, pooled.cluster_name)} is only approximate"
    return few if clusters < FEW_CLUSTERS else ""


def _headlines(section: Section, pooled: Pooled, settings: AnalysisSettings) -> list[str]:
    """About the protocol's first metrics: to pick the best afterwards would overestimate it."""
    rows = section.tables["summary"].frame.dropna(subset="auc").to_dict("records")
    planned = [row for row in rows if row["measure"] in settings.measures] or rows
    if not planned:
        return []
    level = wording.confidence_level(settings.alpha)
    phrases = {measure.key: measure.phrase for measure in pooled.measures}
    parts = [
        f"{tables.estimate(row, 'auc').replace('(', f'({level} CI ')} for {phrases[row['measure']]}"
        for row in planned[:_MOST_IN_A_SENTENCE]
    ]
    lines = [
        "In predicting whether most of these readers saw a difference, the AUC was "
        f"{wording.listed(parts)}{_if_few(pooled)}."
    ]
    cutoffs = section.tables["cutoffs"].frame
    cutoff = cutoffs[cutoffs["measure"] == planned[0]["measure"]].iloc[0]
    right, under, over = (cutoff[f"cross_validated_{name}"] for name in ("right", "under", "over"))
    if pd.notna(total := right + under + over):
        lines.append(
            f"In cross-validation, the balanced cut-off of {phrases[cutoff['measure']]} "
            f"(visible if {cutoff['visible_if']}) gave the correct threshold range for "
            f"{wording.percent(right / total)} of images, and overestimated it for "
            f"{wording.percent(over / total)}."
        )
    return lines


def _predictions(data: StudyData, task: TaskData, outcome: Predicted) -> Section | None:
    pooled = pool(data, outcome.rows)
    if pooled is None:
        return None
    labels = [each for each in outcome.labels if each]
    title = ", ".join([_task_name(task), *labels, *[outcome.name] * bool(outcome.key)])
    section = Section(
        "-".join(filter(None, ("measures", task.name, *labels, outcome.key))),
        f"{_TITLE}: {title}",
        notes=pooled.notes(data.settings.measures),
    )
    if outcome.key and np.ptp(pooled.mean_answer) == 0:
        section.notes.append(
            f"The {outcome.name} is the same for every version, so there is nothing to predict."
        )
        return section
    table, scatter = _add_fits(section, data, pooled, outcome)
    first = table.frame.iloc[0]
    if not pd.isna(explained := first["cross_validated_r_squared"]):
        what = outcome.name if outcome.key else " ".join(["mean", *labels, "score"])
        what += f" ({', '.join(labels)})" if outcome.key and labels else ""
        error = wording.number(first["cross_validated_rms_error"], 2)
        section.headlines.append(
            f"In cross-validation, {pooled.measures[0].phrase} predicted the {what} of these "
            f"readers {'no better than a constant, ' * bool(explained <= 0)}with an RMS error of "
            f"{error} (R² = {wording.fixed(explained)}){_if_few(pooled)}."
        )
        section.key_result = KeyResult(table, scatter, tuple(section.headlines), (task.name,))
    methods.add_metrics(section, data, pooled)
    methods.add_fits(section, outcome)
    return section


def _add_fits(
    section: Section, data: StudyData, pooled: Pooled, outcome: Predicted
) -> tuple[Table, Figure]:
    """The quadratic leads, since to choose the best curve afterwards would overestimate it."""
    alpha, curves = data.settings.alpha, fit.curve_fits(pooled)
    quadratics = curves.loc[curves["curve"] == "quadratic", fit.GOODNESS].reset_index(drop=True)
    frame = performance.correlations(pooled, alpha=alpha).join(quadratics)
    table = tables.fits(frame, curves, pooled.titles, outcome=outcome, alpha=alpha)
    caption = _of_first(f"Each processed version's {outcome.name}, by its metric.", pooled)
    draw = partial(plots.draw_fits, pooled, outcome.name)
    scatter = Figure("scores", caption, draw, _size(pooled))
    _add(section, table)
    section.body.append(scatter)
    _add(section, tables.curves(curves, pooled.titles, outcome=outcome))
    return table, scatter


def _task_name(task: TaskData) -> str:
    return task.declared.heading.lower() if task.name == task.kind else task.name


def _add(section: Section, table: Table) -> None:
    section.body.append(table)
    section.results[table.name.replace("-", "_")] = table.frame


def _size(pooled: Pooled) -> tuple[float, float]:
    return figures.panel_size(min(plots.MOST_DRAWN, len(pooled.measures)), height=2.5)


def _of_first(caption: str, pooled: Pooled) -> str:
    many = len(pooled.measures) > plots.MOST_DRAWN
    return f"{caption} The first {plots.MOST_DRAWN} metrics are drawn." if many else caption
