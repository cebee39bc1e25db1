"""What the grades of a matching task measure, and how a report speaks of that."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from reader.analysis.flicker import citations
from reader.analysis.flicker.resolution import VISIBLE_LOSS, resolution_loss
from reader.stats.estimate import Floats
from reader.tasks.declarations import MAX_GRADES, TaskOutcome


@dataclass(frozen=True, kw_only=True)
class MatchScale:
    """A match is the number in a ``column`` of the answers. Its mean is reported as ``key``."""

    column: str
    key: str
    bounds: tuple[float, float]
    score: Callable[[pd.DataFrame], pd.Series]
    """As in ``Answers``: 1 for a match to the unaltered grade."""
    loss: Callable[[ArrayLike], Floats]
    """What the regression takes: 0 for a match to the unaltered grade."""
    from_loss: Callable[[Floats], Floats]
    visible_loss: float
    """A smaller loss is not fitted, and is not held against a reader in a control."""

    decimals: int
    log_ticks: tuple[float, ...] = ()
    margin: float
    """The room beyond the worst match in a figure, as a loss."""

    method: citations.MethodText
    heading: str
    axis_label: str
    score_name: str
    loss_name: str
    formula: str
    direction: str
    detection: str
    visible_clause: str
    match_clause: str
    table_caption: str
    figure_caption: str

    def clearly_degraded(self, rows: pd.DataFrame) -> pd.Series:
        """Which matches lie beyond ``visible_loss``."""
        return pd.Series(self.loss(rows[self.column]) > self.visible_loss, index=rows.index)


SCALES = {
    TaskOutcome.BLUR_GRADE: MatchScale(
        column="resolution_percent",
        key="resolution_percent",
        bounds=(0, 100),
        score=lambda rows: rows["resolution_percent"] / 100,
        loss=resolution_loss,
        from_loss=lambda loss: 100 / 10**loss,
        visible_loss=-math.log10(VISIBLE_LOSS),
        decimals=0,
        log_ticks=(2, 5, 10, 25, 50, 100),
        margin=0.1,
        method=citations.BLUR,
        heading="Resolution (%)",
        axis_label="Matched resolution (%)",
        score_name="Matched resolution",
        loss_name="loss of resolution",
        formula="log(100 ÷ resolution)",
        direction="fall",
        detection="matched a blurred grade",
        visible_clause="lost a tenth of their resolution",
        match_clause="{share} of the resolution of {reference}",
        table_caption="Mean two-dimensional resolution of the matching blur grade, at each level.",
        figure_caption="Matched resolution against compression, both logarithmic. Dot area is "
        "proportional to the number of matches; each reader's line meets 100 % "
        "at that reader's x-intercept.",
    ),
    TaskOutcome.NOISE_GRADE: MatchScale(
        column="value",
        key="grade",
        bounds=(1, MAX_GRADES),
        score=lambda rows: (rows["value"] <= 1).astype(float),
        loss=lambda grades: np.asarray(grades, dtype=float) - 1,
        from_loss=lambda loss: loss + 1,
        visible_loss=0.5,
        decimals=1,
        margin=0.6,
        method=citations.NOISE,
        heading="Grade",
        axis_label="Matched grade of noise",
        score_name="Matches to the noise-free grade",
        loss_name="loss of quality",
        formula="the grade minus 1",
        direction="rise",
        detection="matched a noisy grade",
        visible_clause="lay more than half a grade above the controls",
        match_clause="{reference} with no added noise in {share} of the trials",
        table_caption="Mean matching grade of noise, at each level. Grade 1 has no added noise.",
        figure_caption="Matched grade of noise against compression. Dot area is proportional "
        "to the number of matches; each reader's line meets grade 1 at that "
        "reader's x-intercept.",
    ),
}
