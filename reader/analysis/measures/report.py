"""The report's sections on measures against readers."""

from functools import partial

import pandas as pd

from reader.analysis import figures, wording
from reader.analysis.data import StudyData, TaskData
from reader.analysis.inference import HOLM_METHOD
from reader.analysis.measures import fit, performance, plots, tables
from reader.analysis.measures.pooled import FEWEST_PATIENT_CLUSTERS, Pooled, pool, pool_differences
from reader.analysis.roc.report import is_roc
from reader.analysis.section import Figure, Section, Table
from reader.tasks.declarations import Outcome


def analyse(data: StudyData) -> list[Section]:
    """A section for each pair task, and for each opinion question of a rating task."""
    if data.frames["measures"].empty:
        return []
    sections = [_differences(data, task) for task in data.tasks(Outcome.DISCRIMINATION)]
    for task in data.tasks(Outcome.RATINGS):
        opinions = task.responses[~is_roc(task.responses)]
        for question, rows in opinions.groupby("question", sort=False):
            sections.append(_scores(data, task, str(question), rows))
    return [section for section in sections if section is not None]


def _differences(data: StudyData, task: TaskData) -> Section | None:
    section = Section(f"measures-{task.name}", f"Measures against readers: {task.name}")
    if task.declared.forced_choice and task.responses["confidence"].isna().all():
        section.notes.append(
            "A forced choice without confidence does not say who saw a difference and who guessed, "
            "so the measures cannot be set against it."
        )
        return section
    pooled = pool_differences(data, task)
    if pooled is None:
        return None
    alpha = data.settings.alpha
    titles = {measure.key: measure.title for measure in pooled.measures}
    section.notes += pooled.cautions(data.settings.measures) + _cautions(task, pooled)
    visible, count = int(pooled.visible.sum()), len(pooled.visible)
    section.body.append(
        f"Most readers saw a difference in {visible:,} of {wording.count(count, 'version')}, from "
        f"{wording.count(pooled.versions['image'].nunique(), 'image')} of "
        f"{wording.count(pooled.patients.max() + 1, 'patient')}."
    )
    section.results = {"versions": count, "visible": visible, "clustered_by": pooled.cluster_name}
    section.methods.append(
        "Each quality measure was correlated with the number of readers who saw a difference "
        f"(Spearman, with a jackknife interval over {pooled.cluster_name}s)."
    )
    summary = performance.correlations(pooled, alpha=alpha)
    predictions = performance.predict_all(pooled) if performance.has_both_answers(pooled) else {}
    caption = "The readers who saw a difference in each version, by its measure."
    draw = partial(plots.draw_differences, pooled, predictions)
    section.body.append(Figure("readers", _of_first(caption, pooled), draw, _size(pooled)))
    differences = pd.DataFrame()
    if predictions:
        areas, differences = performance.areas(pooled, alpha=alpha)
        summary = summary.merge(areas, on="measure")
    else:
        section.notes.append("The majority answer never varies, so there is no ROC or cut-off.")
    _add(section, tables.summary(summary, titles, alpha=alpha, cluster=pooled.cluster_name))
    if predictions:
        caption = _of_first("ROC curves against the majority of readers.", pooled)
        section.body.append(Figure("roc", caption, partial(plots.draw_roc, pooled), (4.6, 3.8)))
        if not differences.empty:
            _add(section, tables.area_comparisons(differences, titles, alpha=alpha))
        _add_cutoffs(section, data, pooled, predictions, titles)
        section.headlines.append(_headline(section, titles) + _if_few(pooled))
    versions = pooled.versions.rename(columns={"total": "saw_a_difference"})
    frame = pd.concat([versions.assign(visible=pooled.visible), pooled.values], axis=1)
    section.body.append(Table("versions", "Each version's measures", frame, in_report=False))
    return section


def _add_cutoffs(
    section: Section,
    data: StudyData,
    pooled: Pooled,
    predictions: performance.Predictions,
    titles: tables.Titles,
) -> None:
    alpha = data.settings.alpha
    generator = data.generator(f"{section.key}-optimism")
    cutoff_table = partial(performance.cutoff_table, alpha=alpha, generator=generator)
    frame = cutoff_table(pooled, predictions)
    _add(section, tables.cutoffs(frame, titles, alpha=alpha))
    parts = {name: pooled.of_treatment(name) for name in pooled.versions["treatment"].unique()}
    own = [
        cutoff_table(part, performance.predict_all(part)).assign(treatment=name)
        for name, part in parts.items()
        if len(parts) > 1 and performance.has_both_answers(part)
    ]
    if own:
        _add(section, tables.cutoffs_by_codec(pd.concat(own, ignore_index=True), titles))
    section.methods.append(
        "Following Kim et al. (2008), measures were judged by ROC analysis against the readers' "
        f"majority, with Obuchowski's variances for data clustered by {pooled.cluster_name}. "
        "Cut-offs were set to maximise sensitivity plus specificity, and to reach 100 % "
        "sensitivity; their predictions were also cross-validated by leaving out each patient. "
        "Sensitivity and specificity had Jeffreys's intervals at the effective sample size, "
        "corrected at the balanced cut-off for its bootstrap optimism."
    )
    samples = data.settings.bootstrap_samples
    compared = performance.prediction_comparisons(
        pooled, predictions, samples=samples, generator=data.generator(section.key)
    )
    if not compared.empty:
        _add(section, tables.prediction_comparisons(compared, titles))
        section.methods += [
            "Measures' predictions were compared by Obuchowski's clustered McNemar test, and by a "
            f"permutation test that found the cut-offs anew in each of {samples:,} samples.",
            HOLM_METHOD,
        ]


def _cautions(task: TaskData, pooled: Pooled) -> list[str]:
    notes = []
    if task.declared.forced_choice:
        notes.append("To see a difference is here to pick the original and not call it a guess.")
    if task.responses["role"].eq("adaptive").any():
        notes.append(
            "Levels were chosen adaptively, so a version's majority may rest on one or two readers "
            "who were near their own threshold. Take these figures as rough."
        )
    patients, images = (pooled.versions[name].nunique() for name in ("patient", "image"))
    if pooled.cluster_name == "image" and patients < images:
        notes.append(
            f"With only {wording.count(patients, 'patient')}, images are the clusters. If one "
            "patient's images are alike, the intervals are too narrow."
        )
    if images < FEWEST_PATIENT_CLUSTERS:
        notes.append(f"With {wording.count(images, 'image')}, intervals and tests are rough.")
    return notes


def _if_few(pooled: Pooled) -> str:
    images = pooled.versions["image"].nunique()
    few = images < FEWEST_PATIENT_CLUSTERS
    return f" From {wording.count(images, 'image')}, this is too rough to rely on." if few else ""


def _headline(section: Section, titles: tables.Titles) -> str:
    """About the protocol's first measure: to pick the best afterwards would flatter it."""
    summary, cutoff = (section.tables[name].frame.iloc[0] for name in ("summary", "cutoffs"))
    text = (
        f"{titles[summary['measure']]} predicted whether most readers saw a difference "
        f"with a ROC area of {wording.fixed(summary['auc'], 3)}."
    )
    right, under, over = (cutoff[f"cross_validated_{name}"] for name in ("right", "under", "over"))
    if pd.isna(right):
        return text
    total = right + under + over
    return (
        f"{text} Its balanced cut-off (visible if {cutoff['visible_if']}) put "
        f"{wording.percent(right / total)} of held-out images in the right threshold range, and "
        f"{wording.percent(over / total)} too high."
    )


def _scores(data: StudyData, task: TaskData, question: str, rows: pd.DataFrame) -> Section | None:
    pooled = pool(data, rows)
    if pooled is None:
        return None
    name = f"{task.name}, {question}" if question else task.name
    section = Section(
        f"measures-{task.name}-{question}".rstrip("-"),
        f"Measures against readers: {name}",
        notes=pooled.cautions(data.settings.measures),
    )
    scores, records = pooled.mean_answer, []
    for measure in pooled.measures:
        values = fit.regressor(measure, pooled.values[measure.key].to_numpy(float))
        held_out = fit.goodness(fit.held_out_scores(values, scores, pooled.patients), scores)
        records.append(
            fit.goodness(fit.fit_curve(values, scores)(values), scores)
            | {f"cross_validated_{key}": value for key, value in held_out.items()}
        )
    alpha = data.settings.alpha
    frame = performance.correlations(pooled, alpha=alpha).join(pd.DataFrame(records))
    caption = _of_first("Each processed version's mean score, by its measure.", pooled)
    section.body.append(Figure("scores", caption, partial(plots.draw_fits, pooled), _size(pooled)))
    _add(section, tables.fits(frame, {m.key: m.title for m in pooled.measures}, alpha=alpha))
    if not pd.isna(explained := records[0]["cross_validated_r_squared"]):
        error = wording.number(records[0]["cross_validated_rms_error"], 2)
        section.headlines.append(
            f"{pooled.measures[0].title} predicted held-out patients' mean scores with "
            f"an RMS error of {error} (R² = {wording.fixed(explained)}).{_if_few(pooled)}"
        )
    section.methods.append(
        "The mean score of each processed version was fitted by a parabola in each quality "
        "measure, and the fit was cross-validated by leaving out each patient."
    )
    return section


def _add(section: Section, table: Table) -> None:
    section.body.append(table)
    section.results[table.name.replace("-", "_")] = table.frame


def _size(pooled: Pooled) -> tuple[float, float]:
    return figures.panel_size(min(plots.MOST_DRAWN, len(pooled.measures)))


def _of_first(caption: str, pooled: Pooled) -> str:
    many = len(pooled.measures) > plots.MOST_DRAWN
    return f"{caption} The first {plots.MOST_DRAWN} measures are drawn." if many else caption
