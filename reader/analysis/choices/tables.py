"""Tables of agreement between a reader's answers under two conditions (Perlmutter; Betts)."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from reader.analysis import references, wording
from reader.analysis.comparison.differences import SUFFIXES
from reader.analysis.comparison.grid import CaseGrid
from reader.analysis.comparison.pairing import Pairing
from reader.analysis.data import StudyData
from reader.analysis.detection.levels import MCNEMAR_1947
from reader.analysis.detection.readings import POOLED
from reader.analysis.section import Section, Table
from reader.stats import mrmc
from reader.stats.estimate import Floats
from reader.stats.mcnemar import mcnemar
from reader.stats.multiplicity import holm

PERLMUTTER_1997 = (
    "Perlmutter SM, Cosman PC, Gray RM, et al. Image quality in lossy compressed digital "
    "mammograms. Signal Processing 1997;59:189-210."
)
_CELLS = ["both", "condition_only", "reference_only", "neither"]
_RIGHT = "right"


def add_agreement_tables(
    section: Section,
    data: StudyData,
    grid: CaseGrid,
    chosen: pd.DataFrame,
    pairings: Sequence[Pairing],
) -> list[str]:
    """Answer by answer, option by option, and right by wrong; returns the result in words."""
    if not pairings:
        return []
    options = {str(name): grid.array(column) for name, column in chosen.items() if column.any()}
    if grid.rows["question_type"].iloc[0] == "choice":
        section.body.append(_cross_table(grid, options, pairings))
    frame = _add_two_by_two(section, data, grid, options, pairings, name="options")
    right = (grid.rows["call"] == grid.rows["truth"]).where(
        grid.rows[["call", "truth"]].notna().all(axis=1)
    )
    if right.notna().any():
        _add_two_by_two(section, data, grid, {_RIGHT: grid.array(right)}, pairings, name="right")
    section.methods.append(
        "Each reader's answers under two conditions were cross-tabulated in agreement tables "
        "(Perlmutter et al. 1997). The frequency of each answer was compared by the exact McNemar "
        "(1947) test, with a patient's readings permuted together, and for readers in general by "
        "the method of Obuchowski and Rockette (1995) with the degrees of freedom of Hillis "
        "(2007). P values were adjusted for multiple comparisons within each table (Holm 1979)."
    )
    section.references += [PERLMUTTER_1997, MCNEMAR_1947, references.HOLM_1979]
    section.references += [references.OBUCHOWSKI_ROCKETTE_1995, references.HILLIS_2007]
    return _sentences(data, grid, options, pairings, frame)


def _cross_table(grid: CaseGrid, options: dict[str, Floats], pairings: Sequence[Pairing]) -> Table:
    rows = []
    for each in pairings:
        taken = np.nan_to_num([each.take(values).reshape(2, -1) for values in options.values()])
        counts = (taken[:, 1] @ taken[:, 0].T).astype(int)
        name = grid.name(each.pair.condition)
        rows += [(name, answer, *row) for answer, row in zip(options, counts, strict=True)]
    against = grid.under(each.pair.against for each in pairings)
    frame = pd.DataFrame(rows, columns=["condition", f"answer {against}", *options])
    caption = f"A reader's answer {against} (rows) and with the condition (columns)."
    return Table("agreement", caption, frame, note="Readings on the diagonal agree.")


def _rows(
    grid: CaseGrid, options: dict[str, Floats], pairings: Sequence[Pairing], alpha: float
) -> Iterator[dict[str, object]]:
    readers = {POOLED: slice(None)}
    if len(grid.readers) > 1:
        readers |= {name: slice(index, index + 1) for index, name in enumerate(grid.readers)}
    for each, (answer, values) in ((a, b) for a in pairings for b in options.items()):
        both = each.take(values)
        for reader, own in readers.items():
            first, second = both[:, own]
            cells = [int(np.sum((first == a) & (second == b))) for a in (1, 0) for b in (1, 0)]
            if not sum(cells):
                continue
            row: dict[str, object] = {"reader": reader, "answer": answer}
            row |= {"condition": grid.conditions[each.pair.condition]}
            row |= {"against": grid.conditions[each.pair.against]}
            row |= dict(zip(_CELLS, cells, strict=True))
            row["p_fixed_readers"] = mcnemar(first, second, clusters=grid.clusters).p_exact
            if own == slice(None):
                figures = mrmc.reader_means(first - second, clusters=grid.clusters)
                mean = mrmc.mean_over_readers(figures, scale=(-1, 1))
                row["difference"] = mean.value
                row["p"] = mean.random.p_value() if mean.readers > 1 else row["p_fixed_readers"]
                for scope, suffix in SUFFIXES.items():
                    low, high = np.clip(mean.under(scope).limits(alpha), -1, 1)
                    row |= {f"low{suffix}": low, f"high{suffix}": high}
            yield row


def _add_two_by_two(
    section: Section,
    data: StudyData,
    grid: CaseGrid,
    options: dict[str, Floats],
    pairings: Sequence[Pairing],
    *,
    name: str,
) -> pd.DataFrame:
    """The 2 × 2 tables, a row each: pooled in the body, and each reader's in the appendix."""
    frame = pd.DataFrame(_rows(grid, options, pairings, data.settings.alpha))
    if frame.empty:
        return frame
    for suffix in SUFFIXES.values():
        frame[f"p_holm{suffix}"] = frame.groupby("reader")[f"p{suffix}"].transform(holm)
    pooled, general = frame["difference"].notna(), _is_general(data, grid)
    shown = frame[["reader", "condition", "answer", *_CELLS]]
    shown = shown.assign(condition=frame["condition"].map(grid.name))
    subject = "each answer was given"
    if name == _RIGHT:
        subject, shown = (
            "the answer was correct according to the reference standard",
            shown.drop(columns="answer"),
        )
    own = shown.assign(**{"p": frame["p_fixed_readers"], "Holm p": frame["p_holm_fixed_readers"]})
    own = own[~pooled]
    shown, level = (
        shown[pooled].drop(columns="reader"),
        wording.confidence_level(data.settings.alpha),
    )
    shown["difference"] = frame["difference"].map(wording.fixed)
    for scope, suffix in list(SUFFIXES.items())[: len(grid.readers)]:
        limits = frame.loc[pooled, [f"low{suffix}", f"high{suffix}"]].to_numpy()
        shown[f"{level} CI, {grid.whom(scope)}"] = [wording.interval(*each) for each in limits]
    shown["Holm p"] = frame["p_holm" if general else "p_holm_fixed_readers"]
    formats = dict.fromkeys(("p", "Holm p"), wording.p_value)
    caption = f"Pairs of readings in which {subject} under both conditions, one or neither"
    note = (
        "The difference is in the proportion of readings, with readers weighted equally. The p "
        "values "
    )
    note += "are for readers in general." if general else "are from the exact McNemar test."
    section.body.append(Table(name, f"{caption}.", frame[pooled], formats, shown, note))
    if len(own):
        caption, kept = f"{caption}, for each reader.", frame[~pooled].dropna(axis=1, how="all")
        own = own.sort_values("reader", key=lambda c: c.map(grid.readers.index), kind="stable")
        section.body.append(Table(f"{name}-by-reader", caption, kept, formats, own, appendix=True))
    section.results[name] = frame
    return frame[pooled]


def _is_general(data: StudyData, grid: CaseGrid) -> bool:
    return data.scope == "random" and len(grid.readers) > 1


def _sentences(
    data: StudyData,
    grid: CaseGrid,
    options: dict[str, Floats],
    pairings: Sequence[Pairing],
    frame: pd.DataFrame,
) -> list[str]:
    row, general = frame.iloc[frame["difference"].abs().argmax()], _is_general(data, grid)
    both, only, other, _ = counts = row[_CELLS].to_numpy(int)
    observed = (
        f'The answer "{row["answer"]}" was given in {both + only:,} of '
        f"{wording.count(counts.sum(), 'reading')} {grid.under([row['condition']])} and in "
        f"{both + other:,} {grid.under([row['against']])}"
        f"{'; no other option changed more' * (len(frame) > 2)}."
    )
    differing = frame[frame["p_holm" if general else "p_holm_fixed_readers"] <= data.settings.alpha]
    clauses = [
        f'"{each["answer"]}" was {"more" if each["difference"] > 0 else "less"} frequent '
        f"{grid.under([each['condition']])}"
        for _, each in differing.iterrows()
    ]
    verdict = wording.listed(clauses, most=4) or (
        "no answer was shown to be more or less frequent than with the reference, which does not "
        "demonstrate equivalence"
    )
    same, total = 0, 0
    for each in pairings:
        taken = np.array([each.take(values) for values in options.values()])
        same += int((taken[:, 0] == taken[:, 1]).all(axis=0).sum())
        total += int(each.used[0].sum())
    kept = (
        f"Readers repeated the answer that they gave with the reference in {same:,} of "
        f"{wording.count(total, 'pair')} of readings ({wording.percent(same / total)})."
    )
    return [observed, f"For {grid.whom(data.scope)}, {verdict}.", kept]
