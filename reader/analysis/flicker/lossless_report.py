"""The verdict on each level of one block: headlines, a table and results."""

import math

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.flicker import citations
from reader.analysis.flicker.answers import whole_if_it_is
from reader.analysis.flicker.blocks import Block
from reader.analysis.flicker.finding import CodecFinding, CodecFindings
from reader.analysis.flicker.lossless import LevelVerdict
from reader.analysis.section import Section, Table

UNTESTED = "not testable"
_DEFINITION = (
    "A level is visually lossless when, there and at every milder level, neither the pooled "
    "answers nor any one reader's differ from {baseline}{margin}."
)
_OUTCOMES = {
    "passes": "no: a milder level fails",
    "distinguished": "no",
    "outside margin": "no: margin not met",
    "too few answers": "too few answers",
    "not tested": wording.MISSING,
}


def lossless_result(finding: CodecFinding) -> dict[str, object]:
    """One codec's verdict for results.json."""
    verdict, (level, judged) = finding.verdict, finding.deciding
    return {
        "visually_lossless": verdict.highest,
        "visually_lossless_level": level.label if verdict.passed else None,
        "verdict": verdict.status,
        "undecided_because": (verdict.obstacle or "too few answers")
        if verdict.status == "undecided"
        else None,
        "visible_share_limit": finding.share_limit(judged) if verdict.passed else None,
        "highest_like_controls": verdict.highest_like_controls,
    }


def add_verdicts(section: Section, block: Block, found: CodecFindings) -> None:
    """Add a headline for each codec, and the table of levels that bears it out."""
    for finding, threshold in found:
        parts = finding.sentence(), finding.beyond(), threshold.sentence
        section.headlines.append(" ".join(filter(None, parts)))
        section.warnings += finding.warnings()
        section.notes += finding.notes()
    section.warnings += block.missed_rates()
    if faulted := block.faulted_controls():
        check = "; check that the two answers have not been swapped" * (not block.graded)
        section.warnings.append(
            f"In {block.label}, {faulted}, so its results are unreliable{check}."
        )
    if any(finding.series.ordered and len(finding.levels) > 1 for finding, _ in found):
        citations.TREND.add_to(section)
    if not found or block.adaptive:
        return
    margin = ", and it passes the non-inferiority margin" if block.margin else ""
    section.summary = _DEFINITION.format(baseline=block.baseline, margin=margin)
    levels = [(finding, index) for finding, _ in found for index in range(len(finding.levels))]
    frame = pd.DataFrame(_row(*each) for each in levels)
    shown = pd.DataFrame(_shown_row(*each) for each in levels)
    limit = (
        f"The upper limit is that of a {wording.confidence_level(block.alpha)} CI for "
        f"{block.scope_name}."
    )
    if block.forced_choice or block.controls:
        caption = "Which levels are visually lossless."
        note = (
            f"The tests are exact and {'two' if block.preference else 'one'}-sided. A reader "
            f"passes with a Holm-adjusted p above {block.alpha:g}, and is counted only if they "
            "gave enough answers for the test to be able to reach significance. A level at which "
            "no reader gave that many does not prevent a stronger level from passing. The "
            "proportion of images with a visible difference is for the average reader, corrected "
            f"for guessing. {limit}"
        )
        citations.LOSSLESS.add_to(section)
        forced = citations.AGAINST_CHANCE if block.preference else citations.ABOVE_CHANCE
        (forced if block.forced_choice else citations.AGAINST_CONTROLS).add_to(section)
    else:
        caption = "The proportion of images with a visible difference."
        note = f"Without controls, false-positive responses count as differences. {limit}"
        shown = shown.drop(columns=["Pooled p", "Readers passing", "Visually lossless"])
    section.body.append(Table("lossless", caption, frame, shown=shown, note=note))
    section.results["lossless_levels"] = frame
    citations.SCOPES.add_to(section)
    citations.SHARE_SEEN.add_to(section)
    if block.forced_choice or block.controls:
        citations.GUESSING.add_to(section)


def readers_passing(judged: LevelVerdict) -> str:
    """ "4 of 5", and how many more read the level but could not have failed."""
    tests = judged.tests
    if tests is None or not tests.judged.any():
        return wording.MISSING
    others = int((~np.isnan(tests.p_readers) & ~tests.judged).sum())
    return f"{tests.passing.sum()} of {tests.judged.sum()}" + f" ({others} {UNTESTED})" * bool(
        others
    )


def _row(finding: CodecFinding, index: int) -> dict[str, object]:
    level, judged = finding.levels[index]
    tests = judged.tests
    failing = np.flatnonzero(tests.failing).tolist() if tests else []
    return {
        "treatment": finding.series.name,
        "level": level.label,
        "position": level.position,
        "answers": level.answers.number,
        "detections": whole_if_it_is(level.answers.faults.sum()),
        "p_pooled": tests.p_pooled if tests else math.nan,
        "p_keenest_reader_holm": np.nanmin(tests.p_readers) if tests else math.nan,
        "readers_judged": int(tests.judged.sum()) if tests else 0,
        "readers_passing": int(tests.passing.sum()) if tests else 0,
        "readers_failing": ", ".join(finding.block.readers[each] for each in failing),
        "visible_share": judged.share_seen,
        "visible_share_limit": judged.share_limits["random"],
        "visible_share_limit_fixed_readers": judged.share_limits["fixed"],
        "outcome": judged.outcome,
        "visually_lossless": index < finding.verdict.passed and judged.passes,
    }


def _shown_row(finding: CodecFinding, index: int) -> dict[str, str]:
    level, judged = finding.levels[index]
    return {
        "Codec": finding.series.title,
        "Level": level.name,
        "Images with a visible difference": wording.percent(judged.share_seen),
        "Upper limit": wording.percent(finding.share_limit(judged)),
        "Pooled p": wording.p_value(judged.tests.p_pooled if judged.tests else None),
        "Readers passing": readers_passing(judged),
        "Visually lossless": _outcome(finding, index),
    }


def _outcome(finding: CodecFinding, index: int) -> str:
    outcome, obstacle = finding.verdict.levels[index].outcome, finding.verdict.obstacle
    if index < finding.verdict.passed and outcome != "passes":
        return "too few answers: skipped"
    if index < finding.verdict.passed or (obstacle == "unordered" and outcome == "passes"):
        return "yes"
    return _OUTCOMES[outcome] if obstacle in (None, "unordered") else wording.MISSING
