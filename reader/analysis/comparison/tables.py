"""Comparisons as tables: every figure in the body, and a digest for the first page."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.comparison.differences import Comparisons
from reader.analysis.comparison.methods import surer_in_general
from reader.analysis.comparison.sentences import SectionFinding, capitalised, references, standards
from reader.analysis.section import Table

_MOST_KEY_ROWS = 14
_MOST_ROWS_OF_SEVERAL = 8
"""Several analyses bring longer sentences and more warnings, and the page has less room."""
_DASH = " A dash means that the readings are too few, or too similar, to give a standard error."


def difference_tables(comparisons: Comparisons, name: str) -> list[Table]:
    """The primary comparisons, each in both scopes, and the other pairs as an appendix."""
    frame, quantity = comparisons.frame, comparisons.quantity
    if not frame["primary"].any():
        return []
    note = (
        "In each row, the two means and their difference are based on the same readings. "
        "Confidence intervals are not adjusted for multiple comparisons. Conclusions are "
        f"adjusted, and are for {comparisons.whom()}."
    )
    if any(comparisons.under(scope)["p"].isna().any() for scope in comparisons.scopes):
        note += _DASH
    if quantity.margin is not None:
        note += (
            " The p value for the test of the margin is one-sided, Holm-adjusted and judged at "
            f"{comparisons.alpha / 2:g}."
        )
    unit = f" ({quantity.unit.strip()})" if quantity.unit else ""
    against = comparisons.grid.spoken(comparisons.primary["against"])
    primary, others = frame[frame["primary"]], frame[~frame["primary"]]
    caption = f"Differences in {quantity.name}{unit} from {against}."
    tables = [Table(name, caption, primary, shown=_both_scopes(comparisons, primary), note=note)]
    if len(others):
        caption = f"Differences in {quantity.name}{unit} between the other pairs of conditions."
        shown = _both_scopes(comparisons, others)
        tables.append(Table(f"{name}-others", caption, others, shown=shown, appendix=True))
    return tables


def p_value_table(
    name: str,
    caption: str,
    frame: pd.DataFrame,
    *,
    shown: pd.DataFrame | None = None,
    note: str = "",
) -> Table:
    """A table for the appendix whose p values are in columns that end in ``p`` and ``p_holm``."""
    shown = frame if shown is None else shown
    shown = shown.rename(columns=lambda column: column.replace("p_holm", "Holm p"))
    formats = {c: wording.p_value for c in shown.columns if c == "p" or c.endswith(("_p", " p"))}
    return Table(name, caption, frame, formats, shown=shown, note=note, appendix=True)


def key_rows(findings: Sequence[SectionFinding]) -> list[pd.Index]:
    """Each finding's rows for the first page: all, or if too many each treatment's strongest."""
    tables = [finding.measures[0].primary for finding in findings]
    if sum(map(len, tables)) <= _MOST_KEY_ROWS:
        return [table.index for table in tables]
    return [_series(finding).drop_duplicates(keep="last").index for finding in findings]


def _series(finding: SectionFinding) -> pd.Series:
    """For each primary comparison, the run of ordered levels that it belongs to."""
    grid = finding.measures[0].grid
    series = np.where(grid.ordered, grid.treatments, grid.conditions)
    return (
        finding.measures[0]
        .primary["condition"]
        .map(dict(zip(grid.conditions, series, strict=True)))
    )


def _table_rows(findings: Sequence[SectionFinding]) -> tuple[list[pd.Index], str]:
    """The rows that leave room for the figure on one printed page, and a note on the others."""
    rows = key_rows(findings)
    if sum(map(len, rows)) < sum(len(each.measures[0].primary) for each in findings):
        return rows, " Only each treatment's last level is shown here."
    if len(findings) == 1 or sum(map(len, rows)) <= _MOST_ROWS_OF_SEVERAL:
        return rows, ""
    last = []
    for finding, index in zip(findings, rows, strict=True):
        verdicts = [_joint_verdict(finding.measures, row) for row in index]
        table = pd.DataFrame({"series": _series(finding), "verdict": verdicts})
        last.append(table.drop_duplicates(keep="last").index)
    if sum(map(len, last)) == sum(map(len, rows)):
        return rows, ""
    return last, " Only the last level with each conclusion is listed; the figure shows all levels."


def key_table(findings: Sequence[SectionFinding]) -> Table:
    """One table for findings that have the same measures."""
    parts, frames, (chosen, omitted) = [], [], _table_rows(findings)
    for finding, rows in zip(findings, chosen, strict=True):
        part = _digest(finding.measures, rows)
        if len(findings) > 1:
            part.insert(0, "analysis", finding.label)
        parts.append(part)
        frames += [
            each.frame.loc[rows].assign(analysis=finding.label, measure=each.quantity.name)
            for each in finding.measures
        ]
    measures = findings[0].measures
    names = capitalised(" and ".join(each.quantity.name for each in measures))
    unit = f" ({measures[0].quantity.unit.strip()})" if measures[0].quantity.unit else ""
    shown = pd.concat(parts, ignore_index=True).fillna("")
    limits = "Intervals and conclusions" if len(measures) > 1 else "Conclusions"
    scope = f"{limits} are for {measures[0].whom()}."
    note = " ".join(filter(None, (standards(findings), measures[0].quantity.legend, scope)))
    note += _adjustment(findings)
    every = [each for finding in findings for each in finding.measures]
    # If the conclusions are for readers in general, a warning says this.
    if any(each.scope == "fixed" and surer_in_general(each) for each in every):
        note += " Where the interval for readers in general is the narrower, use the wider one."
    if any((part["conclusion"] != "reference").all() for part in parts):
        note += " Each row uses the readings that it has in common with the reference."
    if (shown == wording.MISSING).any(axis=None):
        note += _DASH
    note += omitted
    # Each difference stands beside its measure, so the page needs no name to tell them apart.
    shown.columns = shown.columns.str.replace(r"^difference in \w+", "difference", regex=True)
    caption = f"{names}{unit} by condition, and differences from {references(findings)}."
    return Table("summary", caption, pd.concat(frames, ignore_index=True), shown=shown, note=note)


def _adjustment(findings: Sequence[SectionFinding]) -> str:
    """Each outcome is its own Holm family, which a table of several must not conceal."""
    outcomes = [each for finding in findings for each in finding.measures]
    if all(len(each.primary) <= 1 for each in outcomes):
        return " They are not adjusted for the number of analyses." * (len(findings) > 1)
    within = " within each analysis" if len(findings) > 1 else " within each outcome"
    return (
        f" Conclusions are adjusted for multiple comparisons{within * (len(outcomes) > 1)}; "
        "confidence intervals are not."
    )


def _both_scopes(comparisons: Comparisons, rows: pd.DataFrame) -> pd.DataFrame:
    grid, quantity = comparisons.grid, comparisons.quantity
    level, lines = wording.confidence_level(comparisons.alpha), []
    scoped = {scope: comparisons.under(scope) for scope in comparisons.scopes}
    for index in rows.index:
        for position, (scope, frame) in enumerate(scoped.items()):
            row = frame.loc[index]
            line = {"condition": grid.name(row["condition"])}
            if rows["against"].nunique() > 1 or not row["primary"]:
                line["against"] = grid.name(row["against"])
            line |= {
                "mean": quantity.number(row["mean"]),
                "reference": quantity.number(row["mean_against"]),
                "difference": quantity.number(row["difference"]),
            }
            if position:
                line = dict.fromkeys(line, "")
            line["result for"] = comparisons.whom(scope)
            line[f"{level} CI"] = quantity.interval(row["low"], row["high"])
            line["p"] = wording.p_value(row["p"])
            if len(rows) > 1:
                line["Holm p"] = wording.p_value(row["p_holm"])
            if quantity.margin is not None and row["primary"]:
                line["margin p"] = wording.p_value(row["p_margin_holm"])
            if row["primary"]:
                line["conclusion"] = "" if position else row["verdict"]
            lines.append(line)
    return pd.DataFrame(lines)


def _digest(measures: Sequence[Comparisons], index: pd.Index) -> pd.DataFrame:
    """The reference has a row of its own if every comparison gives it the same mean."""
    first = measures[0]
    tables = [each.primary.loc[index] for each in measures]
    shared = tables[0]["against"].nunique() == 1 and all(
        np.allclose(table["mean_against"], table["mean_against"].iloc[0]) for table in tables
    )
    level = wording.confidence_level(first.alpha)
    columns = {"condition": tables[0]["condition"].map(first.grid.name).tolist()}
    reference = {"condition": first.grid.name(tables[0]["against"].iloc[0])}
    for each, table in zip(measures, tables, strict=True):
        name, number = each.quantity.name, each.quantity.number
        reference[name] = number(table["mean_against"].iloc[0])
        columns[name] = table["mean"].map(number).tolist()
        if len(measures) > 1:
            columns[f"difference in {name} ({level} CI)"] = [
                wording.estimate(value, low, high, number)
                for value, low, high in table[["difference", "low", "high"]].to_numpy()
            ]
            continue
        columns["difference"] = table["difference"].map(number).tolist()
        for scope in sorted(each.scopes):
            limits = each.under(scope).loc[index, ["low", "high"]].to_numpy()
            heading = f"{level} CI, {each.whom(scope)}"
            columns[heading] = [each.quantity.interval(*pair) for pair in limits]
    columns["conclusion"] = [_joint_verdict(measures, row) for row in index]
    digest = pd.DataFrame(columns)
    if not shared:
        return digest
    return pd.concat([pd.DataFrame([reference | {"conclusion": "reference"}]), digest])[
        digest.columns
    ]


def _joint_verdict(measures: Sequence[Comparisons], index: int) -> str:
    verdicts = [str(each.frame.loc[index, "verdict"]) for each in measures]
    if len(set(verdicts)) == 1:
        return verdicts[0]
    rows = [each.frame.loc[index] for each in measures]
    words = [
        f"{each.quantity.name} {'lower' if row['difference'] < 0 else 'higher'}"
        for each, row in zip(measures, rows, strict=True)
        if row["differs"]
    ]
    if all(row["within_margin"] for row in rows):
        words.insert(0, measures[0].quantity.within)
    unsure = "no difference shown" if measures[0].quantity.margin is None else "inconclusive"
    return "; ".join(words) or unsure
