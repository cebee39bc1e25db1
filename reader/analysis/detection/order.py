"""Learning and fatigue: did it matter when an image was seen?"""

import pandas as pd

from reader.analysis import wording
from reader.analysis.comparison.tables import p_value_table
from reader.analysis.detection.levels import FILE_NAMES, MCNEMAR_1947
from reader.analysis.detection.readings import MEASURES, POOLED, DetectionCounts
from reader.analysis.section import Section
from reader.stats.mcnemar import mcnemar
from reader.stats.multiplicity import holm
from reader.stats.regression import order_slopes

BELL_MCCAFFREY_2002 = (
    "Bell RM, McCaffrey DF. Bias reduction in standard errors for linear regression with "
    "multi-stage samples. Survey Methodology 2002;28:169-181."
)
ORDERS = ("page", "session")


def add_order_effects(section: Section, readings: DetectionCounts, *, alpha: float) -> None:
    """McNemar's test within sessions, and the regression on page and session."""
    learning, slopes = learning_table(readings), order_table(readings, alpha=alpha)
    section.results.update(learning=learning, order=slopes)
    names = {name: MEASURES[key] for key, name in FILE_NAMES.items()}
    named = slopes.assign(measure=slopes["measure"].map(names))
    found = [
        f"{'the readers together' if row['reader'] == POOLED else 'reader ' + row['reader']} did "
        f"{'better' if row['only_second'] > row['only_first'] else 'worse'} at the second "
        "presentation of an image in a session"
        for _, row in learning[learning["p_holm"] <= alpha].iterrows()
    ] + [
        f"{row['measure']} {'rose' if row['slope'] > 0 else 'fell'} from {row['order']} to "
        f"{row['order']}"
        for _, row in named[named["p_holm"] <= alpha].iterrows()
    ]
    sentences = [f"There was an effect of reading order: {wording.listed(found)}."] if found else []
    if not found and (len(learning) or slopes["p"].notna().any()):
        sentences.append("No effect of learning or fatigue was shown.")
    if learning.empty:
        sentences.append(
            "No image was shown twice in a session, so there is no test within sessions."
        )
    if slopes["p"].isna().any():
        sentences.append(
            "The slope on page or session order is not tested where that order is unknown or "
            "confounded with the level, or where the readings do not vary."
        )
    section.body.append(" ".join(sentences))
    if len(learning):
        caption = (
            "Learning: images read perfectly at only their first or second presentation in a "
            "session."
        )
        section.body.append(p_value_table("learning", caption, learning))
        section.methods.append(
            "Learning within a session was tested with McNemar's (1947) exact test on the first "
            "and second presentation of each image."
        )
        section.references.append(MCNEMAR_1947)
    if slopes["slope"].notna().any():
        caption = "Change per page and per session, adjusted for reader, image and level."
        section.body.append(p_value_table("order", caption, slopes, shown=named))
        section.methods.append(
            "Sensitivity and PPV were regressed on page and session order, adjusting for level "
            "and for each reader's mean on each image, with errors clustered by patient (Bell and "
            "McCaffrey 2002)."
        )
        section.references.append(BELL_MCCAFFREY_2002)


def learning_table(readings: DetectionCounts) -> pd.DataFrame:
    """For all readers and for each: McNemar's test of an image's first two sights in a session."""
    grid = readings.grid
    _, reader, case = grid.places
    rows = grid.rows[["session", "page"]].assign(
        reader=reader,
        image=grid.images[case],
        cluster=grid.clusters[case],
        perfect=readings.perfect[grid.places],
    )
    keys = ["reader", "session", "image"]
    rows = rows.dropna(subset="session").sort_values("page", kind="stable")
    sight = rows.groupby(keys).cumcount()
    pairs = rows[sight == 0].merge(rows[sight == 1], on=[*keys, "cluster"], suffixes=("", "_later"))
    groups = [(name, pairs[pairs["reader"] == i]) for i, name in enumerate(grid.readers)]
    found = []
    for name, group in [(POOLED, pairs), *groups] if len(groups) > 1 else groups:
        if len(group):
            test = mcnemar(group["perfect"], group["perfect_later"], clusters=group["cluster"])
            found.append((name, len(group), test.only_first, test.only_second, test.p_exact))
    table = pd.DataFrame(found, columns=["reader", "pairs", "only_first", "only_second", "p"])
    return table.assign(p_holm=holm(table["p"]))


def order_table(readings: DetectionCounts, *, alpha: float) -> pd.DataFrame:
    """Each measure's slope on page and on session."""
    grid = readings.grid
    condition, reader, case = grid.places
    found = []
    for key, measure in FILE_NAMES.items():
        slopes = order_slopes(
            readings.measure(key)[grid.places],
            grid.rows[list(ORDERS)].to_numpy(float),
            conditions=condition,
            blocks=reader * len(grid.images) + grid.images[case],
            clusters=grid.clusters[case],
        )
        for order, slope in zip(ORDERS, slopes, strict=True):
            found.append((measure, order, slope.value, *slope.limits(alpha), slope.p_value()))
    table = pd.DataFrame(found, columns=["measure", "order", "slope", "low", "high", "p"])
    return table.assign(p_holm=holm(table["p"]))
