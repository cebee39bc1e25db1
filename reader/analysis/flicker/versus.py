"""Each level against the controls: is it different, and is it no worse by more than a margin?"""

import math
from dataclasses import replace

import pandas as pd

from reader.analysis import wording
from reader.analysis.crossed import Estimate
from reader.analysis.data import AnalysisSettings
from reader.analysis.flicker.blocks import Block, Level
from reader.analysis.flicker.proportions import above_chance, difference, mean_score
from reader.analysis.flicker.visibility import p_against_chance, p_against_controls
from reader.analysis.inference import HOLM_METHOD, holm
from reader.analysis.section import Section, Table
from reader.tasks.declarations import Outcome

CROSSED_METHOD = (
    "Intervals for the flicker tasks treated both readers and images as samples: the "
    "variance of a mean over readers came from leaving out each reader and each image in turn "
    "(Obuchowski-Rockette; a patient's images together, in at most 50 groups), with Student's t "
    "on approximate degrees of freedom."
)
_EXACT_METHOD = (
    "Whether a level could be told from the original at all was tested exactly and two-sided: "
    "by the binomial test against one half in forced choice, and otherwise against the controls "
    "by the Cochran-Mantel-Haenszel test, stratified by reader and image (mid-p)."
)
_EXACT_NOTE = (
    "p is exact, and asks whether these readers saw any difference. The CI is for readers and "
    "images in general, so it may include 0 when p is small. "
)


def compare_levels(block: Block, settings: AnalysisSettings) -> pd.DataFrame:
    """A row for each level. Differences are level minus reference, so a negative one is worse."""
    rows = []
    for series in block.series:
        for level in series.levels:
            row: dict[str, object] = {"treatment": series.name, "level": level.label}
            row |= dict.fromkeys(("difference", "low", "high", "p", "p_non_inferior"), math.nan)
            estimate = _against_reference(block, level)
            if estimate is not None:
                low, high = estimate.limits(settings.alpha)
                least, most = (
                    (-0.5, 0.5) if block.forced_choice else (-1, int(bool(block.controls)))
                )
                row |= {
                    "difference": estimate.value,
                    "low": max(low, least),
                    "high": min(high, most),
                }
                if block.forced_choice or block.controls:
                    row["p"] = _p_value(block, level, estimate)
                if settings.margin is not None:
                    row["p_non_inferior"] = 1 - estimate.p_below(-settings.margin)
            rows.append(row)
    frame = pd.DataFrame(rows)
    frame.insert(len(frame.columns) - 1, "p_holm", holm(frame["p"]))
    if settings.margin is None:
        return frame.drop(columns="p_non_inferior")
    adjusted = holm(frame["p_non_inferior"])
    return frame.assign(p_non_inferior_holm=adjusted, non_inferior=adjusted < settings.alpha / 2)


def add_comparisons(
    section: Section, block: Block, settings: AnalysisSettings, frame: pd.DataFrame
) -> None:
    """Add the table of ``compare_levels``, and a headline if the protocol sets a margin."""
    if frame["difference"].isna().all():
        section.notes.append(
            "Levels cannot be tested against the controls: that needs two readers or two images "
            "at a level, and controls answered by the same readers."
        )
        return
    reference = _reference(block)
    level = wording.confidence_level(settings.alpha)
    shown = pd.DataFrame(
        {
            "Codec": frame["treatment"].map(wording.codec_name),
            "Level": frame["level"],
            "Difference": [wording.fixed(100 * each, 1) for each in frame["difference"]],
            f"{level} CI": [
                wording.interval(100 * low, 100 * high, 1)
                for low, high in zip(frame["low"], frame["high"], strict=True)
            ],
        }
    )
    if frame["p"].notna().any():
        shown["p"] = frame["p"].map(wording.p_value)
        shown["Holm p"] = frame["p_holm"].map(wording.p_value)
    note = (
        "To find no difference is no evidence that a level is as good as the original. To test "
        "that, set margin under [analysis] in the protocol, before reading begins."
    )
    exact = block.task.declared.outcome != Outcome.BLUR_GRADE and bool(frame["p"].notna().any())
    section.methods += [CROSSED_METHOD, *[_EXACT_METHOD] * exact, HOLM_METHOD]
    if settings.margin is not None:
        shown["Non-inferiority p"] = frame["p_non_inferior"].map(wording.p_value)
        shown["Its Holm p"] = frame["p_non_inferior_holm"].map(wording.p_value)
        shown["Non-inferior"] = frame["non_inferior"].map({True: "yes", False: "not shown"})
        margin = f"{100 * settings.margin:g} percentage points"
        note = (
            f"Non-inferior: less than {margin} worse, with a Holm-adjusted one-sided p under "
            f"{settings.alpha / 2:g}. With few readers or images that differ much, simulation "
            "finds this test wrong up to about twice as often as that."
        )
        section.headlines.append(
            _non_inferiority(block, frame, margin, reference)
            + _reservations(block, frame, settings.margin, settings.alpha)
        )
        section.methods.append(
            f"Non-inferiority in the flicker tasks was tested against a margin of {margin}, "
            f"one-sided at {settings.alpha / 2:g}."
        )
    note = _EXACT_NOTE * exact + note
    caption = f"Each level minus {reference}, in percentage points; a negative difference is worse."
    section.body.append(Table("versus-controls", caption, frame, shown=shown, note=note))
    section.results["versus_controls"] = frame


def significant(frame: pd.DataFrame, treatment: str, sign: int, alpha: float) -> list[str]:
    """The levels that are better (``sign`` 1) or worse (-1), after Holm's adjustment."""
    rows = frame[frame["treatment"] == treatment]
    return list(rows["level"][(rows["p_holm"] < alpha) & (sign * rows["difference"] > 0)])


def _against_reference(block: Block, level: Level) -> Estimate | None:
    if block.forced_choice:
        return above_chance(level.answers)
    if block.controls:
        return difference(level.answers, block.controls.answers)
    estimate = mean_score(level.answers)
    return estimate and replace(estimate, value=estimate.value - 1)


def _p_value(block: Block, level: Level, estimate: Estimate) -> float:
    if block.forced_choice:
        return p_against_chance(level.answers)
    if block.controls and block.task.declared.outcome != Outcome.BLUR_GRADE:
        return p_against_controls(level.answers, block.controls.answers)
    return estimate.p_value()


def _reference(block: Block) -> str:
    if block.forced_choice:
        return "chance (50 %)"
    return "the controls" if block.controls else "a faultless 100 %"


def _non_inferiority(block: Block, frame: pd.DataFrame, margin: str, reference: str) -> str:
    parts, failed = [], []
    for series in block.series:
        rows = frame[frame["treatment"] == series.name]
        passed = list(rows["level"][rows["non_inferior"].cummin()])
        scattered = list(rows["level"][rows["non_inferior"]])
        if passed:
            parts.append(f"for {series.title} as far as {passed[-1]}")
        elif scattered:
            parts.append(
                f"for {series.title} only at {wording.listed(scattered)} (not at its mildest)"
            )
        else:
            failed.append(series.title)
    verdicts = [f"is shown {wording.listed(parts)}"] if parts else []
    if failed:
        verdicts.append(f"is not shown at any level of {wording.listed(failed)}")
    return f"Non-inferiority to {reference}, within {margin}, {', and '.join(verdicts)}."


def _reservations(block: Block, frame: pd.DataFrame, margin: float, alpha: float) -> str:
    """What weakens a claim of non-inferiority. Readers who do not look would also earn one."""
    if not frame["non_inferior"].any():
        return ""
    if faulted := block.faulted_controls():
        return f" But {faulted}, so this says little."
    text = ""
    if block.forced_choice:
        seen = wording.percent(min(1, 2 * margin))
        text += (
            f" In a forced choice that margin allows a difference to be seen in {seen} of pairs."
        )
    if len(block.readers) == 1:
        text += " This holds for the one reader only."
    if block.rows["group"].nunique() == 1:
        text += " This holds for the one patient only."
    if not ((frame["difference"] < 0) & ((frame["p"] < alpha) | (frame["high"] < 0))).any():
        text += " No level was found worse, so nothing shows that a loss would have been noticed."
    return text
