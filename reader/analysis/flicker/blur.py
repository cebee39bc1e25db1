"""The analysis of matching: Slone's resolution metric, and its counterpart for noise."""

import math
from dataclasses import asdict, dataclass
from functools import partial

import numpy as np
import pandas as pd

from reader.analysis import figures, wording
from reader.analysis.data import StudyData
from reader.analysis.flicker import citations
from reader.analysis.flicker.blocks import Block, LevelSeries, TestedLevel, blocks
from reader.analysis.flicker.finding import CodecFinding, CodecFindings, ThresholdText
from reader.analysis.flicker.flags import control_flags
from reader.analysis.flicker.level_report import every_level, level_facts, shown_facts
from reader.analysis.flicker.lossless_report import add_verdicts, lossless_result
from reader.analysis.flicker.plots import draw_regressions
from reader.analysis.flicker.resolution import (
    FittedLine,
    first_level_beyond,
    loss_line,
    mean_log_intercept,
)
from reader.analysis.flicker.scales import MatchScale
from reader.analysis.flicker.versus import add_comparisons
from reader.analysis.section import Figure, Section, Table
from reader.stats.mrmc import mean_over_readers
from reader.tasks.declarations import MATCHES

_NAME = "x-intercept"


@dataclass(frozen=True)
class _Regression:
    """One treatment's lines through the levels from ``first`` on, which ``rows`` holds."""

    scale: MatchScale
    series: LevelSeries
    first: int
    rows: pd.DataFrame
    readers: dict[str, FittedLine]

    @property
    def thresholds(self) -> dict[str, float]:
        return {name: line.threshold for name, line in self.readers.items() if line.threshold}


def analyse(data: StudyData) -> list[Section]:
    """A section for each matching task and image set."""
    return [section for section, _ in sections(data)]


def sections(data: StudyData) -> list[tuple[Section, CodecFindings]]:
    """The same, each with what it found for the first page."""
    return [_section(block) for task in data.tasks(*MATCHES) for block in blocks(data, task)]


def _section(block: Block) -> tuple[Section, CodecFindings]:
    section = Section(block.key, block.title, notes=block.notes())
    findings = [CodecFinding.of(block, series) for series in block.series]
    regressions = [_regression(block, series) for series in block.series]
    intercepts = [_intercept(section, block, each) for each in regressions]
    treatments = {
        finding.series.name: {"threshold": result} | lossless_result(finding)
        for finding, (result, _) in zip(findings, intercepts, strict=True)
    }
    section.results = {"kind": block.task.kind, "scope": block.scope, "treatments": treatments}
    found = [(finding, text) for finding, (_, text) in zip(findings, intercepts, strict=True)]
    block.scale.method.add_to(section)
    add_verdicts(section, block, found)
    _add_levels(section, block)
    if fitted := [each for each in regressions if each.readers]:
        drawn = [(each.series, each.first, each.readers) for each in fitted]
        caption = block.scale.figure_caption
        size = figures.panel_size(len(drawn), height=2.8)
        section.body.append(
            Figure("regression", caption, partial(draw_regressions, block, drawn), size)
        )
        _add_lines(section, block.scale, fitted)
        citations.THRESHOLD_INTERVAL.add_to(section)
    if findings:
        add_comparisons(section, block, findings)
    section.flags = control_flags(block)
    return section, found


def _regression(block: Block, series: LevelSeries) -> _Regression:
    scale = block.scale
    means = scale.loss([level.rows[scale.column].mean() for level in series.levels])
    base = scale.loss(block.controls.rows[scale.column].mean()) if block.controls else 0
    first = first_level_beyond(means - base, scale.visible_loss)
    rows = series.rows[series.rows["condition"].isin([x.condition for x in series.levels[first:]])]
    lines = {}
    if not series.why_no_curve and len(means) - first > 1:
        by_reader = {str(name): _line(scale, part) for name, part in rows.groupby("reader")}
        lines = {name: line for name in block.readers if (line := by_reader.get(name))}
    return _Regression(scale, series, first, rows, lines)


def _line(scale: MatchScale, rows: pd.DataFrame) -> FittedLine | None:
    return loss_line(rows["position"], scale.loss(rows[scale.column]))


def _line_of_means(scale: MatchScale, rows: pd.DataFrame) -> FittedLine | None:
    return _line(scale, rows.groupby("condition")[["position", scale.column]].mean())


def _intercept(
    section: Section, block: Block, fit: _Regression
) -> tuple[dict[str, object] | None, ThresholdText]:
    """The geometric mean of the readers' x-intercepts, for results.json and in words."""
    series, thresholds = fit.series, fit.thresholds
    if not thresholds:
        return None, ThresholdText(_NAME, sentence=f"There is no x-intercept, because {_why(fit)}.")
    value = math.exp(np.log(list(thresholds.values())).mean())
    lowest, keenest = series.positions.min(), min(thresholds, key=thresholds.__getitem__)
    result: dict[str, object] = {"value": None, "low": None, "high": None}
    result |= {"position": "below" if value < lowest else "inside", "readers": len(thresholds)}
    result |= {"fitted_from": series.levels[fit.first].position, "x_intercept": value}
    result |= {"keenest_reader": keenest, "keenest_threshold": thresholds[keenest]}
    estimate, least = (series.placed(each) for each in (value, thresholds[keenest]))
    start = "below the levels tested" if value < lowest else f"at {estimate}"
    text = f"The extrapolated {fit.scale.loss_name} begins {start}"
    if value >= lowest:
        result["value"] = value
        rows = fit.rows[fit.rows["reader"].isin(list(thresholds))]
        losses = fit.scale.loss(rows[fit.scale.column])
        mean = mean_log_intercept(
            rows["position"], losses, rows["reader_index"], rows["group"]
        ).under("random")
        if mean.testable:
            low, high = mean.exponential_limits(block.alpha)
            result |= {"low": max(low, min(1.0, lowest)), "high": high}  # No ratio is under 1.
            scope = "readers in general" if len(thresholds) > 1 else "that one reader"
            limits = series.interval(low, high)
            text += f" ({wording.confidence_level(block.alpha)} CI for {scope}, {limits})"
            estimate += f" ({limits})"
    if without := [name for name in fit.rows["reader"].unique() if name not in thresholds]:
        text += f", without {wording.readers(without, most=4)}"
        section.notes.append(
            f"{series.title}: the x-intercept leaves out {wording.readers(without)}, whose "
            f"matches do not yet {fit.scale.direction} clearly with compression. The other tables "
            "include them."
        )
    if len(thresholds) > 1:
        text += f"; the x-intercept of the most sensitive reader, {keenest}, was {least}"
        least += f" ({keenest})"
    return result, ThresholdText(_NAME, estimate, least, f"{text}.")


def _why(fit: _Regression) -> str:
    if fit.series.why_no_curve:
        return fit.series.why_no_curve
    if len(fit.series.levels) - fit.first < 2:
        return f"fewer than two levels {fit.scale.visible_clause}, and the line needs two"
    return f"no reader's matches {fit.scale.direction} clearly with compression"


def _add_lines(section: Section, scale: MatchScale, fits: list[_Regression]) -> None:
    rows, shown, dropped = [], [], []
    for fit in fits:
        series = fit.series
        fitters = [(name, _line, fit.rows[fit.rows["reader"] == name]) for name in fit.readers]
        for name, fitter, part in [*fitters, ("", _line_of_means, fit.rows)]:
            line = fitter(scale, part)
            if line is None:
                continue
            without = {
                level.label: again.threshold
                for level in series.levels[fit.first :]
                if (again := fitter(scale, part[part["condition"] != level.condition]))
                and again.threshold
            }
            dropped += [(series.name, name, *each) for each in without.items()]
            ends = sorted(without.values())
            rows.append({"treatment": series.name, "reader": name, **asdict(line)})
            shown.append(
                {
                    "Codec": series.title,
                    "Reader": name or "Level means",
                    "Fitted from": series.levels[fit.first].name,
                    "Slope": wording.fixed(line.slope),
                    "r²": wording.fixed(line.r_squared),
                    "x-intercept": series.show(line.threshold) if line.threshold else None,
                    "Leaving out one level": f"{series.show(ends[0])} to {series.show(ends[-1])}"
                    if ends
                    else None,
                }
            )
    frame = pd.DataFrame(rows)
    left = pd.DataFrame(dropped, columns=["treatment", "reader", "level_left_out", "threshold"])
    note = (
        f"The line is {scale.formula} against log ratio, and its x-intercept is where loss would "
        'begin: an extrapolation. The row "Level means" is fitted to the mean match of each level.'
    )
    section.body += [
        Table(
            "regression",
            "Each reader's regression line.",
            frame,
            shown=pd.DataFrame(shown),
            note=note,
        ),
        Table("leave-one-out", "x-intercepts without each level", left, in_report=False),
    ]
    section.results |= {"regressions": frame, "leave_one_level_out": left}


def _add_levels(section: Section, block: Block) -> None:
    scale, levels = block.scale, every_level(block)
    frame = pd.DataFrame(level_facts(*each) | _matches(block, each[1]) for each in levels)
    shown = shown_facts(levels, frame)
    suffix = "_fixed_readers" if block.scope == "fixed" else ""
    shown[scale.heading] = [wording.fixed(each, scale.decimals) for each in frame[scale.key]]
    shown["SD"] = [wording.fixed(each, scale.decimals) for each in frame["sd"]]
    shown[f"{wording.confidence_level(block.alpha)} CI"] = [
        wording.interval(*limits, scale.decimals)
        for limits in zip(frame[f"low{suffix}"], frame[f"high{suffix}"], strict=True)
    ]
    note = f"The CI is for {block.scope_name}, with patients random."
    if "noise_sd" in frame:
        shown["Added noise"] = [wording.fixed(each, 1) for each in frame["noise_sd"]]
        note += " Added noise is the mean SD of the matched grades' noise, in grey levels of 255."
    shown[f"Matched to {block.reference}"] = frame["matched_to_original"].map(wording.percent)
    section.body.append(Table("levels", scale.table_caption, frame, shown=shown, note=note))
    section.results["levels"] = frame


def _matches(block: Block, level: TestedLevel) -> dict[str, object]:
    scale, rows = block.scale, level.rows
    values, totals = rows[scale.column], np.zeros_like(level.answers.sums)
    np.add.at(totals, (rows["reader_index"].to_numpy(), rows["image_index"].to_numpy()), values)
    mean = mean_over_readers(level.answers.by_reader(totals), scale=scale.bounds)
    low, high = np.clip(mean.under("random").limits(block.alpha), *scale.bounds)
    fixed = np.clip(mean.fixed.limits(block.alpha), *scale.bounds)
    noise = {"noise_sd": rows["noise_sd"].mean()} if block.rows["noise_sd"].notna().any() else {}
    return {
        scale.key: values.mean(),
        "sd": values.std(),
        "low": low,
        "high": high,
        "low_fixed_readers": fixed[0],
        "high_fixed_readers": fixed[1],
        "matched_to_original": 1 - level.answers.fault_rate,
        **noise,
    }
