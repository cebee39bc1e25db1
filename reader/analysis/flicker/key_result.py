"""The flicker tasks on the report's first page: one table, one figure and a few sentences."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from reader.analysis import wording
from reader.analysis.flicker.finding import CodecFinding, CodecFindings, ThresholdText
from reader.analysis.flicker.key_plot import MOST_PANELS, draw_shares, figure_size, has_counts
from reader.analysis.flicker.lossless_report import UNTESTED, lossless_result, readers_passing
from reader.analysis.flicker.threshold_report import NAME
from reader.analysis.section import Figure, KeyResult, Table

_MOST_SENTENCES = 3
_NO_LEVEL = {"none": "none", "undecided": "undetermined"}


def key_result(found: CodecFindings, curves: Figure | None) -> KeyResult:
    """``curves`` is the figure to show if no task has fixed levels."""
    codecs: dict[str, CodecFindings] = {}
    several_sets = len({finding.block.image_set for finding, _ in found}) > 1
    for finding, threshold in found:
        images = f" ({finding.block.image_set or 'no image set'})" * several_sets
        codecs.setdefault(finding.series.title + images, []).append((finding, threshold))
    fixed = [finding for finding, _ in found if not finding.block.adaptive]
    return KeyResult(
        table=_table(codecs),
        figure=_figure(fixed) if fixed else curves,
        sentences=tuple(_sentences(codecs)),
        tasks=tuple(dict.fromkeys(finding.block.task.name for finding, _ in found)),
    )


def _sentences(codecs: dict[str, CodecFindings]) -> list[str]:
    """Each codec by its strictest method, those that fail first; then the thresholds that fit."""
    methods = {finding.block.method for own in codecs.values() for finding, _ in own}
    strictest = {name: min((x for x, _ in own), key=_strictness) for name, own in codecs.items()}
    names = sorted(codecs, key=lambda name: strictest[name].verdict.status == "lossless")
    if all(finding.verdict.obstacle == "adaptive" for finding in strictest.values()):
        sentences = [strictest[names[0]].sentence(name=" or ".join(names))]
    else:
        spelt_out = names if len(names) < _MOST_SENTENCES else names[:1]
        sentences = [
            strictest[name].sentence(
                _setting(strictest[name], codecs[name]) * (len(methods) > 1), name
            )
            for name in spelt_out
        ]
        if others := names[len(spelt_out) :]:
            levels = "; ".join(f"{name}, {_highest(strictest[name])}" for name in others)
            sentences.append(f"The highest visually lossless levels of the others were: {levels}.")
    if len(names) == 1 and (beyond := strictest[names[0]].beyond()):
        sentences.append(beyond)
    for name in names:
        # A measured threshold is preferred to a matching task's extrapolation.
        finding, threshold = min(
            codecs[name], key=lambda each: (each[0].block.graded, _strictness(each[0]))
        )
        if text := threshold.sentence:
            by = f" by {finding.block.method}" * (len(methods) > 1)
            alone = len(names) == 1 and not by
            sentences.append(text if alone else f"For {name}{by}, {text[0].lower()}{text[1:]}")
    return sentences[:_MOST_SENTENCES]


def _strictness(finding: CodecFinding) -> tuple[int, float]:
    """A method that cannot say gives way to one that can, unless the answers look wrong."""
    verdict = finding.verdict
    rank = ("none", "lossless", "undecided").index(verdict.status)
    return -1 if verdict.obstacle == "falls" else rank, verdict.passed


def _setting(strictest: CodecFinding, found: CodecFindings) -> str:
    """Which of the methods the verdict is by."""
    text = f" by {strictest.block.method}"
    if len(found) == 1:
        return text
    if all(_strictness(finding) == _strictness(strictest) for finding, _ in found):
        return f"{text} (the same by every other method)"
    if any(finding.verdict.passed > strictest.verdict.passed for finding, _ in found):
        return f"{text} (the strictest of {len(found)} methods)"
    return text


def _highest(finding: CodecFinding) -> str:
    return _NO_LEVEL.get(finding.verdict.status) or finding.deciding[0].name


def _table(codecs: dict[str, CodecFindings]) -> Table:
    entries = [(name, *each) for name, own in codecs.items() for each in own]
    frame = pd.DataFrame(
        {"treatment": finding.series.name, "section": finding.block.key}
        | lossless_result(finding)
        | {"threshold": threshold.estimate, "keenest_reader": threshold.keenest}
        for _, finding, threshold in entries
    )
    findings = [finding for _, finding, _ in entries]
    block = findings[0].block
    names = " or ".join(dict.fromkeys(threshold.name for *_, threshold in entries))
    title = NAME if NAME in names else names
    heading = f"{title} ({wording.confidence_level(block.alpha)} CI)"
    shown = pd.DataFrame(_shown_row(*each, heading) for each in entries)
    if shown["Method"].nunique() == 1:
        shown = shown.drop(columns="Method")
    shown = shown.loc[:, (shown != wording.MISSING).any()]
    against = _baseline(findings)
    note = (
        "Visually lossless: at that level and all milder ones, neither the pooled answers nor any "
        f"reader's differ from {against}{', and the margin is met' * bool(block.margin)}."
    )
    if "Images with a visible difference, upper limit" in shown:
        counts = " and the readers passing are" if "Readers passing" in shown else " is"
        note += (
            f" The proportion of images (for {block.scope_name}){counts} given for that level, or "
            "else for the mildest."
        )
    if "Readers passing" in shown:
        note += f" A reader passes if their own answers do not differ from {against}."
        if shown["Readers passing"].str.contains(UNTESTED).any():
            note += (
                f" A reader is {UNTESTED} if even seeing a difference in every image would not "
                "have been significant."
            )
    if NAME in names and heading in shown:
        note += " At the threshold a typical reader sees a difference in half of the images"
        note += ". † The x-intercept, where loss would begin." if names != NAME else "."
    by = "codec and method" if "Method" in shown else "codec"
    caption = f"Highest visually lossless level{f' and {title}' * (heading in shown)}, by {by}."
    return Table("summary", caption, frame, shown=shown, note=note)


def _baseline(findings: Sequence[CodecFinding]) -> str:
    baselines = {finding.block.baseline for finding in findings}
    return baselines.pop() if len(baselines) == 1 else "the controls (in a forced choice, chance)"


def _shown_row(
    name: str, finding: CodecFinding, threshold: ThresholdText, heading: str
) -> dict[str, str]:
    judged = finding.deciding[1]
    other_measure = threshold.name not in heading and threshold.estimate != wording.MISSING
    # In these cases the mildest level's figures would mislead.
    blank = finding.block.adaptive or finding.verdict.obstacle not in (None, "no controls")
    return {
        "Codec": name,
        "Method": finding.block.short_method,
        "Highest visually lossless level": _highest(finding),
        "Images with a visible difference, upper limit": wording.percent(
            None if blank else finding.share_limit(judged)
        ),
        "Readers passing": wording.MISSING if blank else readers_passing(judged),
        heading: threshold.estimate + "†" * other_measure,
        "Most sensitive reader": threshold.keenest,
    }


def _figure(findings: Sequence[CodecFinding]) -> Figure:
    blocks = list(dict.fromkeys(finding.block.key for finding in findings))
    panels = [[x for x in findings if x.block.key == key] for key in blocks[:MOST_PANELS]]
    block = findings[0].block
    caption = (
        "The proportion of images with a visible difference, and the upper limit of its "
        f"{wording.confidence_level(block.alpha)} CI."
    )
    if any(each.block.forced_choice or each.block.controls for each in findings):
        caption += " It is corrected for guessing."
    if any(each.verdict.obstacle == "faulted controls" for each in findings):
        caption += (
            " Where readers reported a difference in many controls, that correction can hide a "
            "difference."
        )
    if any(map(has_counts, findings)):
        caption += (
            ' Filled markers are visually lossless levels; the row "Pass" counts the readers '
            f"whose own answers do not differ from {_baseline(findings)}."
        )
    if len(blocks) > MOST_PANELS:
        caption += f" The first {MOST_PANELS} of {len(blocks)} sections are shown."
    return Figure("summary", caption, partial(draw_shares, panels), figure_size(panels))
