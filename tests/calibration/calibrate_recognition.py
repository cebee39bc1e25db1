"""How often does a recognition study find a difference between two codecs?

Log rates have SDs of 0.2 between readers, 0.4 between cases, 0.1 for a case's own codec effect and
0.25 between trials. A reader's own codec effect is 0 or 0.1; with it, codecs that are alike for
readers in general do differ for these readers.
"""

import numpy as np

from reader.analysis.comparison.grid import CaseGrid
from reader.analysis.data import StudyData
from reader.stats.mrmc import mean_over_readers, reader_means
from tests.analysis.stops import stop_table

STUDIES = 1000
DESIGNS = {
    "4 readers": {},
    "4 readers; a quarter of trials not stopped": {"end": 0.14},
    "8 readers": {"readers": 8},
    "8 readers who differ in their codec effect": {"readers": 8, "varying": 0.1},
}


def _shares_found(options, rng):
    """Of four codecs in 40 cases, the second is like the first and the third needs 0.8 of it."""
    tables = [stop_table(rng, [1, 1, 0.8, 1], **options) for _ in range(STUDIES)]
    grid, found = CaseGrid.of(StudyData.from_frames({"responses": tables[0]}).responses), []
    for table in tables:
        # As ``Stops.compared`` does, without the tables that take nearly all of its time.
        figures = reader_means(grid.array(np.log(table["stop_bpp"])), clusters=grid.clusters)
        means = [mean_over_readers(figures[codec] - figures[0]) for codec in (1, 2)]
        found.append(
            [each.p_value() <= 0.05 for mean in means for each in (mean.fixed, mean.random)]
        )
    return np.mean(found, axis=0)


def run():
    rng = np.random.default_rng(0)
    print(
        "| Design | Ratio 1: these readers | in general | Ratio 0.8: these readers | in general |"
    )
    print("|---|---|---|---|---|")
    for name, options in DESIGNS.items():
        shares = " | ".join(f"{100 * share:.0f} %" for share in _shares_found(options, rng))
        print(f"| {name} | {shares} |", flush=True)
