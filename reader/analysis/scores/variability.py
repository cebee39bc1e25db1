"""How much readers differ from one another and from themselves, and whether they drift."""

import math

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.comparison.grid import CaseGrid
from reader.analysis.comparison.means import mean_of_present
from reader.analysis.comparison.tables import p_value_table
from reader.analysis.section import Section, Table
from reader.stats.estimate import Floats
from reader.stats.multiplicity import holm
from reader.stats.reliability import intraclass_correlation
from reader.stats.runs import runs_test

WALD_WOLFOWITZ_1940 = (
    "Wald A, Wolfowitz J. On a test whether two samples are from the same population. Ann Math "
    "Stat 1940;11:147-162."
)


def spread_table(grid: CaseGrid, values: Floats) -> pd.DataFrame:
    """Standard deviations of single readings of one image, pooled over images, by condition.

    Between readers: among different readers' readings, which includes each one's own scatter.
    Within readers: among one reader's repeats. ``agreement`` is the intraclass correlation for
    absolute agreement: the share of the variance that is due to the images.
    """
    condition, reader, case = grid.places
    rows = pd.DataFrame(
        {"reader": reader, "case": case, "image": grid.images[case], "value": values[grid.places]}
    )
    found = []
    for index, name in enumerate(grid.conditions):
        own = rows[condition == index]
        between, within = (
            _pooled_variance(own, ["case"]),
            _pooled_variance(own, ["reader", "image"]),
        )
        found.append(
            (name, math.sqrt(between), math.sqrt(within), intraclass_correlation(values[index]))
        )
    columns = ["condition", "sd_between_readers", "sd_within_readers", "agreement"]
    return pd.DataFrame(found, columns=columns)


def runs_table(grid: CaseGrid, values: Floats) -> pd.DataFrame:
    """Each reader's runs of answers above and below what the image and condition would predict."""
    residuals = values - mean_of_present(values, axis=0)
    residuals -= mean_of_present(residuals, axis=2)[..., None]
    timed = grid.rows["trial"].notna().to_numpy()
    in_order, reader = residuals[grid.places][timed], grid.places[1][timed]
    found = []
    for index, name in enumerate(grid.readers):
        own = in_order[(reader == index) & (np.abs(in_order) > 1e-9)]
        test = runs_test(own > 0)
        found.append((name, len(own), test.runs, test.expected, test.p))
    table = pd.DataFrame(found, columns=["reader", "readings", "runs", "expected", "p"])
    return table.assign(p_holm=holm(table["p"]))


def add_variability(
    section: Section, grid: CaseGrid, values: Floats, *, name: str, alpha: float
) -> None:
    """The table of variability and the runs tests, where the readings allow them."""
    spread, runs = spread_table(grid, values), runs_table(grid, values)
    section.results.update(variability=spread, runs=runs)
    shown = spread.drop(columns="agreement").dropna(axis=1, how="all")
    if shown.shape[1] > 1:
        note = "Standard deviations are of single readings of the same image."
        if "sd_within_readers" not in shown:
            note += " No reading was repeated, so variability within readers is not known."
        shown = shown.rename(columns=lambda column: column.replace("sd_", "SD "))
        shown["condition"] = shown["condition"].map(grid.name)
        caption = f"Variability of the {name}."
        table = Table("variability", caption, spread, shown=shown, note=note, appendix=True)
        section.body.append(table)
    if runs["p"].isna().all():
        return
    if drifting := list(runs.loc[runs["p_holm"] <= alpha, "reader"]):
        section.body.append(
            "The runs test found drift over time, as from learning or fatigue, in "
            f"{wording.readers(drifting)}."
        )
    caption = (
        "Runs of answers above and below the reader's usual answer for the image and condition."
    )
    note = "" if drifting else "No reader showed drift over time."
    section.body.append(p_value_table("runs", caption, runs, note=note))
    section.methods.append(
        "Drift over time was tested with an exact runs test for each reader (Wald and Wolfowitz "
        "1940)."
    )
    section.references.append(WALD_WOLFOWITZ_1940)


def _pooled_variance(rows: pd.DataFrame, keys: list[str]) -> float:
    groups = rows.groupby(keys)["value"]
    df = len(rows) - groups.ngroups
    return float(((rows["value"] - groups.transform("mean")) ** 2).sum()) / df if df else math.nan
