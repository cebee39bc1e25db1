"""Whether readers find as many abnormalities as one another."""

import numpy as np
import pandas as pd

from reader.analysis import references, wording
from reader.analysis.comparison.methods import FRIEDMAN_1937
from reader.analysis.comparison.sections import new_section
from reader.analysis.data import ORIGINAL, in_order
from reader.analysis.section import Section, Table
from reader.stats.chi_square import TOP_CATEGORY, friedman, homogeneity


def homogeneity_sections(labels: list[str], read: pd.DataFrame) -> list[Section]:
    """Cosman's table of abnormalities found on the originals."""
    originals = read[(read["codec"] == ORIGINAL) & (read["value"] >= 0)]
    if originals["reader"].nunique() < 2:
        return []
    marks = originals.pivot_table("value", "image", "reader", aggfunc="first")
    marks = marks[in_order(marks.columns)]
    found = marks.clip(upper=TOP_CATEGORY).round().to_numpy().T
    counts = (found[..., None] == np.arange(TOP_CATEGORY + 1)).sum(axis=1)
    table = pd.DataFrame(
        counts, columns=[*map(str, range(TOP_CATEGORY)), f"{TOP_CATEGORY} or more"]
    )
    table.insert(0, "reader", list(marks.columns))
    plain, paired = homogeneity(counts), friedman(marks.to_numpy())
    section = new_section("homogeneity", "Findings by reader", labels)
    section.appendix = True
    section.body += [
        "All readers marked the same number of findings on every original."
        if plain.df == 0 and paired.df == 0
        else "Cosman's test for a difference between readers in the number of findings gave "
        f"chi-square = {wording.fixed(plain.statistic)} on {plain.df} degrees of freedom, "
        f"{wording.p_phrase(plain.p)}. This test ignores the fact that they read the same "
        "images, and so has low power. Friedman's test accounts for this, and gave "
        f"{wording.p_phrase(paired.p)} on the "
        f"{wording.count(len(marks.dropna()), 'original')} that all of them read.",
        Table("counts", "Originals by the number of findings marked on them.", table),
    ]
    section.results.update(counts=table, chi_square=plain, friedman=paired)
    section.methods.append(
        "Readers' numbers of findings on the originals were compared by the chi-square test "
        "(Cosman et al. 1994) and Friedman's (1937) test."
    )
    section.references += [references.COSMAN_1994, FRIEDMAN_1937]
    return [section]
