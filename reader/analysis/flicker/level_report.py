"""Slone's Tables 1 and 2 and Figures 4 and 5, for one block of a pair task."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.flicker import citations
from reader.analysis.flicker.answers import whole_if_it_is
from reader.analysis.flicker.blocks import Block, LevelSeries, TestedLevel
from reader.analysis.flicker.finding import CodecFinding
from reader.analysis.flicker.plots import draw_bars
from reader.analysis.flicker.threshold import ThresholdFit
from reader.analysis.flicker.threshold_report import NAME, describe
from reader.analysis.section import Figure, Section, Table
from reader.stats.proportions import fleiss_limits

Range = tuple[int | None, int | None]

_RANGE_NOTE = (
    "The range extends from the last level that the reader did not distinguish to the first that "
    "they did, as in Table 2 of Slone et al."
)


def every_level(block: Block) -> list[tuple[str, TestedLevel]]:
    """The controls, then each treatment's levels, with the treatment's name."""
    controls = [("original", block.controls)] if block.controls else []
    return controls + [(series.name, level) for series in block.series for level in series.levels]


def level_facts(treatment: str, level: TestedLevel) -> dict[str, object]:
    """The columns that start a row of Table 1."""
    return {
        "treatment": treatment,
        "level": level.label,
        "ratio": level.rows["ratio"].mean(),
        "achieved_ratio": level.rows["achieved_ratio"].mean(),
        "answers": level.answers.number,
    }


def shown_facts(levels: Sequence[tuple[str, TestedLevel]], frame: pd.DataFrame) -> pd.DataFrame:
    """Those columns for the page."""
    names = frame["treatment"].map(wording.codec_name).replace("original", "Controls")
    shown = pd.DataFrame({"Codec": names, "Level": [level.name for _, level in levels]})
    if frame["achieved_ratio"].notna().any():
        shown["Achieved"] = frame["achieved_ratio"].map(wording.ratio)
    return shown.assign(Answers=frame["answers"])


def add_levels(section: Section, block: Block) -> None:
    """Add the pooled proportions. Of an adaptive study, only the controls' can be given."""
    levels = every_level(block)[: int(bool(block.controls)) if block.adaptive else None]
    if not levels:
        return
    frame = pd.DataFrame(_proportion_row(block, *each) for each in levels)
    confidence = wording.confidence_level(block.alpha)
    shown = shown_facts(levels, frame)
    shown[block.score_name] = frame["proportion"].map(wording.percent)
    suffix = "_fixed_readers" if block.scope == "fixed" else ""
    for title, column in (("Fleiss limits", "fleiss_{}"), (f"{confidence} CI", "{}" + suffix)):
        limits = zip(frame[column.format("low")], frame[column.format("high")], strict=True)
        shown[title] = [wording.interval(100 * low, 100 * high, 0) for low, high in limits]
    note = (
        f"Fleiss's {confidence} limits, which Slone et al. used, treat all answers as "
        "independent, and are too narrow where readers or images differ. The CI beside them is "
        f"for {block.scope_name}, with patients random."
    )
    if frame["confidence"].notna().any():
        shown["Confidence"] = [wording.fixed(each, 1) for each in frame["confidence"]]
        note += " Confidence is the mean on a scale from 0 (guessing) to 2 (very confident)."
    if block.series and not block.adaptive:
        caption = (
            f"{block.score_name}, for all readers together, with Fleiss's {confidence} limits."
        )
        section.body.append(Figure("levels", caption, partial(draw_bars, block), (7.0, 3.0)))
    caption = "Answers to the controls." if block.adaptive else "Answers at each level."
    section.body.append(
        Table("levels", caption, frame, shown=shown, note=note, appendix=block.adaptive)
    )
    section.results["levels"] = frame
    for method in (citations.SCOPES, citations.PROPORTIONS):
        method.add_to(section)


def add_readers(
    section: Section, findings: Sequence[CodecFinding], fits: Mapping[str, ThresholdFit | None]
) -> None:
    """Add each reader's visually lossless range and threshold."""
    rows, shown = [], []
    for finding in findings:
        series, fit, ranges = finding.series, fits[finding.series.name], _ranges(finding)
        curves = {curve.reader: curve for curve in fit.curves} if fit else {}
        for reader in (name for name in finding.block.readers if name in ranges or name in curves):
            ends = [math.nan if i is None else series.positions[i] for i in ranges.get(reader, ())]
            row: dict[str, object] = {"treatment": series.name, "reader": reader}
            row |= dict(zip(("range_low", "range_high"), ends or [math.nan] * 2, strict=True))
            words = {"Codec": series.title, "Reader": reader}
            if reader in ranges:
                words["Visually lossless range"] = range_words(series, *ranges[reader])
            if curve := curves.get(reader):
                inside = curve.position == "inside"
                row |= {
                    "threshold": curve.threshold if inside else math.nan,
                    "position": curve.position,
                    "spread": curve.spread,
                    "guess": curve.guess,
                    "lapse": curve.lapse,
                }
                words[NAME] = describe(series, curve)
            rows.append(row)
            shown.append(words)
        if len(ranges) > 1:
            middle = range_words(series, *_median(list(ranges.values())))
            shown.append(
                {"Codec": series.title, "Reader": "Median", "Visually lossless range": middle}
            )
    if rows:
        frame, page = pd.DataFrame(rows), pd.DataFrame(shown)
        note = _RANGE_NOTE if "Visually lossless range" in page else ""
        section.body.append(
            Table("readers", "Each reader's results.", frame, shown=page, note=note)
        )
        section.results["readers"] = frame


def range_words(series: LevelSeries, lower: int | None, upper: int | None) -> str:
    """ "8:1 to 10:1", "below 8:1" or "above 15:1", from indices of levels."""
    ends = [series.show(series.levels[i].position) for i in (lower, upper) if i is not None]
    if len(ends) == 2:
        return " to ".join(ends)
    return f"{'below' if lower is None else 'above'} {ends[0]}"


def _median(ranges: list[Range]) -> Range:
    """The middle range; of two in the middle, the lower."""
    ranges.sort(key=lambda ends: (math.inf if ends[1] is None else ends[1], ends[0] or 0))
    return ranges[(len(ranges) - 1) // 2]


def _ranges(finding: CodecFinding) -> dict[str, Range]:
    """For each reader, the last level passed before the first failed, and that first failure."""
    tests = [judged.tests for judged in finding.verdict.levels if judged.tests]
    if finding.verdict.obstacle or np.isnan(finding.series.positions).any():
        return {}
    ranges = {}
    for index, reader in enumerate(finding.block.readers):
        failed = next((place for place, x in enumerate(tests) if x.failing[index]), None)
        passed = [place for place, x in enumerate(tests[:failed]) if x.passing[index]]
        if passed or failed is not None:
            ranges[reader] = passed[-1] if passed else None, failed
    return ranges


def _proportion_row(block: Block, treatment: str, level: TestedLevel) -> dict[str, object]:
    answers = level.answers
    counted = answers.faults if block.has_correct_answer else answers.sums
    fleiss = fleiss_limits(counted.sum(), answers.number, alpha=block.alpha)
    limits = answers.limits(counted, block.alpha)
    return level_facts(treatment, level) | {
        "proportion": block.as_shown(answers.mean),
        "fleiss_low": float(fleiss[0]),
        "fleiss_high": float(fleiss[1]),
        "low": limits["random"][0],
        "high": limits["random"][1],
        "low_fixed_readers": limits["fixed"][0],
        "high_fixed_readers": limits["fixed"][1],
        "confidence": level.rows["confidence"].mean(),
    }


def reader_levels(block: Block) -> Table:
    """Each reader's counts at each level, for a file only."""
    frame = pd.DataFrame(
        (reader, treatment, level.label, int(count), whole_if_it_is(count - faults))
        for treatment, level in every_level(block)
        for reader, count, faults in zip(
            block.readers,
            level.answers.counts.sum(axis=1),
            level.answers.faults.sum(axis=1),
            strict=True,
        )
        if count
    ).set_axis(["reader", "treatment", "level", "answers", "no_fault_found"], axis=1)
    caption = "Each reader's answers at each level"
    return Table("reader-levels", caption, frame, in_report=False)
