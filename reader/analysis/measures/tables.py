"""The tables of objective metrics versus readers, as the report shows them."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any

import pandas as pd

from reader.analysis import wording
from reader.analysis.measures.cutoffs import RULES
from reader.analysis.measures.outcomes import Predicted
from reader.analysis.section import Table
from reader.stats.trends import FORMULAS

Row = Mapping[Hashable, Any]
Titles = Mapping[str, str]

_OUTCOMES = {"range right": "correct range"}
_RANGES = {"right": "Correct", "under": "Under", "over": "Over"}
_GOODNESS: tuple[tuple[str, str, Callable[[float], str]], ...] = (
    ("residual_sum_of_squares", "RSS", wording.number),
    ("r_squared", "R²", wording.fixed),
    ("correlation", "r", wording.fixed),
)


def summary(frame: pd.DataFrame, titles: Titles, *, alpha: float, cluster: str) -> Table:
    """Correlations, and AUCs if there are any."""
    level = wording.confidence_level(alpha)
    columns = {"spearman": f"Spearman's r ({level} CI)", "auc": f"AUC ({level} CI)"}
    shown = pd.DataFrame(
        {"Metric": titles[row["measure"]]}
        | {title: estimate(row, name) for name, title in columns.items() if name in row}
        for row in frame.to_dict("records")
    )
    note = (
        "The correlation is with the number of readers who saw a difference; the AUC takes their "
        f"majority as the reference standard. Intervals account for clustering by {cluster} and "
        "are for these readers."
    )
    if "auc" in frame and frame["auc"].isin((0, 1)).any():
        note += " An AUC of 1 or 0 has no variance, and so no interval."
    caption = "Agreement of each objective metric with the readers."
    return Table("summary", caption, frame, shown=shown, note=note)


def area_comparisons(frame: pd.DataFrame, titles: Titles, *, alpha: float) -> Table:
    """Differences between AUCs for the majority."""
    shown = pd.DataFrame(
        {
            "Metrics": f"{titles[row['first']]} − {titles[row['second']]}",
            f"Difference ({wording.confidence_level(alpha)} CI)": estimate(row, "difference"),
            "p": wording.p_value(row["p"]),
            "Holm p": wording.p_value(row["holm_p"]),
        }
        for row in frame.to_dict("records")
    )
    caption = "Differences in AUC against the majority of these readers."
    return Table("area-comparisons", caption, frame, shown=shown)


def reader_area_comparisons(frame: pd.DataFrame, titles: Titles, *, alpha: float) -> Table:
    """Differences between mean AUCs against each reader, in both scopes."""
    level = wording.confidence_level(alpha)
    shown = pd.DataFrame(
        {
            "Metrics": f"{titles[row['first']]} − {titles[row['second']]}",
            "Inference for": wording.scope_name(scope),
            "Mean AUCs": " vs ".join(wording.fixed(row[x], 3) for x in ("first_auc", "second_auc")),
            f"Difference ({level} CI)": estimate(row, "difference", suffix),
            "p": wording.p_value(row[f"p{suffix}"]),
            "Holm p": wording.p_value(row[f"holm_p{suffix}"]),
        }
        for row in frame.to_dict("records")
        for scope, suffix in (("fixed", "_fixed_readers"), ("random", ""))
    )
    readers = wording.count(frame["readers"].iloc[0], "reader")
    note = f"Means are over the {readers} who gave each answer for at least two patients."
    caption = "Differences in AUC with each reader's own answers as the reference standard."
    return Table("reader-area-comparisons", caption, frame, shown=shown, note=note)


def cutoffs(frame: pd.DataFrame, titles: Titles, *, alpha: float) -> Table:
    """Cut-offs with their record, each followed by its cross-validated record."""
    rows = []
    for row in frame.to_dict("records"):
        metric = {"Metric": titles[row["measure"]]}
        cutoff = {"Cut-off": RULES[row["rule"]], "Visible if": row["visible_if"]}
        rows.append(metric | cutoff | _record(row, ""))
        if not pd.isna(row["cross_validated_right"]):
            label = {"Cut-off": "cross-validated", "Visible if": ""}
            rows.append(metric | label | _record(row, "cross_validated_"))
    note = (
        f"Sensitivity and specificity have {wording.confidence_level(alpha)} intervals, for these "
        "readers. Correct, under and over count the images, under each codec, whose threshold "
        "range was predicted correctly, underestimated or overestimated; over is the unsafe "
        "error. Values at a cut-off estimated from the same data are optimistic: the "
        "cross-validated ones, which predict each patient from the others, are those expected for "
        "new images, though their intervals are somewhat narrow at the balanced cut-off."
    )
    caption = "Cut-offs, and the threshold ranges that they predict."
    return Table("cutoffs", caption, frame, shown=pd.DataFrame(rows), note=note)


def cutoffs_by_codec(frame: pd.DataFrame, titles: Titles) -> Table:
    """Each codec's own cut-offs."""
    shown = pd.DataFrame(
        {
            "Codec": wording.codec_name(row["treatment"]),
            "Metric": titles[row["measure"]],
            "Cut-off": RULES[row["rule"]],
            "Visible if": row["visible_if"],
        }
        | _record(row, "cross_validated_" * pd.notna(row["cross_validated_right"]), limits=False)
        for row in frame.to_dict("records")
    )
    note = (
        "A metric's cut-off seldom transfers from one codec to another, so recommended ratios are "
        "based on these. The values are cross-validated where there are two patients or more."
    )
    caption = "Cut-offs for each codec alone."
    return Table("codec-cutoffs", caption, frame, shown=shown, note=note, appendix=True)


def prediction_comparisons(frame: pd.DataFrame, titles: Titles) -> Table:
    """McNemar's tests, and the permutation test with the cut-offs found anew."""
    shown = pd.DataFrame(
        {
            "Metrics": f"{titles[row['first']]} vs {titles[row['second']]}",
            "Cut-off": RULES[row["rule"]],
            "Outcome": _OUTCOMES.get(row["outcome"], row["outcome"]),
            "Observed": " vs ".join(
                wording.percent(row[f"{x}_share"]) for x in ("first", "second")
            ),
            "McNemar p": wording.p_value(row["mcnemar_p"]),
            "Cross-validated p": wording.p_value(row["cross_validated_mcnemar_p"]),
            "Permutation p": wording.p_value(row["refitted_p"]),
            "Holm p": wording.p_value(row["holm_p"]),
        }
        for row in frame.to_dict("records")
    )
    note = (
        "The cut-offs and tests apply to the majority answer of these readers. McNemar's test, as "
        "used by Kim et al., treats the cut-offs as fixed, and has an inflated type I error rate "
        "when they come from the same data. The permutation test accounts for this; the Holm p is "
        "its p value adjusted for multiple comparisons."
    )
    caption = "Metrics compared at their cut-offs."
    return Table("comparisons", caption, frame, shown=shown, note=note, appendix=True)


def fits(
    frame: pd.DataFrame, every: pd.DataFrame, titles: Titles, *, outcome: Predicted, alpha: float
) -> Table:
    """Each metric's correlation and quadratic in ``frame``, shown beside ``every`` curve's R²."""
    explained = every.set_index(["measure", "curve"])["cross_validated_r_squared"]
    shown = pd.DataFrame(
        {
            "Metric": titles[row["measure"]],
            f"Spearman's r ({wording.confidence_level(alpha)} CI)": estimate(row, "spearman"),
            "RMS error, quadratic": wording.number(row["cross_validated_rms_error"]),
        }
        | {f"R², {shape}": wording.fixed(explained[row["measure"], shape]) for shape in FORMULAS}
        for row in frame.to_dict("records")
    )
    note = (
        f"{outcome.definition} Each version's value is the mean of these readers. The RMS error "
        "and R² are cross-validated: each patient is predicted from a curve fitted to the other "
        "patients. An R² at or below 0 means that the metric does no better than a constant."
    )
    caption = f"The {outcome.name} predicted from each objective metric."
    return Table("fits", caption, frame, shown=shown, note=note.strip())


def curves(frame: pd.DataFrame, titles: Titles, *, outcome: Predicted) -> Table:
    """Each curve's goodness of fit, on the data that it was fitted to and in cross-validation."""
    shown = pd.DataFrame(
        {"Metric": titles[row["measure"]], "Curve": row["curve"]}
        | {
            title + words: form(row[prefix + name])
            for prefix, words in (("", ""), ("cross_validated_", ", cross-validated"))
            for name, title, form in _GOODNESS
        }
        for row in frame.to_dict("records")
    )
    note = (
        "RSS is the residual sum of squares, and r the correlation of predicted with observed "
        "values. Compare curves by their cross-validated values; those of the best one are "
        "slightly optimistic, because it was selected as the best. The CSV file has each curve's "
        "equation."
    )
    caption = f"Quadratic, spline and exponential fits of the {outcome.name}."
    return Table("curves", caption, frame, shown=shown, note=note, appendix=True)


def estimate(row: Row, name: str, suffix: str = "") -> str:
    """A row's figure of that name with its limits, to three decimals."""
    low, high = (row[f"{name}_{end}{suffix}"] for end in ("low", "high"))
    return wording.estimate(row[name], low, high, partial(wording.fixed, decimals=3))


def _record(row: Row, prefix: str, *, limits: bool = True) -> dict[str, str]:
    cells = {}
    for name in ("sensitivity", "specificity"):
        text = wording.percent(row[prefix + name])
        low, high = (100 * row[f"{prefix}{name}_{end}"] for end in ("low", "high"))
        if limits and not pd.isna(low):
            text += f" ({wording.interval(low, high, 0)})"
        cells[name.capitalize()] = text
    counts = {title: row[prefix + name] for name, title in _RANGES.items()}
    for title, count in counts.items():
        cells[title] = f"{count:,.0f} ({wording.percent(count / sum(counts.values()))})"
    return cells
