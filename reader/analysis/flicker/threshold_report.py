"""The 50 % detection thresholds of one block, in words, tables and a figure."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import combinations
from statistics import geometric_mean

import pandas as pd

from reader.analysis import figures, wording
from reader.analysis.flicker import citations
from reader.analysis.flicker.blocks import Block, LevelSeries
from reader.analysis.flicker.finding import CodecFinding, ThresholdText
from reader.analysis.flicker.plots import draw_curves
from reader.analysis.flicker.threshold import (
    FEWEST_ANSWERS,
    MOST_GROUPS,
    ReaderCurve,
    ThresholdFit,
    compare_thresholds,
    fit_threshold,
)
from reader.analysis.section import Figure, Section, Table
from reader.stats.mrmc import ReaderMean
from reader.stats.multiplicity import holm

Fits = Sequence[tuple[LevelSeries, ThresholdFit]]

NAME = "50\N{NO-BREAK SPACE}% detection threshold"


def fit_series(block: Block, series: LevelSeries, alpha: float) -> ThresholdFit | None:
    """One treatment's threshold, with the block's controls anchoring the guess rates."""
    return None if series.why_no_curve else _fit(block, series.rows, alpha)


def fit_of(finding: CodecFinding) -> ThresholdFit | None:
    """The fit to report: none if the scale seems to run backwards."""
    if finding.verdict.obstacle == "falls":
        return None
    return fit_series(finding.block, finding.series, finding.block.alpha)


def threshold_result(finding: CodecFinding, fit: ThresholdFit | None) -> dict[str, object] | None:
    """A fit for results.json, saying too whether the answers contradict the curve."""
    result = _numbers(fit)
    return result | {"poor_fit": bool(_misfit(finding, fit))} if result and fit else None


def describe(series: LevelSeries, curve: ReaderCurve) -> str:
    """A reader's threshold, or only its side if it lies outside the levels that they read."""
    if curve.position == "inside":
        return series.show(curve.threshold)
    return f"{curve.position} {series.show(curve.tested[curve.position == 'above'])}"


def threshold_text(finding: CodecFinding, fit: ThresholdFit | None) -> ThresholdText:
    """The threshold and the most sensitive reader's, in words."""
    series, block = finding.series, finding.block
    measured = fit is not None and fit.position == "inside"
    if finding.verdict.obstacle in ("falls", "faulted controls") and not measured:
        return ThresholdText(NAME)
    if fit is None:
        return ThresholdText(NAME, sentence=f"There is no {NAME}, because {_why_not(series)}.")
    estimate, limits = _estimate(series, fit), series.interval(fit.low, fit.high)
    keenest = describe(series, fit.keenest)
    if misfit := _misfit(finding, fit):
        return ThresholdText(
            NAME,
            f"{estimate} (poor fit)",
            wording.MISSING,
            f"The fitted {NAME}, {estimate}, does not describe these answers: {misfit}.",
        )
    text = f"The {NAME} was {estimate}"
    if fit.position != "inside":
        text += ", outside the levels tested"
    elif fit.low and fit.high:
        scope = "readers in general" if len(fit.measured) > 1 else "that one reader"
        confidence = wording.confidence_level(block.alpha)
        spans = fit.low < fit.tested[0] and fit.high > fit.tested[1]
        text += f" ({confidence} CI for {scope}, {limits}{', wider than the range tested' * spans})"
        estimate += f" ({limits})"
    if fit.position == "inside" and (outside := _outside(series, fit)):
        text += f". This mean excludes {outside}{_bias(fit)}"
        estimate += f", {len(fit.measured)} of {len(fit.curves)} readers"
    if len(fit.curves) > 1 and fit.keenest.position != "above":
        if fit.keenest.position == "inside":
            reader = fit.keenest.reader
            text += f". The threshold of the most sensitive reader, {reader}, was {keenest}"
        keenest += f" ({fit.keenest.reader})"
    return ThresholdText(NAME, estimate, keenest, f"{text}.")


def add_thresholds(section: Section, block: Block, fits: Fits) -> None:
    """Add the curves, the thresholds and the comparisons of codecs."""
    if not fits:
        return
    section.body += [curves_figure(block, fits), _threshold_table(block, fits)]
    _add_comparisons(section, block, fits)
    section.notes += [note for series, fit in fits for note in _notes(series, fit)]
    for method in citations.psychometric_fit(forced_choice=block.forced_choice):
        method.add_to(section)
    citations.THRESHOLD_INTERVAL.add_to(section)


def curves_figure(block: Block, fits: Fits) -> Figure:
    """Each reader's curve, with a panel for each codec."""
    points = (
        "Dots are each reader's own proportions, with area proportional to the number of answers."
        if block.adaptive
        else "Dots are the proportions of all readers together."
    )
    if block.rows["track_ratio"].notna().any():
        points += (
            " Ratios are those of a typical image, before each image's adjustment by the objective "
            "metric."
        )
    return Figure(
        "thresholds",
        f"Each reader's fitted curve, and the {NAME}. {points}",
        partial(draw_curves, block, fits),
        figures.panel_size(len(fits), height=2.9),
    )


def _numbers(fit: ThresholdFit | None) -> dict[str, object] | None:
    """A threshold outside the tested range has no value."""
    if fit is None:
        return None
    inside, keenest = fit.position == "inside", fit.keenest
    return {
        "value": fit.threshold if inside else None,
        "low": fit.low,
        "high": fit.high,
        "position": fit.position,
        "lowest_tested": fit.tested[0],
        "highest_tested": fit.tested[1],
        "readers": len(fit.measured if inside else fit.curves),
        "readers_below": [curve.reader for curve in fit.curves if curve.position == "below"],
        "readers_above": [curve.reader for curve in fit.curves if curve.position == "above"],
        "keenest_reader": keenest.reader,
        "keenest_threshold": keenest.threshold if keenest.position == "inside" else None,
        "keenest_position": keenest.position,
    }


def _fit(block: Block, rows: pd.DataFrame, alpha: float) -> ThresholdFit | None:
    trials = len(rows)
    if block.controls:
        controls = block.controls.rows
        rows = pd.concat([rows, controls[controls["reader"].isin(rows["reader"].unique())]])
    return fit_threshold(
        rows["position"],
        rows["fault"],
        rows["reader"].to_numpy(dtype=str),
        rows["group"] % MOST_GROUPS,
        forced_choice=block.forced_choice,
        controls=pd.RangeIndex(len(rows)) >= trials,
        alpha=alpha,
        track_ratios=rows["track_ratio"],
    )


def _estimate(series: LevelSeries, fit: ThresholdFit) -> str:
    return f"{fit.position} {series.show(fit.threshold)}".removeprefix("inside ")


def _outside(series: LevelSeries, fit: ThresholdFit) -> str:
    """The readers who have no threshold in range, and where theirs lies."""
    by_side: dict[str, list[str]] = {}
    for curve in fit.curves:
        if curve.position != "inside":
            by_side.setdefault(describe(series, curve), []).append(curve.reader)
    return wording.listed(
        f"{wording.readers(names, most=4)}, whose threshold was {side}"
        for side, names in by_side.items()
    )


def _bias(fit: ThresholdFit) -> str:
    sides = {curve.position for curve in fit.curves} - {"inside"}
    if len(sides) > 1:
        return ", so it and its interval may not apply to all the readers"
    return f", so it {'over' if 'below' in sides else 'under'}estimates the mean of all the readers"


def _misfit(finding: CodecFinding, fit: ThresholdFit) -> str:
    """The curve can only rise, so it gives a threshold even where milder levels are seen."""
    if finding.block.adaptive or fit.position == "below":
        return ""
    levels, block = finding.levels, finding.block
    for index, (level, judged) in enumerate(levels):
        # Near the threshold, chance alone often carries a level past one half.
        well_under = fit.position == "above" or (
            index + 1 < len(levels)
            and levels[index + 1][0].position < fit.threshold
            and (index == 0 or level.position < (fit.low or fit.threshold))
        )
        seen = judged.share_seen >= 0.5 and judged.outcome in ("distinguished", "not tested")
        against_curve = block.preference and level.answers.fault_rate < 0.5
        if seen and (well_under or (against_curve and level.position <= fit.threshold)):
            text = (
                f"a difference was seen in {wording.percent(judged.share_seen)} of the images "
                f"already at {level.name}"
            )
            counted = f", and the curve counts only preference for {block.reference}"
            return text + counted * block.preference
    return ""


def _why_not(series: LevelSeries) -> str:
    return series.why_no_curve or (
        f"no reader has yet given {FEWEST_ANSWERS} answers over two or more levels"
    )


def _threshold_table(block: Block, fits: Fits) -> Table:
    rows, shown = [], []
    confidence = wording.confidence_level(block.alpha)
    for series, fit in fits:
        result = _numbers(fit) or {}
        fixed = fit.limits("fixed", block.alpha) or (None, None)
        rows.append(
            {"treatment": series.name}
            | {key: value for key, value in result.items() if not isinstance(value, list)}
            | {"low_fixed_readers": fixed[0], "high_fixed_readers": fixed[1]}
        )
        general = (fit.low, fit.high) if len(fit.measured) > 1 else (None, None)
        shown.append(
            {
                "Codec": series.title,
                "Threshold": _estimate(series, fit),
                f"These readers: {confidence} CI": series.interval(*fixed),
                f"Readers in general: {confidence} CI": series.interval(*general),
                "Readers in range": f"{len(fit.measured)} of {len(fit.curves)}",
                "Most sensitive reader": describe(series, fit.keenest),
            }
        )
    halfway = "reports a difference about half the time"
    if block.forced_choice:
        picked = block.reference if block.preference else "the flickering image"
        halfway = f"picks {picked} about 3 times in 4"
    note = (
        "At this threshold a typical reader sees the difference in half of the images, and so "
        f"{halfway}. It is not a visually lossless level. The interval for readers in general is "
        "too narrow if a few readers are much more sensitive than the others."
    )
    frame = pd.DataFrame(rows).rename(columns={"value": "threshold"})
    caption = f"The {NAME}: the geometric mean over the readers whose threshold is in range."
    return Table("thresholds", caption, frame, shown=pd.DataFrame(shown), note=note)


def _compared(
    section: Section, block: Block, pair: Fits
) -> tuple[ReaderMean, tuple[float, float]] | None:
    """Two codecs on the readers and images that both have, with their thresholds there."""
    (one, first), (other, second) = pair
    cells = [each.rows[["reader_index", "image_index"]] for each in (one, other)]
    keys = [each["reader_index"] * len(block.images) + each["image_index"] for each in cells]
    # An adaptive track meets images by chance, so there only the readers can be paired.
    kept = [keys[0].isin(keys[1]), keys[1].isin(keys[0])]
    if not block.adaptive and (left_out := sum(int((~each).sum()) for each in kept)):
        section.notes.append(
            f"The comparison of {one.title} with {other.title} leaves out "
            f"{wording.count(left_out, 'answer')} on images that the reader saw under only one."
        )
        refitted = [
            _fit(block, each.rows[rows], block.alpha)
            for each, rows in zip((one, other), kept, strict=True)
        ]
        if not (refitted[0] and refitted[1]):
            return None
        first, second = refitted[0], refitted[1]
    log = compare_thresholds(first, second)
    if log is None:
        return None
    shared = {curve.reader for curve in first.measured}
    theirs = geometric_mean(c.threshold for c in second.measured if c.reader in shared)
    return log, (theirs * math.exp(log.value), theirs)


def _add_comparisons(section: Section, block: Block, fits: Fits) -> None:
    rows, shown = [], []
    confidence = wording.confidence_level(block.alpha)
    measured = [each for each in fits if each[0].rated and each[1].position == "inside"]
    for pair in combinations(measured, 2):
        if not (found := _compared(section, block, pair)):
            continue
        (log, thresholds), one, other = found, pair[0][0], pair[1][0]
        low, high = log.under("random").exponential_limits(block.alpha)
        fixed = log.fixed.exponential_limits(block.alpha)
        rows.append(
            {"first": one.name, "second": other.name, "readers": log.readers}
            | {"first_threshold": thresholds[0], "second_threshold": thresholds[1]}
            | {"quotient": math.exp(log.value), "low": low, "high": high}
            | {"p": log.under("random").p_value(), "p_fixed_readers": log.fixed.p_value()}
            | {"low_fixed_readers": fixed[0], "high_fixed_readers": fixed[1]}
        )
        shown.append(
            {
                "Codecs": f"{one.title} ÷ {other.title}",
                "Readers": str(log.readers),
                "Thresholds": " and ".join(map(one.show, thresholds)),
                "Ratio": wording.fixed(math.exp(log.value)),
                f"These readers: {confidence} CI": wording.interval(*fixed),
                "These readers: p": "",
                f"Readers in general: {confidence} CI": wording.interval(low, high)
                if log.readers > 1
                else wording.MISSING,
            }
        )
    if not rows:
        return
    frame, page = pd.DataFrame(rows), pd.DataFrame(shown)
    frame = frame.assign(
        p_holm=holm(frame["p"]), p_fixed_readers_holm=holm(frame["p_fixed_readers"])
    )
    page["These readers: p"] = frame["p_fixed_readers_holm"].map(wording.p_value)
    page["Readers in general: p"] = frame["p_holm"].where(frame["readers"] > 1).map(wording.p_value)
    caption = f"Ratio of the {NAME} between codecs, for the readers with both thresholds in range."
    note = "The p values are Holm-adjusted." if len(rows) > 1 else ""
    section.body.append(Table("codecs", caption, frame, shown=page, note=note))
    section.results["codec_comparisons"] = frame
    if note:
        citations.HOLM.add_to(section)


def _notes(series: LevelSeries, fit: ThresholdFit) -> list[str]:
    notes = []
    if fit.left_out:
        notes.append(
            f"{series.title}: the threshold leaves out {wording.readers(fit.left_out)}, with "
            f"fewer than {FEWEST_ANSWERS} answers or only one level so far. The other tables "
            "include them."
        )
    if fit.position == "inside" and len(fit.measured) < len(fit.curves):
        notes.append(
            f"{series.title}: the mean threshold excludes {_outside(series, fit)}{_bias(fit)}. A "
            "wider range of levels is needed."
        )
    if fit.between_levels:
        notes.append(
            f"{series.title}: detection changes abruptly from absent to present between two "
            "neighbouring levels. The threshold could be anywhere between them, and the interval "
            "spans both."
        )
    return notes
