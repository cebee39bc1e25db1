"""The analysis of blur matching: Slone's resolution metric."""

import math
from dataclasses import asdict, dataclass
from functools import partial

import numpy as np
import pandas as pd

from reader.analysis import figures, wording
from reader.analysis.data import AnalysisSettings, StudyData
from reader.analysis.flicker.blocks import Block, Series, blocks
from reader.analysis.flicker.flags import control_flags
from reader.analysis.flicker.level_report import SLONE, every_level, level_facts, shown_facts
from reader.analysis.flicker.plots import draw_regressions
from reader.analysis.flicker.proportions import mean_score
from reader.analysis.flicker.resolution import (
    Line,
    first_visible_level,
    mean_log_threshold,
    resolution_line,
)
from reader.analysis.flicker.versus import add_comparisons, compare_levels
from reader.analysis.section import Figure, Section, Table
from reader.tasks.declarations import Outcome

_METHOD = (
    "For blur matching, the logarithm of the reciprocal of the matched resolution was regressed "
    "on the logarithm of the ratio for each reader, over the levels from which mean resolution "
    "stayed under 90 % of the originals'; as in Slone et al., the x-intercept estimated the "
    "visually lossless threshold, and the fit was repeated without each level."
)


@dataclass(frozen=True)
class _Regression:
    """One treatment's lines through the levels from ``first`` on, which ``rows`` holds."""

    series: Series
    first: int
    rows: pd.DataFrame
    readers: dict[str, Line]

    @property
    def thresholds(self) -> dict[str, float]:
        return {name: line.threshold for name, line in self.readers.items() if line.threshold}


def analyse(data: StudyData) -> list[Section]:
    """A section for each blur-matching task and image set."""
    return [
        _section(block, data.settings)
        for task in data.tasks(Outcome.BLUR_GRADE)
        for block in blocks(data, task, task.responses["resolution_percent"] / 100)
    ]


def _section(block: Block, settings: AnalysisSettings) -> Section:
    section = Section(block.key, block.title, notes=block.cautions(), references=[SLONE])
    regressions = [_regression(block, series) for series in block.series]
    treatments = {
        each.series.name: {"threshold": _add_threshold(section, each, settings.alpha)}
        for each in regressions
    }
    section.results = {"kind": block.task.kind, "treatments": treatments}
    fitted = [each for each in regressions if each.readers]
    if fitted:
        section.summary = (
            "The threshold is where the line through the clearly degraded levels would reach full "
            "resolution: an extrapolation, which the forced-choice tasks measure directly."
        )
        drawn = [(each.series, each.first, each.readers) for each in fitted]
        caption = (
            "Matched resolution against compression, both logarithmic. A dot's area is its "
            "number of matches; each reader's line meets 100 % at that reader's threshold."
        )
        size = figures.panel_size(len(drawn), height=3.0)
        section.body.append(
            Figure("regression", caption, partial(draw_regressions, block, drawn), size)
        )
        _add_lines(section, fitted)
        section.methods.append(_METHOD)
    _add_levels(section, block, settings.alpha)
    if block.series:
        add_comparisons(section, block, settings, compare_levels(block, settings))
    section.flags = control_flags(block)
    return section


def _regression(block: Block, series: Series) -> _Regression:
    means = np.array([level.answers.mean for level in series.levels])
    first = first_visible_level(means, block.controls.answers.mean if block.controls else 1.0)
    rows = series.rows[series.rows["condition"].isin([x.condition for x in series.levels[first:]])]
    lines = {}
    if series.ordered and len(means) - first > 1:
        by_reader = {str(name): _line(part) for name, part in rows.groupby("reader")}
        lines = {name: line for name in block.readers if (line := by_reader.get(name))}
    return _Regression(series, first, rows, lines)


def _line(rows: pd.DataFrame) -> Line | None:
    return resolution_line(rows["position"], rows["resolution_percent"])


def _line_of_means(rows: pd.DataFrame) -> Line | None:
    return _line(rows.groupby("condition")[["position", "resolution_percent"]].mean())


def _add_threshold(section: Section, fit: _Regression, alpha: float) -> dict[str, object] | None:
    series, thresholds = fit.series, fit.thresholds
    if not thresholds:
        section.headlines.append(f"{series.title}: no threshold can be given, because {_why(fit)}.")
        return None
    without = [name for name in fit.rows["reader"].unique() if name not in thresholds]
    if without:
        section.notes.append(
            f"{series.title}: the threshold leaves out {wording.readers(without)}, whose "
            "matches do not yet fall clearly with compression. The other tables include them."
        )
    rows = fit.rows[fit.rows["reader"].isin(list(thresholds))]
    estimate = mean_log_threshold(
        rows["position"], rows["resolution_percent"], rows["reader_index"], rows["group"]
    )
    value = math.exp(np.log(list(thresholds.values())).mean())
    lowest, highest = series.positions.min(), series.positions.max()
    result: dict[str, object] = {"value": None, "low": None, "high": None}
    result |= {"position": "below" if value < lowest else "inside", "readers": len(thresholds)}
    result |= {"fitted_from": series.levels[fit.first].position, "x_intercept": value}
    if value < lowest:
        reach = f"to {series.show(value)}" if value >= 1 else "to no ratio at all"
        section.headlines.append(
            f"{series.title} loses resolution even at {series.show(lowest)}, the mildest level "
            f"tested. Its threshold was not measured; the line extrapolates {reach}."
        )
        return result
    result["value"] = value
    text = f"By extrapolation, {series.title} starts to lose resolution at {series.show(value)}"
    beside = _beside(fit, value, without)
    if estimate is None or estimate.standard_error < 1e-9:
        section.headlines.append(
            f"{text}; the matches vary too little to give an interval.{beside}"
        )
        return result
    low, high = estimate.exponential_limits(alpha)
    low = max(low, min(1.0, lowest))  # No ratio is under 1.
    upper = series.show(high) if high <= highest else f"above {series.show(highest)}"
    section.headlines.append(
        f"{text}, {wording.confidence_level(alpha)} CI {series.show(low)} to {upper}.{beside}"
    )
    return result | {"low": low, "high": high}


def _beside(fit: _Regression, threshold: float, left_out: list[str]) -> str:
    """What was measured beneath the extrapolated threshold, and whom the threshold speaks for."""
    under = [level for level in fit.series.levels if level.position <= threshold]
    text = ""
    if under:
        text += (
            f" That is an average, and some loss may come sooner: mean resolution at "
            f"{under[-1].label} was {wording.percent(under[-1].answers.mean)}."
        )
    if left_out:
        text += f" The threshold leaves out {wording.readers(left_out)}."
    if len(fit.thresholds) == 1:
        text += " It holds for one reader only."
    return text


def _why(fit: _Regression) -> str:
    if len(fit.series.levels) < 2:
        return "only one level has answers"
    if not fit.series.ordered:
        return "its levels have no ratio or positive number to order them by"
    if len(fit.series.levels) - fit.first < 2:
        return "fewer than two levels lost a tenth of their resolution, and the line needs two"
    return "no reader's matches fall clearly with compression"


def _add_lines(section: Section, fits: list[_Regression]) -> None:
    rows, shown, dropped = [], [], []
    for fit in fits:
        series = fit.series
        fitters = [(name, _line, fit.rows[fit.rows["reader"] == name]) for name in fit.readers]
        for name, fitter, part in [*fitters, ("", _line_of_means, fit.rows)]:
            line = fitter(part)
            if line is None:
                continue
            without = {
                level.label: again.threshold
                for level in series.levels[fit.first :]
                if (again := fitter(part[part["condition"] != level.condition])) and again.threshold
            }
            dropped += [(series.name, name, *each) for each in without.items()]
            ends = sorted(without.values())
            rows.append({"treatment": series.name, "reader": name, **asdict(line)})
            shown.append(
                {
                    "Codec": series.title,
                    "Reader": name or "Level means",
                    "Fitted from": series.levels[fit.first].label,
                    "Slope": wording.fixed(line.slope),
                    "r²": wording.fixed(line.r_squared),
                    "Threshold": series.show(line.threshold) if line.threshold else None,
                    "Leaving out one level": f"{series.show(ends[0])} to {series.show(ends[-1])}"
                    if ends
                    else None,
                }
            )
    frame = pd.DataFrame(rows)
    left = pd.DataFrame(dropped, columns=["treatment", "reader", "level_left_out", "threshold"])
    note = (
        "The line is log(100 ÷ resolution) against log ratio, and the threshold is its "
        "x-intercept. The row of level means fits the mean resolutions of the next table."
    )
    section.body += [
        Table("regression", "Each reader's line.", frame, shown=pd.DataFrame(shown), note=note),
        Table("leave-one-out", "Thresholds without each level", left, in_report=False),
    ]
    section.results |= {"regressions": frame, "leave_one_level_out": left}


def _add_levels(section: Section, block: Block, alpha: float) -> None:
    rows = []
    for treatment, level in every_level(block):
        estimate = mean_score(level.answers)
        low, high = np.clip(estimate.limits(alpha), 0, 1) * 100 if estimate else (np.nan, np.nan)
        percent = level.rows["resolution_percent"]
        rows.append(
            level_facts(treatment, level)
            | {"resolution_percent": percent.mean(), "sd": percent.std(), "low": low, "high": high}
            | {"matched_to_original": (percent >= 100).mean()}
        )
    frame = pd.DataFrame(rows)
    shown = shown_facts(frame)
    shown["Resolution (%)"] = [wording.fixed(each, 0) for each in frame["resolution_percent"]]
    shown["SD"] = [wording.fixed(each, 0) for each in frame["sd"]]
    shown[f"{wording.confidence_level(alpha)} CI"] = [
        wording.interval(*limits, 0) for limits in zip(frame["low"], frame["high"], strict=True)
    ]
    shown["Matched to the original"] = frame["matched_to_original"].map(wording.percent)
    caption = "Mean two-dimensional resolution of the matching blur grade, at each level."
    section.body.append(Table("levels", caption, frame, shown=shown))
    section.results["levels"] = frame
