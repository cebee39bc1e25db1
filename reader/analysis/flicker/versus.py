"""Each level less its reference, for these readers and for readers in general."""

import math
from collections.abc import Sequence

import pandas as pd

from reader.analysis import wording
from reader.analysis.flicker import citations
from reader.analysis.flicker.blocks import Block, TestedLevel
from reader.analysis.flicker.finding import CodecFinding
from reader.analysis.flicker.lossless import LevelVerdict
from reader.analysis.section import Section, Table
from reader.stats.counts import exact_tails, sign_test
from reader.stats.multiplicity import holm
from reader.stats.proportions import exact_limits

# With fewer readers, a panel lacks the keenest fifth of readers in over 10 % of studies.
_READERS_FOR_SKEW = 11


def add_comparisons(section: Section, block: Block, findings: Sequence[CodecFinding]) -> None:
    """Add the table of differences, and a headline if there is a margin."""
    frame = differences_of(block, findings)
    section.results["versus_controls"] = frame
    left_out = sum(x.difference.left_out for each in findings for x in each.verdict.levels)
    if left_out:
        (section.warnings if block.margin else section.notes).append(
            f"In {block.label}, differences from the controls leave out "
            f"{wording.count(left_out, 'answer')} on images for which that reader answered no "
            "control."
        )
    if frame["difference"].isna().all():
        return
    note = (
        "The p value for these readers is exact and two-sided."
        if _exact(block)
        else "Both p values are two-sided."
    )
    if block.margin:
        note += (
            f" Non-inferior: less than {block.margin_name} worse for {block.scope_name}, one-sided "
            f"at {block.alpha / 2:g}, there and at every milder level."
        )
        section.headlines.append(_non_inferiority(block, findings))
        if frame["non_inferior"].any():
            section.warnings += _weaknesses(block, findings)
        citations.non_inferiority(block.margin_name, block.alpha, block.scope_name).add_to(section)
    else:
        note += (
            " A nonsignificant difference is not evidence that a level is as good as "
            f"{block.reference}. To test that, set a non-inferiority margin in the protocol "
            "before reading begins."
        )
    caption = (
        f"{block.compared_at('level')} minus {_reference(block)}, in percentage points; a negative "
        "difference is worse."
    )
    shown = _shown(block, findings, frame)
    section.body.append(
        Table("versus-controls", caption, frame, shown=shown, note=note, appendix=not block.margin)
    )
    citations.SCOPES.add_to(section)


def differences_of(block: Block, findings: Sequence[CodecFinding]) -> pd.DataFrame:
    """A row for each level: its mean score less that of the controls, of chance or of no fault."""
    frame = pd.DataFrame(
        {"treatment": each.series.name, **_row(block, level, judged)}
        for each in findings
        for level, judged in each.levels
    )
    frame.insert(list(frame).index("p") + 1, "p_holm", holm(frame["p"]))
    if not block.margin:
        return frame
    levels = [judged for each in findings for judged in each.verdict.levels]
    p = [judged.p_non_inferior for judged in levels]
    return frame.assign(
        p_non_inferior=p,
        p_non_inferior_holm=holm(p),
        non_inferior=[passed for each in findings for passed in _non_inferior(each)],
        non_inferior_scope=block.scope,
    )


def _non_inferior(finding: CodecFinding) -> list[bool]:
    within = pd.Series([judged.within_margin for judged in finding.verdict.levels])
    if finding.verdict.obstacle in ("falls", "faulted controls"):
        return [False] * len(within)
    passed_over = pd.Series([judged.says_nothing for judged in finding.verdict.levels])
    return list(within & (within | passed_over).cummin() if finding.series.ordered else within)


def _row(block: Block, level: TestedLevel, judged: LevelVerdict) -> dict[str, object]:
    found, estimate = judged.difference, judged.difference.estimate
    low, high = found.limits("random", block.alpha)
    fixed_low, fixed_high = found.limits("fixed", block.alpha)
    tested = block.forced_choice or block.controls is not None
    p = _exact_p(block, level, judged) if _exact(block) else estimate.fixed.p_value()
    return {
        "level": level.label,
        "readers": estimate.readers,
        "mean": found.reference + estimate.value,
        "reference_mean": found.reference,
        "difference": estimate.value,
        "low_fixed_readers": fixed_low,
        "high_fixed_readers": fixed_high,
        "p": p if tested else math.nan,
        "low": low,
        "high": high,
        "p_random_readers": estimate.random.p_value() if tested else math.nan,
    }


def _exact(block: Block) -> bool:
    return not block.graded and (block.forced_choice or block.controls is not None)


def _exact_p(block: Block, level: TestedLevel, judged: LevelVerdict) -> float:
    if block.has_correct_answer:  # Two-sided, like the interval beside it.
        return float(sign_test(level.answers.faults.sum(), level.answers.number))
    if block.forced_choice or block.controls is None:
        return judged.tests.p_pooled if judged.tests else math.nan
    sides = level.answers, block.controls.answers
    counts = (totals.sum(axis=1) for side in sides for totals in (side.faults, side.counts))
    return min(1.0, 2 * min(exact_tails(*counts)))


def _shown(block: Block, findings: Sequence[CodecFinding], frame: pd.DataFrame) -> pd.DataFrame:
    shown = pd.DataFrame(
        {"Codec": each.series.title, "Level": level.name}
        for each in findings
        for level in each.series.levels
    )
    shown["Difference"] = [wording.fixed(100 * each, 1) for each in frame["difference"]]
    scopes = [
        ("These readers", "_fixed_readers", "p"),
        ("Readers in general", "", "p_random_readers"),
    ]
    for name, suffix, p in scopes[: len(block.readers)]:
        limits = zip(frame[f"low{suffix}"], frame[f"high{suffix}"], strict=True)
        shown[f"{name}: {wording.confidence_level(block.alpha)} CI"] = [
            wording.interval(100 * low, 100 * high, 1) for low, high in limits
        ]
        if frame[p].notna().any():
            shown[f"{name}: p"] = frame[p].map(wording.p_value)
    if block.margin:
        shown["Non-inferior"] = frame["non_inferior"].map({True: "yes", False: "not shown"})
    return shown


def _reference(block: Block) -> str:
    if block.forced_choice:
        return "chance (50 %)"
    return "the controls" if block.controls else f"perfect agreement with {block.reference}"


def _non_inferiority(block: Block, findings: Sequence[CodecFinding]) -> str:
    parts, failed = [], []
    for each in findings:
        flags = zip(each.series.levels, _non_inferior(each), strict=True)
        if not (passed := [level.name for level, within in flags if within]):
            failed.append(each.series.title)
        elif each.series.ordered:
            parts.append(f"for {each.series.title} up to {passed[-1]}")
        else:
            parts.append(f"for {each.series.title} at {wording.listed(passed)}")
    verdicts = [f"was shown {wording.listed(parts)}"] if parts else []
    if failed:
        verdicts.append(f"was not shown at any level of {wording.listed(failed)}")
    text = (
        f"For {block.scope_name}, non-inferiority to {_reference(block)} within "
        f"{block.margin_name} {', and '.join(verdicts)}."
    )
    if block.forced_choice and block.margin and parts:
        seen = wording.percent(min(1, 2 * block.margin))
        text += (
            f" In a forced choice that margin allows a difference to be seen in {seen} of pairs."
        )
    return text


def _weaknesses(block: Block, findings: Sequence[CodecFinding]) -> list[str]:
    """One sentence, where the standard test is known to claim too much for this design."""
    missed = []
    readers = len(block.readers)
    if block.scope == "random" and readers < _READERS_FOR_SKEW:
        missed.append(f"by a few sensitive readers, whom a panel of {readers} may not include")
    patients = min(each.verdict.levels[0].difference.estimate.patients for each in findings)
    unsampled = float(exact_limits(0, patients, alpha=block.alpha)[1])
    if unsampled > (block.margin or 0) * (2 if block.forced_choice else 1):
        missed.append(f"in a few images, which a sample of {patients} patients may not include")
    if not missed:
        return []
    return [
        "The non-inferiority test against the reference may be too optimistic if the loss is seen "
        f"only {', or '.join(missed)}."
    ]
