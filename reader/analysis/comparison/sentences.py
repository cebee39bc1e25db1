"""Comparisons in plain words: the observed effect, then the verdict, then the margin."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.comparison.differences import Comparisons
from reader.analysis.section import Figure, Table
from reader.stats.mrmc import Omnibus, Scope

# Any other first word of a sentence is a name, and keeps its capital.
_OPENING_WORDS = ("A", "Compression", "Each", "No", "Sensitivity", "The", "This", "With")


@dataclass(frozen=True, kw_only=True)
class SectionFinding:
    """What one section found, for its own headline and for the first page."""

    task: str
    label: str = ""
    """What tells it from the other findings of its family, such as an image set's name."""
    standard: str = ""
    """The reference standard, if it rests on one of several."""
    measures: Sequence[Comparisons] = field(default_factory=list)
    """A margin is met only if it is met in all of them."""
    instead: str = ""
    """What to say when nothing is compared, or when the verdicts are withheld."""
    observed: Callable[[pd.Series], str] | None = None
    """Words for a row's two means, where "x with A and y with B" would not do."""
    trade_off: bool = False
    """The measures are bought with one another, so none is ever quoted alone."""
    table: Table | None = None
    """For the first page when nothing is compared."""
    figure: Figure | None = None
    """For the first page when there is at most one comparison."""

    @property
    def compared(self) -> bool:
        """Whether there is any difference to show."""
        return any(each.primary["difference"].notna().any() for each in self.measures)

    @property
    def judged(self) -> bool:
        """Whether there are differences, and their verdicts are not withheld."""
        return self.compared and not any(each.withheld for each in self.measures)


def headline(finding: SectionFinding) -> str:
    """The answer under a section's own heading, which names it."""
    return " ".join(sentences([replace(finding, label="")]))


def sentences(findings: Sequence[SectionFinding]) -> list[str]:
    """The answer of one finding or of several alike, one sentence an item."""
    judged = [each for each in findings if each.judged]
    held = [
        labelled(each.label, each.instead) for each in findings if each.compared and not each.judged
    ]
    bare = [labelled(each.label, each.instead) for each in findings if not each.compared]
    if not judged:
        return [*held, *bare]
    answer = [_largest_effect(judged), _verdict(judged, findings), _margin(judged, findings)]
    return [*held, *filter(None, answer), *bare]


def untested(comparisons: Comparisons) -> list[str]:
    """Which comparisons have no test in the scope of the verdict, and why."""
    rows = comparisons.primary[comparisons.primary["p"].isna()]
    reason = np.select(
        [
            rows["design"] == "none",
            (rows["readers"] == 0) | (rows["patients"] < 2),
            (rows["readers"] == 1) & (comparisons.scope == "random"),
        ],
        [
            "no reader has read the same cases under both conditions",
            "too few cases have been read under both conditions",
            "a single reader allows no inference about readers in general",
        ],
        "the difference does not vary, so its standard error cannot be estimated",
    )
    return [
        f"There is no test of the {comparisons.quantity.name} for "
        f"{comparisons.grid.spoken(group['condition'])}: {words}."
        for words, group in rows.groupby(reason, sort=False)
    ]


def omnibus_sentence(name: str, fixed: Omnibus, random: Omnibus, *, nested: bool = False) -> str:
    """A test over all conditions in both scopes, or why there is none."""
    if fixed.readers == 0:
        return f"There is no {name}: no reader has read enough cases under every condition."
    tests = {wording.scope_name("fixed"): fixed, wording.scope_name("random"): random}
    parts = [
        f"{_statistic(test)}, {wording.p_phrase(test.p)}, for {whom}"
        for whom, test in (tests if fixed.readers > 1 else {"this reader": fixed}).items()
        if not np.isnan(test.p)
    ]
    if not parts:
        return f"There is no {name}: the differences between conditions do not vary."
    return (
        f"Over all conditions, from the {wording.count(fixed.readers, 'reader')}"
        f"{'' if nested else ' with readings under every condition'}, "
        f"the {name} gave {'; and '.join(parts)}."
    )


def references(findings: Sequence[SectionFinding]) -> str:
    """What the findings' conditions are compared with, each named once."""
    groups: dict[str, list[str]] = {}
    for finding in findings:
        first = finding.measures[0]
        groups.setdefault(first.grid.spoken(first.primary["against"]), []).append(finding.label)
    return _grouped(groups, with_labels=len(groups) > 1)


def standards(findings: Sequence[SectionFinding]) -> str:
    """A sentence that names the findings' reference standards, if they have any."""
    groups: dict[str, list[str]] = {}
    for finding in findings:
        groups.setdefault(wording.standard_name(finding.standard), []).append(finding.label)
    names = _grouped(groups, with_labels=len(groups) > 1)
    return f"Reference standard: {names}." if names else ""


def capitalised(text: str) -> str:
    """The text with a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]


def labelled(label: str, sentence: str) -> str:
    """The sentence, saying which of several analyses it is about."""
    if not label:
        return sentence
    first, _, rest = sentence.partition(" ")
    return f'For "{label}", {first.lower() if first in _OPENING_WORDS else first} {rest}'


def _statistic(test: Omnibus) -> str:
    if np.isinf(test.df_error):
        degrees = wording.count(test.df, "degree")
        return f"chi-square = {wording.fixed(test.df * test.statistic)} on {degrees} of freedom"
    df_error = wording.fixed(test.df_error).removesuffix(".00")
    return f"F = {wording.fixed(test.statistic)} on {test.df} and {df_error} degrees of freedom"


def _largest_effect(findings: Sequence[SectionFinding]) -> str:
    """The largest loss, among those shown if any was; but a gain that was shown is not hidden."""
    rows = [
        (finding, each, row)
        for finding in findings
        for each in finding.measures
        for _, row in each.primary.dropna(subset="difference").iterrows()
    ]
    losses = [
        item for item in rows if item[2]["difference"] < 0 and not item[1].quantity.either_way
    ]
    shown = [item for item in losses if item[2]["differs"]]
    if not shown and any(row["differs"] for _, _, row in rows):
        losses = []
    finding, each, row = max(shown or losses or rows, key=lambda item: abs(item[2]["difference"]))
    grid, quantity = each.grid, each.quantity
    observed = (
        finding.observed(row)
        if finding.observed
        else f"The {quantity.name} was {quantity.amount(row['mean'])} "
        f"{grid.under([row['condition']])} and {quantity.amount(row['mean_against'])} "
        f"{grid.under([row['against']])}, a difference of {quantity.amount(row['difference'])}"
    )
    observed += _details(each, row, each.scopes)
    others = [other for other in finding.measures if other is not each and finding.trade_off]
    if len(rows) > 1 + len(others):
        largest = "loss shown" if shown else "decrease" if losses else "difference"
        observed += f", the largest {largest} among {len(rows):,} comparisons"
    for other in others:
        own, amount = other.frame.loc[[row.name]].iloc[0], other.quantity.amount
        if not np.isnan(own["difference"]):
            observed += (
                f"; the {other.quantity.name} was {amount(own['mean'])} and "
                f"{amount(own['mean_against'])}, a difference of {amount(own['difference'])}"
                f"{_details(other, row, other.scopes[:1])}"
            )
    return labelled(finding.label, f"{observed}.")


def _details(each: Comparisons, row: pd.Series, scopes: Sequence[Scope]) -> str:
    """A row's intervals and p values, in brackets."""
    details = []
    for scope in scopes:
        own = each.under(scope).loc[[row.name]].iloc[0]
        if not np.isnan(own["p"]):
            details.append(
                f"{each.whom(scope)}: {wording.confidence_level(each.alpha)} CI "
                f"{each.quantity.interval(own['low'], own['high'])}, "
                f"{'Holm ' * (len(each.primary) > 1)}{wording.p_phrase(own['p_holm'])}"
            )
    return f" ({'; '.join(details)})" if details else ""


def _verdict(findings: Sequence[SectionFinding], family: Sequence[SectionFinding]) -> str:
    measures = [each for finding in findings for each in finding.measures]
    rows = pd.concat(each.primary for each in measures)
    if rows["p"].isna().all():
        return untested(measures[0])[0]
    clauses: list[str] = []
    for index, measure in enumerate(findings[0].measures):
        for word, side in (("lower", -1), ("higher", 1)):
            tables = (each.measures[index].primary for each in findings)
            chosen = [table["differs"] & (table["difference"] * side > 0) for table in tables]
            if names := _named(findings, chosen, family):
                than = "" if clauses else f" than with {_reference(measures)}"
                clauses.append(f"the {measure.quantity.name} was {word} with {names}{than}")
    if not clauses:
        tested = (each.quantity.name for each in measures if each.primary["p"].notna().any())
        names = " or ".join(dict.fromkeys(tested))
        clauses.append(f"no difference in {names} from {_reference(measures)} was shown")
    elif (rows["p"].notna() & ~rows["differs"]).any():
        clauses.append("no other difference was shown")
    if lacking := int(rows["p"].isna().sum()):
        clauses.append(f"{wording.count(lacking, 'comparison')} could not be tested")
    return f"For {_whom(measures)}, {'; '.join(clauses)}."


def _margin(findings: Sequence[SectionFinding], family: Sequence[SectionFinding]) -> str:
    """The verdict against the margin; without one, how large a harm remains possible."""
    measures = [each for finding in findings for each in finding.measures]
    quantity = measures[0].quantity
    if all(each.primary["p"].isna().all() for each in measures):
        return ""
    if quantity.margin is None:
        return _possible_harm(measures)
    passed = [
        np.all([each.primary["within_margin"] for each in finding.measures], axis=0)
        for finding in findings
    ]
    good = _named(findings, passed, family)
    names = [each.quantity.name for each in findings[0].measures]
    claim = (
        f"For {_whom(measures)}, {'equivalence' if quantity.either_way else 'non-inferiority'} to "
        f"{_reference(measures)} in {'both ' * (len(names) > 1)}{' and '.join(names)}, within the "
        f"margin of {quantity.margin:g}{quantity.unit}, was"
    )
    if not good:
        return f"{claim} not shown{' for any condition' * (sum(map(len, passed)) > 1)}."
    rest = "" if all(map(np.all, passed)) else ", and for no other condition"
    return f"{claim} shown for {good}{rest}."


def _possible_harm(measures: Sequence[Comparisons]) -> str:
    quantity, worst = measures[0].quantity, dict[str, float]()
    for each in measures:
        rest = each.primary[each.primary["p"].notna() & ~each.primary["differs"]]
        harms = [*-rest["low"], *(rest["high"] if quantity.either_way else ())]
        if harms and max(harms) > 0:
            worst[each.quantity.name] = max(*harms, worst.get(each.quantity.name, 0))
    if not worst:
        return ""
    amounts = wording.listed(f"{quantity.amount(size)} in {name}" for name, size in worst.items())
    claim, harm = ("equivalence", "change") if quantity.either_way else ("non-inferiority", "loss")
    mixed = any(each.primary["differs"].any() for each in measures)
    return (
        f"No margin was set, so {claim} was not tested; "
        f"{'where no difference was shown, ' * mixed}the "
        f"{wording.confidence_level(measures[0].alpha)} confidence limits allow a {harm} of up to "
        f"{amounts}."
    )


def _named(
    findings: Sequence[SectionFinding],
    chosen: Iterable["pd.Series[bool]"],
    family: Sequence[SectionFinding],
) -> str:
    """The chosen primary conditions of each finding: "A and B (lung) and A (nodes)"."""
    groups: dict[str, list[str]] = {}
    for finding, flags in zip(findings, chosen, strict=True):
        first = finding.measures[0]
        if names := first.grid.spoken(first.primary.loc[flags, "condition"]):
            groups.setdefault(names, []).append(finding.label)
    return _grouped(groups, with_labels=len(family) > 1)


def _grouped(groups: dict[str, list[str]], *, with_labels: bool) -> str:
    if not with_labels:
        return "".join(groups)
    return wording.listed(f"{names} ({'; '.join(labels)})" for names, labels in groups.items())


def _reference(measures: Sequence[Comparisons]) -> str:
    names = {each.grid.spoken([name]) for each in measures for name in each.primary["against"]}
    return names.pop() if len(names) == 1 else "the reference condition"


def _whom(measures: Sequence[Comparisons]) -> str:
    """The widest scope that holds for all of them."""
    words = {each.whom() for each in measures if each.primary["p"].notna().any()}
    return words.pop() if len(words) == 1 else wording.scope_name("fixed")
