"""Assumptions fitted to a pilot study, by the method of moments."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import NormalDist, fmean, geometric_mean

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from reader.analysis import wording
from reader.analysis.comparison.grid import CaseGrid
from reader.analysis.comparison.means import mean_of_present
from reader.analysis.data import StudyData
from reader.analysis.detection.readings import DetectionCounts
from reader.analysis.detection.standards import by_standard
from reader.analysis.flicker.blocks import Block, LevelSeries, blocks
from reader.analysis.flicker.threshold import ThresholdFit
from reader.analysis.flicker.threshold_report import fit_series
from reader.analysis.load import load_data
from reader.analysis.roc.report import is_roc
from reader.core.errors import ReaderError
from reader.core.progress import Progress, no_progress
from reader.simulation.assumptions import Assumptions, changed
from reader.simulation.models import Floats, probit
from reader.stats.auc import roc_areas
from reader.stats.mrmc import variance_components
from reader.study.export.tables import study_tables
from reader.study.store.folder import is_study
from reader.tasks.declarations import TaskOutcome

_Values = dict[str, float]

_LOGISTIC_DEVIATION = 1.7
"""The standard deviation of the normal curve that lies closest to a logistic one of scale 1."""
_RANGES = {
    "threshold": (1.01, 10_000),
    "trial_spread": (0.05, 2),
    "guess": (0, 0.3),
    "lapse": (0, 0.1),
    "sensitivity": (0.05, 0.99),
    "lesion_correlation": (0, 0.9),
    "lesions_per_image": (0.05, 20),
    "false_marks": (0, 10),
    "auc": (0.5, 0.99),
    "auc_loss": (0, 0.45),
    "prevalence": (0.02, 0.98),
}


@dataclass(frozen=True)
class PilotFit:
    """Only the assumptions that the pilot speaks to are set."""

    assumptions: Assumptions
    notes: tuple[str, ...]


def fit_pilot(source: str | Path | StudyData, *, progress: Progress = no_progress) -> PilotFit:
    """Fit to a study, an export or a table. Several tasks or image sets are averaged."""
    data = _loaded(source, progress)
    curves = list(_threshold_fits(data))
    fits = [*(values for _, values in curves), *_marking_fits(data), *_roc_fits(data)]
    values = {
        key: _within_range(key, fmean(found))
        for key in Assumptions.model_fields
        if (found := [fit[key] for fit in fits if math.isfinite(fit.get(key, math.nan))])
    }
    if not values:
        raise ReaderError(
            f"{'The pilot' if isinstance(source, StudyData) else source} has nothing to fit. A "
            "pilot needs a threshold within its levels, marks scored against a reference standard "
            "other than the personal one, or ROC ratings with truth. Or state the assumptions."
        )
    if "sensitivity" in values:
        loss = values.get("sensitivity_loss", Assumptions().sensitivity_loss)
        values["sensitivity_loss"] = min(loss, values["sensitivity"] - 0.01)
    thresholds = {
        title: _within_range("threshold", geometric_mean(found))
        for title, _ in curves
        if (found := [v["threshold"] for t, v in curves if t == title and "threshold" in v])
    }
    notes = [
        f"Fitted to a{' simulated' * data.simulated} pilot of "
        f"{wording.count(len(data.readers), 'reader')} and "
        f"{wording.count(data.responses['image'].nunique(), 'image')}: "
        f"{', '.join(f'{key} {value:.3g}' for key, value in values.items())}. A small pilot gives "
        "imprecise estimates, especially for losses and for differences between readers."
    ]
    if data.responses["track_ratio"].notna().any():
        notes.append(
            "A metric shifted the pilot's levels, so image_spread is only the variability that "
            "this metric did not explain."
        )
    return PilotFit(changed(Assumptions(), {**values, "thresholds": thresholds}), tuple(notes))


def _loaded(source: str | Path | StudyData, progress: Progress) -> StudyData:
    if isinstance(source, StudyData):
        return source
    if not is_study(source):
        return load_data(source, progress=progress)
    tables = study_tables(source, progress=progress)  # Without measuring the stimuli.
    return StudyData.from_frames(tables.frames, info=tables.info)


def _within_range(key: str, value: float) -> float:
    low, high = _RANGES.get(key, (0, 1))
    return math.floor(min(max(value, low), high) * 1e4 + 1e-6) / 1e4


def _shared(values: Floats) -> float:
    """The mean product of two different rows' values in one column, NaN aside."""
    present, filled = (~np.isnan(values)).sum(axis=0), np.nan_to_num(values)
    pairs = float((present * (present - 1)).sum())
    return float((filled.sum(axis=0) ** 2 - (filled**2).sum(axis=0)).sum()) / pairs if pairs else 0


def _threshold_fits(data: StudyData) -> Iterator[tuple[str, _Values]]:
    for task in data.tasks(TaskOutcome.DISCRIMINATION):
        for block in blocks(data, task):
            for series in block.series:
                fit = fit_series(block, series, data.settings.alpha)
                if fit and fit.position == "inside":
                    yield series.name, _threshold_values(block, series, fit)


def _threshold_values(block: Block, series: LevelSeries, fit: ThresholdFit) -> _Values:
    curves = fit.measured
    whole = _LOGISTIC_DEVIATION * geometric_mean(curve.spread for curve in curves)
    values = {"lapse": fmean(curve.lapse for curve in curves)}
    if series.rated:
        values["threshold"] = fit.threshold
    if not block.forced_choice:
        values["guess"] = fmean(curve.guess for curve in curves)
    between_images = _image_variance(series, fit)
    values["image_spread"] = math.sqrt(between_images)
    values["trial_spread"] = math.sqrt(max(whole**2 - between_images, 0))
    if len(curves) > 1:
        scatter = float(np.var(np.log([curve.threshold for curve in curves]), ddof=1))
        noise = fmean(curve.log_deviation**2 for curve in curves)
        values["reader_spread"] = math.sqrt(max(scatter - noise, 0))
    return values


def _image_variance(series: LevelSeries, fit: ThresholdFit) -> float:
    """Two answers to one image have a covariance of about variance × slope₁ × slope₂."""
    pieces = []
    for curve in fit.measured:
        rows = series.rows[series.rows["reader"] == curve.reader]
        position = rows["track_ratio"].fillna(rows["position"])
        seen, chance = curve.seen(position), curve.detected(position)
        slope = (1 - curve.guess - curve.lapse) * seen * (1 - seen) / curve.spread
        weight = slope / (chance * (1 - chance))
        score = weight * ((rows["score"] == 0) - chance)
        pieces.append(pd.DataFrame({"score": score, "information": weight * slope}))
    terms, image = pd.concat(pieces), series.rows["image"]
    products = (terms.groupby(image).sum() ** 2).sum() - (terms**2).sum()
    return max(products["score"] / products["information"], 0) if products["information"] else 0


def _strongest(grid: CaseGrid) -> list[int]:
    """Each treatment's last condition, the first condition aside."""
    return list({name: n for n, name in enumerate(grid.treatments) if n}.values())


def _marking_fits(data: StudyData) -> Iterator[_Values]:
    scored = data.frames["detections"].dropna(subset="true_positives")
    for _, rows in scored[scored["standard"] != "personal"].groupby(["task", "image_set"]):
        readings = DetectionCounts.of(by_standard(rows)[0][1])
        if readings.grid.original != 0 or not np.nansum(readings.lesions):
            continue
        sensitivity = readings.measure("sensitivity")
        values = {
            "sensitivity": float(mean_of_present(sensitivity[0])),
            "lesions_per_image": float(mean_of_present(readings.lesions)),
            "false_marks": float(mean_of_present(readings.false_marks[0])),
        }
        if strongest := _strongest(readings.grid):
            loss = sensitivity[0] - sensitivity[strongest]
            values["sensitivity_loss"] = float(mean_of_present(loss))
        yield values | _lesion_correlation(readings)


def _lesion_correlation(readings: DetectionCounts) -> _Values:
    """The correlation at which the model's readers agree on images as much as the pilot's did."""
    sensitivity = readings.measure("sensitivity")
    mean = float(mean_of_present(sensitivity))
    if sensitivity.shape[1] < 2 or not 0.02 < mean < 0.98:
        return {}
    observed = _shared(mean_of_present(sensitivity, axis=0) - mean)
    counts = mean_of_present(readings.lesions.reshape(-1, sensitivity.shape[2]), axis=0)
    same_lesion = float(np.mean(1 / counts[counts > 0]))

    def covariance(correlation: float) -> float:
        slope = math.sqrt((1 - correlation) / (1 + correlation))
        return float(mean - 2 * special.owens_t(probit(mean), slope) - mean**2)

    def misfit(shared: float) -> float:
        expected = same_lesion * covariance(shared) + (1 - same_lesion) * covariance(0.3 * shared)
        return abs(expected - observed)

    best = optimize.minimize_scalar(misfit, bounds=(0, 0.9), method="bounded")
    return {"lesion_correlation": float(best.x)}


def _roc_fits(data: StudyData) -> Iterator[_Values]:
    ratings = data.responses[data.responses["outcome"] == TaskOutcome.RATINGS]
    ratings = ratings[is_roc(ratings) & ratings["truth"].isin([0, 1]) & ratings["value"].notna()]
    for _, rows in ratings.groupby(["task", "question", "image_set"]):
        grid = CaseGrid.of(rows)
        scores, truth = grid.array(grid.rows["value"]), grid.of_cases(grid.rows["truth"]) == 1
        if min(truth.sum(), (~truth).sum()) < 2:
            continue
        performance = roc_areas(scores, truth, clusters=grid.clusters)
        areas = mean_of_present(performance.values, axis=1)
        if np.isnan(areas[0]):
            continue
        values = {"auc": float(areas[0]), "prevalence": float(truth.mean())}
        if strongest := _strongest(grid):
            values["auc_loss"] = float(areas[0] - mean_of_present(areas[strongest]))
        if components := variance_components(performance):
            # An area's variance is about φ(probit area)² times that of the Roe-Metz term.
            density = NormalDist().pdf(probit(_within_range("auc", float(np.nanmean(areas)))))
            for key in ("var_reader", "var_treatment_reader"):
                values[key] = components[key] / density**2
            values |= _case_variances(scores, truth)
        yield values


def _case_variances(ratings: Floats, truth: np.typing.NDArray[np.bool_]) -> _Values:
    """Correlations of normal scores within each truth: between readers, treatments, and both."""
    groups = []
    for group in (ratings[..., truth], ratings[..., ~truth]):
        ranks = stats.rankdata(group, axis=2, nan_policy="omit")
        scores = special.ndtri((ranks - 0.5) / (~np.isnan(group)).sum(axis=2, keepdims=True))
        groups.append(scores - mean_of_present(scores, axis=2)[..., None])
    scores = np.concatenate(groups, axis=2)
    scores /= math.sqrt(float(mean_of_present(scores**2))) or 1
    treatments, readers, cases = scores.shape
    same_reader = _shared(scores.reshape(treatments, -1))
    same_treatment = _shared(scores.swapaxes(0, 1).reshape(readers, -1))
    every = (treatments * readers - 1) * _shared(scores.reshape(-1, cases))
    neither = every - (treatments - 1) * same_reader - (readers - 1) * same_treatment
    case = max(neither / ((treatments - 1) * (readers - 1)), 0)
    parts = {
        "var_case": case,
        "var_treatment_case": max(same_treatment - case, 0),
        "var_reader_case": max(same_reader - case, 0),
    }
    return {key: part / max(sum(parts.values()), 1) for key, part in parts.items()}
