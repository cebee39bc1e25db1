"""How often an aid changed a wrong answer to a right one, and a right one to a wrong one."""

from functools import partial

import pandas as pd

from reader.analysis import references, wording
from reader.analysis.aid.pairs import Pairs, aided_conditions, paired_readings
from reader.analysis.comparison.differences import SUFFIXES
from reader.analysis.comparison.grid import CaseGrid
from reader.analysis.comparison.sections import new_section
from reader.analysis.comparison.sentences import labelled
from reader.analysis.data import StudyData, in_order
from reader.analysis.section import KeyResult, Section, Table
from reader.stats.mrmc import ReaderMean, Scope, mean_over_readers, reader_means
from reader.stats.proportions import korn_graubard_limits

_NET = "net gain"
_HEADINGS = {
    "right_unaided": "correct without the aid",
    "right_aided": "correct with the aid",
    "wrong_to_right": "incorrect to correct",
    "right_to_wrong": "correct to incorrect",
}
_percent = partial(wording.percent, decimals=1)
_NO_TRUTH = (
    "No answer can be scored as correct or incorrect, so changes are not counted. Scoring needs "
    "the true status of the cases, readings with and without the aid, and a question with "
    '`purpose = "roc"` or `positive` options, or marks and a lesion table.'
)
_CONCURRENT = (
    "The two readings were in different sessions, so these changes include those that occur "
    "whenever a reader reads a case again. Only the net gain can be attributed to the aid."
)


def analyse(data: StudyData) -> list[Section]:
    """A section for each aid, question and image set."""
    if not aided_conditions(data):
        return []
    found = list(paired_readings(data))
    if not found:
        return [Section("aid", "Changes with the aid", notes=[_NO_TRUTH])]
    names = [(each.task, each.question, each.image_set, data.label(each.aid)) for each in found]
    telling = [len(set(column)) > 1 for column in zip(*names, strict=True)]
    sections = [
        _section(data, pairs, [name for name, tells in zip(own, telling, strict=True) if tells])
        for pairs, own in zip(found, names, strict=True)
    ]
    sections[0].key_result = KeyResult(
        sections[0].tables["changes"],
        None,
        tuple(section.headlines[0] for section in sections),
        tuple(dict.fromkeys(each.task for each in found)),
    )
    return sections


def _section(data: StudyData, pairs: Pairs, labels: list[str]) -> Section:
    section, rows = new_section("aid", "Changes with the aid", labels), pairs.rows
    kinds = (
        ("all", rows),
        ("abnormal", rows[rows["truth"] == 1]),
        ("normal", rows[rows["truth"] == 0]),
    )
    changes = pd.DataFrame([{"cases": name} | _counts(own) for name, own in kinds if len(own)])
    by_reader = pd.DataFrame(
        {"reader": reader} | _counts(rows[rows["reader"] == reader])
        for reader in in_order(rows["reader"])
    )
    grid, total = CaseGrid.of(rows), _counts(rows)
    shares = _shares(grid, data.settings.alpha)
    opening = labelled(", ".join(labels), "With the aid")
    section.headlines += [
        f"{opening} {total['wrong_to_right']:,} of {wording.count(len(rows), 'reading')} changed "
        f"from incorrect to correct, and {total['right_to_wrong']:,} from correct to incorrect.",
        _net_sentence(shares, grid, data),
    ]
    section.body += [
        f"The analysis covers {grid.size}. {pairs.rule}",
        Table(
            "changes",
            "Correct readings without and with the aid, and changes between them.",
            changes,
            shown=changes.rename(columns=_HEADINGS),
        ),
        _shares_table(shares, grid, data.settings.alpha),
        Table(
            "readers",
            "Each reader's changes.",
            by_reader,
            shown=by_reader.rename(columns=_HEADINGS),
            appendix=True,
        ),
    ]
    section.notes += [*grid.notes(), *[_CONCURRENT] * (not pairs.sequential)]
    section.results = {
        "sequential": pairs.sequential,
        **total,
        "changes": changes,
        "shares": shares,
    }
    section.methods += [
        pairs.rule,
        "The proportions of readings that changed, and their difference, were averaged over "
        "readers, with Obuchowski-Rockette variances and a jackknife over patients (Obuchowski "
        "and Rockette 1995); the limits of a proportion followed Korn and Graubard (1998).",
    ]
    section.references += [references.OBUCHOWSKI_ROCKETTE_1995, references.KORN_GRAUBARD_1998]
    return section


def _counts(rows: pd.DataFrame) -> dict[str, int]:
    before, after = rows["unaided_right"], rows["aided_right"]
    return {
        "readings": len(rows),
        "right_unaided": int(before.sum()),
        "right_aided": int(after.sum()),
        "wrong_to_right": int((~before & after).sum()),
        "right_to_wrong": int((before & ~after).sum()),
    }


def _shares(grid: CaseGrid, alpha: float) -> pd.DataFrame:
    """Each kind of change as a share of all readings, with limits in both scopes."""
    before, after = grid.rows["unaided_right"], grid.rows["aided_right"]
    gain = after.astype(float) - before.astype(float)
    rows = []
    for name, values in (
        ("incorrect to correct", gain > 0),
        ("correct to incorrect", gain < 0),
        (_NET, gain),
    ):
        figures = reader_means(grid.array(values)[0], clusters=grid.clusters)
        mean = mean_over_readers(figures, scale=(-1, 1) if name == _NET else None)
        row: dict[str, object] = {"change": name, "share": mean.value}
        for scope, suffix in SUFFIXES.items():
            limits = _limits(mean, scope, alpha, None if name == _NET else len(gain))
            row |= {f"low{suffix}": limits[0], f"high{suffix}": limits[1]}
            row[f"p{suffix}"] = mean.under(scope).p_value() if name == _NET else float("nan")
        rows.append(row)
    return pd.DataFrame(rows)


def _limits(
    mean: ReaderMean, scope: Scope, alpha: float, trials: int | None
) -> tuple[float, float]:
    if scope == "random" and mean.readers == 1:
        return float("nan"), float("nan")
    estimate = mean.under(scope)
    if trials is None:
        low, high = estimate.limits(alpha)
        return max(low, -1), min(high, 1)
    # With no change at all there is no variance to say how far readers of one patient agree.
    trials = trials if estimate.standard_error > 0 else mean.patients
    return korn_graubard_limits(
        mean.value, estimate.standard_error, estimate.freedom, trials=trials, alpha=alpha
    )


def _shares_table(shares: pd.DataFrame, grid: CaseGrid, alpha: float) -> Table:
    shown = pd.DataFrame({"change": shares["change"], "proportion": shares["share"].map(_percent)})
    for scope, suffix in SUFFIXES.items():
        if shares[f"low{suffix}"].notna().any():
            limits = shares[[f"low{suffix}", f"high{suffix}"]].to_numpy()
            whom = f"{wording.confidence_level(alpha)} CI, {grid.whom(scope)}"
            shown[whom] = [f"{_percent(low)} to {_percent(high)}" for low, high in limits]
    caption = "Changes as a proportion of all readings, averaged over readers."
    return Table("shares", caption, shares, shown=shown)


def _net_sentence(shares: pd.DataFrame, grid: CaseGrid, data: StudyData) -> str:
    scope: Scope = data.scope if len(grid.readers) > 1 else "fixed"
    net, suffix = shares.iloc[-1], SUFFIXES[scope]
    said = f"The net change in correct answers was {_percent(net['share'])} of readings"
    low, high, p = (net[f"{name}{suffix}"] for name in ("low", "high", "p"))
    if pd.isna(low):
        return f"{said}."
    level = wording.confidence_level(data.settings.alpha)
    limits = f"{level} CI {_percent(low)} to {_percent(high)}"
    return f"{said} ({grid.whom(scope)}: {limits}; {wording.p_phrase(p)})."
