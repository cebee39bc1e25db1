"""The report on agreement. It leads a study of one condition, and is an appendix to any other."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.agreement import plots
from reader.analysis.agreement.coefficients import HEADINGS, AnswerKind
from reader.analysis.agreement.methods import add_methods
from reader.analysis.agreement.readings import BETWEEN, Readings
from reader.analysis.choices.report import MOST_OPTIONS
from reader.analysis.comparison.grid import CaseGrid
from reader.analysis.comparison.sections import rows_of
from reader.analysis.data import StudyData
from reader.analysis.questions import by_question, chosen_options, question_section, scale_rows
from reader.analysis.roc.report import is_roc
from reader.analysis.scores.bland_altman import LIMIT_NAMES, with_intervals
from reader.analysis.section import Figure, KeyResult, Section, Table
from reader.tasks.declarations import TaskOutcome

_MOST_READERS_IN_PAIRS = 12
_MOST_SENTENCES = 4


def analyse(data: StudyData) -> list[Section]:
    """A section for each scale, choice and length that some image was read twice for."""
    scales, every = scale_rows(data), data.responses
    numbers = pd.concat([scales, rows_of(data, TaskOutcome.LENGTHS)])
    choices = every[every["question_type"].isin(["choice", "choices"])]
    rows = pd.concat([numbers[np.isfinite(numbers["value"])], choices]).sort_index()
    sections, summaries, sentences, tasks = [], [], [], []
    for labels, own in by_question(data, rows):
        if own["value"].isna().all() and chosen_options(data, own).shape[1] > MOST_OPTIONS:
            continue
        readings = Readings.of(data, CaseGrid.of(own))
        frame = pd.DataFrame(row for each in readings for row in each.overall(data.settings.alpha))
        if frame.empty:
            continue
        section, label = question_section(data, "agreement", "Agreement", labels, own)
        section.appendix = len(readings[0].grid.conditions) > 1
        _fill(section, data, readings, frame)
        sections.append(section)
        if not section.appendix:
            summaries.append(frame.assign(question=label, main=readings[0].kind.main))
            sentences.append(_sentences(readings[0], frame, data.settings.alpha, label))
            tasks.append(own["task"].iloc[0])
    if summaries:
        first = next(section for section in sections if not section.appendix)
        table = first.tables["coefficients"]
        ordered = [each[0] for each in sentences] + [x for each in sentences for x in each[1:]]
        first.key_result = KeyResult(
            _summary(summaries, data.settings.alpha) if len(summaries) > 1 else table,
            next(iter(first.figures.values()), None),
            tuple(ordered[:_MOST_SENTENCES]),
            tuple(dict.fromkeys(tasks)),
            # Where the only question is a rating against the truth, the AUC is the result.
            leads=int(is_roc(scales).sum()) < len(rows),
        )
    return sections


def _fill(
    section: Section, data: StudyData, readings: Sequence[Readings], frame: pd.DataFrame
) -> None:
    grid, kind, alpha = readings[0].grid, readings[0].kind, data.settings.alpha
    headings = {name: HEADINGS[name] for name in kind.shown}
    names = [each for each in ("condition", "option", "comparison") if each in frame]
    shown = frame[names].assign(condition=frame["condition"].map(grid.name))
    shown = shown.iloc[:, int(len(grid.conditions) == 1) :].join(with_intervals(frame, headings))
    general = frame.reindex(columns=["icc_low_in_general", "icc_high_in_general"])
    if general.notna().any(axis=None):
        shown["ICC limits, readers in general"] = [wording.interval(*x) for x in general.to_numpy()]
    unit = f" Limits are in {kind.unit.strip()}." if kind.unit else ""
    note = f"{_note(kind)}{unit} {_missing_intervals(frame, headings)}".rstrip()
    table = Table("coefficients", _caption(alpha), frame, shown=shown, note=note)
    section.body += [f"The analysis covers {grid.size}.", table]
    section.results["coefficients"] = frame
    section.headlines += _sentences(readings[0], frame, alpha)
    if (frame["comparison"] == BETWEEN).all():
        section.notes.append("No reading was repeated, so agreement within readers is not known.")
    between = (frame["comparison"] == BETWEEN) & (frame["condition"] == grid.conditions[0])
    if len(readings) == 1 and between.any():
        section.body += _pictures(readings[0])
    if not kind.categories:
        headings = {"icc": "ICC"} | LIMIT_NAMES
    if len(grid.readers) > 1:
        repeats = [row for each in readings for row in each.each_reader(alpha)]
        own_headings = {name: HEADINGS[name] for name in kind.shown}
        _add_table(
            section, grid, "readers", "Each reader's repeated readings", repeats, own_headings
        )
    if len(grid.readers) <= _MOST_READERS_IN_PAIRS:
        pairs = [row for each in readings for row in each.each_pair(alpha)]
        headings.pop("fleiss_kappa", None)
        _add_table(section, grid, "pairs", "Each pair of readers", pairs, headings)
    add_methods(section, kind)


def _pictures(readings: Readings) -> list[Figure | Table]:
    if not readings.kind.categories:
        return [plots.scatter_figure(readings)]
    table = plots.pair_counts(readings)
    return [plots.table_figure(table), table]


def _add_table(
    section: Section,
    grid: CaseGrid,
    name: str,
    subject: str,
    rows: Sequence[dict[str, object]],
    headings: dict[str, str],
) -> None:
    if rows:
        frame = pd.DataFrame(rows)
        names = [each for each in ("option", "readers", "cases") if each in frame]
        shown = frame[names].join(with_intervals(frame, headings))
        caption = f"{subject}." if grid.only_originals else f"{subject}, {grid.under([0])}."
        note = _missing_intervals(frame, headings)
        section.body.append(Table(name, caption, frame, shown=shown, note=note, appendix=True))
        section.results[name] = frame


def _missing_intervals(frame: pd.DataFrame, names: Iterable[str]) -> str:
    """Why some of these coefficients stand without an interval, if any does."""
    known = (name for name in names if name in frame)
    if not any((frame[name].notna() & frame[f"{name}_low"].isna()).any() for name in known):
        return ""
    return (
        "A value has no interval where the cases are too few or too similar for the jackknife: "
        "omitting one patient at a time then leaves the value unchanged, or makes it undefined or "
        "extreme."
    )


def _caption(alpha: float) -> str:
    return (
        f"Agreement, with {wording.confidence_level(alpha)} confidence intervals for these readers."
    )


def _note(kind: AnswerKind) -> str:
    note = "Agreement between readers uses each reader's first reading of an image."
    if not kind.categories:
        return (
            f"{note} The ICC is for absolute agreement of single readings, and increases with the "
            "variability between cases. Two readings of an image seldom differ by more than the "
            "limits."
        )
    return (
        f"{note} Kappa is low when one answer is much more frequent than the others; Gwet's AC is "
        f"not affected in this way.{' Weights are linear.' * kind.ordered}"
    )


def _sentences(readings: Readings, frame: pd.DataFrame, alpha: float, label: str = "") -> list[str]:
    """Agreement between and within readers, under the first condition."""
    leading, main = frame[frame["condition"] == frame["condition"].iloc[0]], readings.kind.main
    return [
        _sentence(readings, own.iloc[own[main].fillna(2).argmin()], alpha, label, len(own) > 1)
        for _, own in leading.groupby("comparison", sort=False)
    ]


def _sentence(readings: Readings, row: pd.Series, alpha: float, subject: str, lowest: bool) -> str:
    grid, kind = readings.grid, readings.kind
    between, level = row["comparison"] == BETWEEN, wording.confidence_level(alpha)

    def quoted(name: str, label: str = "") -> str:
        low, high = row[f"{name}_low"], row[f"{name}_high"]
        limits = "" if np.isnan(low) else f" ({label}{wording.interval(low, high)})"
        return f"{wording.fixed(row[name])}{limits}"

    whom = "interobserver" if between else "intraobserver"
    where = f' for "{subject}"' if subject else ""
    where += f" {grid.under([row['condition']])}" if len(grid.conditions) > 1 else ""
    if option := row.get("option"):
        where += f' on "{option}"{", the option with the least agreement," * lowest}'
    if kind.categories:
        observed = f"{whom.capitalize()} agreement{where} was {wording.percent(row['agreement'])}"
    else:
        observed = (
            f"The {level} {whom} limits of agreement{where} were "
            f"±{wording.fixed(row['limit'])}{kind.unit}"
        )
    names = [kind.main, *(each for each in ("ac1", "ac2") if each in kind.shown)]
    parts = [
        f"{'the ' * (name == 'icc')}{HEADINGS[name]} was {quoted(name, f'{level} CI ' * (n == 0))}"
        for n, name in enumerate(each for each in names if not np.isnan(row[each]))
    ]
    return f"{observed}{'; ' * bool(parts)}{' and '.join(parts)}."


def _summary(frames: Sequence[pd.DataFrame], alpha: float) -> Table:
    """One table for several questions, with the coefficients that suit each."""
    frame, lines = pd.concat(frames, ignore_index=True), []
    for index, row in frame.iterrows():
        main = row["main"]
        names = {"agreement": HEADINGS["agreement"], main: "value"}
        names |= {"ac2" if main == "weighted_kappa" else "ac1": "Gwet's AC"}
        names |= {"limit": HEADINGS["limit"]}
        option = row.get("option")
        question = row["question"] + (f": {option}" if isinstance(option, str) else "")
        line = {
            "question": question,
            "comparison": row["comparison"],
            "coefficient": HEADINGS[main],
        }
        lines.append(with_intervals(frame.loc[[index]], names).assign(**line))
    order = ["question", "comparison", "coefficient", "value", "same answer", "Gwet's AC"]
    shown = pd.concat(lines).reindex(columns=[*order, HEADINGS["limit"]]).dropna(axis=1, how="all")
    mains = set(frame["main"])
    notes = [
        "For a scale, kappa and Gwet's AC use linear weights." * ("weighted_kappa" in mains),
        "Limits of agreement are in the question's own unit." * (HEADINGS["limit"] in shown),
        _missing_intervals(frame, mains),
    ]
    note = " ".join(filter(None, notes))
    return Table("summary", _caption(alpha), frame.drop(columns="main"), shown=shown, note=note)
