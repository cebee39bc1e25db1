"""iMRMC's U-statistic result, beside the Obuchowski-Rockette one."""

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.comparison.grid import Flags
from reader.analysis.roc.areas import AreaStudy
from reader.analysis.section import Section, Table
from reader.stats.estimate import Floats
from reader.stats.u_statistics import Moments, UStatistic

GALLAS_2009 = (
    "Gallas BD, Bandos A, Samuelson FW, Wagner RF. A framework for random-effects ROC analysis: "
    "biases with the bootstrap and other variance estimators. Commun Stat Theory Methods "
    "2009;38:2586-2603."
)
MOST_PAIRS = 2_000_000_000
"""Of a normal and a diseased case, over all readers and conditions."""


def add_u_statistics(
    section: Section, study: AreaStudy, ratings: Floats, truth: Flags, *, alpha: float
) -> None:
    """Each condition's figure and each difference from the reference, from all first readings."""
    grid = study.grid
    first = np.unique(grid.images, return_index=True)[1]
    ratings, truth = ratings[..., first], truth[first]
    if len(grid.readers) < 2 or truth.all() or not truth.any():
        return
    if ratings[..., truth].size * int((~truth).sum()) > MOST_PAIRS:
        section.notes.append("The study is too large for the U-statistic analysis.")
        return
    moments = Moments.of(ratings, truth)
    found = [(name, "", moments.area(index)) for index, name in enumerate(grid.conditions)]
    for each in (each for each in study.pairings if each.pair.primary):
        sides = each.pair.condition, each.pair.against
        difference = moments.difference(*sides)
        if each.design == "standalone":
            difference = Moments.of(each.take(ratings, first), truth).difference(0, 1)
        found.append((grid.conditions[sides[0]], grid.conditions[sides[1]], difference))
    frame = pd.DataFrame([_row(*each, alpha) for each in found])
    if frame["low"].isna().all():
        return
    shown = pd.DataFrame(
        {
            "condition": [" minus ".join(map(grid.name, filter(None, each[:2]))) for each in found],
            study.name: [wording.fixed(value, 3) for value in frame["estimate"]],
            f"{wording.confidence_level(alpha)} CI": [
                wording.interval(low, high, 3) for low, high in frame[["low", "high"]].to_numpy()
            ],
            "degrees of freedom": [wording.fixed(value, 1) for value in frame["df"]],
            "p": frame["p"].map(wording.p_value).mask(frame["against"] == "", ""),
        }
    )
    note = (
        "For readers in general, with unadjusted p values. It uses every first reading, paired or "
        "not, and a reader with more readings has more weight. The conclusions are not based on "
        "it."
    )
    if len(first) > grid.patients:
        note += (
            " It treats images of the same patient as independent, so it may overstate precision."
        )
    caption = f"The {study.name} by U-statistics, as calculated by iMRMC."
    section.body.append(Table("u-statistics", caption, frame, shown=shown, note=note))
    section.results["u_statistics"] = frame
    section.methods.append(
        "The U-statistic analysis of iMRMC (Gallas et al. 2009) was given for comparison."
    )
    section.references.append(GALLAS_2009)


def _row(condition: str, against: str, found: UStatistic, alpha: float) -> dict[str, object]:
    low, high = np.clip(found.estimate.limits(alpha), -1 if against else 0, 1)
    return {
        "condition": condition,
        "against": against,
        "estimate": found.value,
        "variance": found.variance,
        "df": found.freedom,
        "low": low,
        "high": high,
        "p": found.estimate.p_value() if against else np.nan,
    }
