"""The reported F tests and differences of every design, against values from outside our engine.

The expected values take the slow route of Obuchowski and Rockette (1995) and Hillis (2007, 2014):
a figure of merit for each reader and condition, computed again without each patient, the full
covariance matrix, and mean squares from statsmodels. Nothing here needs ../shared.
"""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

from reader.analysis.load import with_algorithm
from reader.analysis.roc import calls, report
from reader.analysis.scores import report as scores
from reader.stats import mrmc
from tests.analysis.detection.studies import plain_roc, score_rows, study

CASES = 24
DESIGNS = {
    "crossed": lambda rows: rows,
    "two images per patient": lambda rows: rows.assign(patient=(rows["case"] // 2).astype(str)),
    "split plot": lambda rows: rows[rows["case"] // 12 == rows["reader"].astype(int) % 2],
    "cases nested in readers": lambda rows: own_cases(rows, "reader"),
    "cases nested in treatments": lambda rows: own_cases(rows, "codec"),
}


def ratings(conditions=3, readers=4):
    """Every term of the model is large, so that leaving one out changes the result."""
    generator, shape = np.random.default_rng(2), (conditions, readers, CASES)
    condition, reader, case = (index.ravel() for index in np.indices(shape))
    skill = 1 + 0.3 * condition + 0.5 * generator.normal(size=shape[:2])[condition, reader]
    shared = generator.normal(size=(conditions, CASES))[condition, case]
    latent = case % 2 * skill + shared + 0.7 * generator.normal(size=case.size)
    table = pd.DataFrame({"treatment": condition.astype(str), "reader": reader.astype(str)})
    rows = plain_roc(table.assign(case=case, truth=case % 2, rating=latent.round()))
    return rows.assign(patient=rows["image"])


def own_cases(rows, column):
    names = rows[column] + "." + rows["image"]
    return rows.assign(image=names, patient=names)


def auc(truth, response):
    return (1 + np.sign(response[truth == 1, None] - response[truth == 0])).mean() / 2


def sensitivity(truth, response):
    return (response[truth == 1] >= 1).mean()


class Cells:
    """A figure for each condition and reader, and the jackknife covariances of these."""

    def __init__(self, rows, figure):
        patients, found, left_out = rows["patient"].unique(), [], []
        for (condition, reader), own in rows.groupby(["condition", "reader"]):
            truth, response, patient = (own[c].to_numpy() for c in ("truth", "response", "patient"))
            found.append((condition, reader, figure(truth, response)))
            left_out.append([figure(truth[patient != p], response[patient != p]) for p in patients])
        self.table = pd.DataFrame(found, columns=["t", "r", "y"])
        self.patients = len(patients)
        covariance = (self.patients - 1) * np.cov(left_out, bias=True)
        t, r = (np.equal.outer(*[pd.factorize(self.table[c])[0]] * 2) for c in "tr")
        self.error, self.cov1, self.cov2, self.cov3 = (
            covariance[where].mean() if where.any() else np.nan
            for where in (t & r, ~t & r, t & ~r, ~t & ~r)
        )

    def mean_squares(self, formula):
        table = anova_lm(ols(formula, self.table).fit())
        return (*table.loc["t", ["mean_sq", "df"]], *table.loc["Residual", ["mean_sq", "df"]])

    def crossed(self, *, of_means=False):
        """(F, df, error df) for readers in general, for these readers, and for these cases."""
        between, df, interaction, error_df = self.mean_squares("y ~ t + r")
        readers, shared = self.table["r"].nunique(), self.cov2 - self.cov3
        general = interaction + readers * max(shared, 0)
        fixed = self.error - self.cov1 + (readers - 1) * (shared if of_means else max(shared, 0))
        return (
            (between / general, df, error_df * (general / interaction) ** 2),
            (between / fixed, df, df * (self.patients - 1) if of_means else np.inf),
            (between / interaction, df, error_df),
        )

    def nested(self):
        """The same for readers in general and for these readers, if each reads one condition."""
        between, df, within, error_df = self.mean_squares("y ~ t")
        sizes = self.table["t"].value_counts()
        size = (sizes.sum() - (sizes**2).sum() / sizes.sum()) / df
        shared = size * (self.cov2 - self.cov3)
        assert shared > 0
        return (
            (between / (within + shared), df, error_df * (1 + shared / within) ** 2),
            (between / (self.error - self.cov2 + shared), df, np.inf),
        )


def p_of(statistic, df, error_df):
    if np.isinf(error_df):
        return stats.chi2.sf(df * statistic, df)
    return stats.f.sf(statistic, df, error_df)


def assert_tests(found, expected):
    for test, each in zip(found, expected, strict=False):
        assert (test.statistic, test.df, test.df_error, test.p) == pytest.approx(
            (*each, p_of(*each))
        )


def assert_difference(row, expected):
    """A difference of two conditions is their F test, as a t test."""
    for suffix, (statistic, _, error_df) in zip(("", "_fixed_readers"), expected, strict=False):
        reach = stats.t.ppf(0.975, error_df) * abs(row["difference"]) / np.sqrt(statistic)
        limits = np.array([-reach, reach]) + row["difference"]
        assert [row[key + suffix] for key in ("p", "low", "high")] == pytest.approx(
            [p_of(statistic, 1, error_df), *limits]
        )


def assert_differences(results, rows, figure, model):
    assert len(results["differences"]) >= 2
    for _, row in results["differences"].iterrows():
        cells = Cells(rows[rows["condition"].isin([row["condition"], row["against"]])], figure)
        means = cells.table.groupby("t")["y"].mean()
        assert row["difference"] == pytest.approx(means[row["condition"]] - means[row["against"]])
        assert_difference(row, model(cells))


def results_of(rows, module=report, **settings):
    return module.analyse(study({"responses": rows}, **settings))[0].results


@pytest.mark.parametrize("design", DESIGNS)
def test_areas(design):
    rows = DESIGNS[design](ratings())
    results, expected = results_of(rows), Cells(rows, auc).crossed()
    assert_tests([results["test"], results["test_fixed_readers"]], expected)
    assert results["tests"].iloc[-1][["F", "df", "df_error"]].tolist() == pytest.approx(expected[2])
    assert_differences(results, rows, auc, Cells.crossed)


def test_one_area_has_hillis_degrees_of_freedom():
    rows = ratings()
    for _, row in results_of(rows)["areas"].iterrows():
        cells = Cells(rows[rows["condition"] == row["condition"]], auc)
        between = cells.table["y"].var()
        total = between + 4 * max(cells.cov2, 0)
        assert [row["standard_error"], row["hillis_df"]] == pytest.approx(
            [np.sqrt(total / 4), 3 * (total / between) ** 2]
        )


def test_sensitivity():
    rows = ratings()
    results, diseased = results_of(rows, calls, positive_from=1), rows[rows["truth"] == 1]
    expected = Cells(diseased, sensitivity).crossed(of_means=True)
    assert_tests([results["test"], results["test_fixed_readers"]], expected)
    assert_differences(results, diseased, sensitivity, lambda cells: cells.crossed(of_means=True))


@pytest.mark.parametrize("sizes", [(3, 3, 3), (2, 3, 4)])
def test_readers_nested_in_treatments(sizes):
    rows = ratings()
    rows = rows[rows["reader"].astype(int) < np.take(sizes, rows["codec"].astype(int))]
    rows = rows.assign(reader=rows["codec"] + rows["reader"])
    results = results_of(rows)
    assert_tests([results["test"], results["test_fixed_readers"]], Cells(rows, auc).nested())
    assert_differences(results, rows, auc, Cells.nested)


def test_groups_of_readers():
    rows = ratings(2, 5)
    group = np.where(rows["reader"] < "2", "junior", "senior")
    # Each group takes the ratings of another condition, so that its members share case effects.
    own = rows[(rows["codec"] == "0") == (group == "junior")]
    own = own.assign(reader_group=group[own.index], codec="0", condition="0")
    row = results_of(own)["groups"].iloc[0]
    assert_difference(row, Cells(own.assign(condition=own["reader_group"]), auc).nested())


def test_an_algorithm_against_readers():
    """The algorithm's ratings stand beside each reader's, as a second treatment."""
    rows = ratings(1, 5)
    (section,) = report.analyse(with_algorithm(study({"responses": rows}), "0"))
    alone, others = rows[rows["reader"] == "0"], rows[rows["reader"] != "0"]
    both = pd.concat([others, *(alone.assign(reader=name, condition="AI") for name in "1234")])
    assert_difference(section.results["differences"].iloc[0], Cells(both, auc).crossed())


@pytest.mark.parametrize("kind", ["opinion", "ranking"])
def test_scores_and_ranks(kind):
    generator = np.random.default_rng(0)
    rows = score_rows(generator, "opinion", images=12, shifts=(-0.3, -0.6))
    suits = generator.integers(-1, 2, (3, 12))[rows["level_number"], rows["image_number"]]
    rows = rows.assign(response=(rows["response"] + suits).clip(1, 5), truth=np.nan)
    if kind == "ranking":
        ranks = (-rows["response"]).groupby([rows["reader"], rows["image"]]).rank(method="first")
        rows = rows.assign(task=kind, kind=kind, purpose="", response=ranks)
    results = results_of(rows, scores)

    def mean(_, response):
        return response.mean()

    expected = Cells(rows, mean).crossed(of_means=True)
    assert_tests([results["anova"], results["anova_fixed_readers"]], expected)
    if kind == "opinion":
        assert_differences(results, rows, mean, lambda cells: cells.crossed(of_means=True))


@pytest.mark.parametrize(
    ("areas", "covariances", "published", "tolerance"),
    [
        pytest.param(
            [
                [0.91964573, 0.85877617, 0.90386473, 0.97310789, 0.82979066],
                [0.94782609, 0.90531401, 0.92173913, 0.99935588, 0.92995169],
            ],
            (0.00080229, 0.00034661, 0.00034407, 0.00023903),
            (4.46, 15.26, 0.0517),
            1e-3,
            id="Van Dyke's data in OR-DBM MRMC 2.51, from inst/Iowa/VanDyke.txt of RJafroc 2.1.3",
        ),
        pytest.param(
            [
                [0.76027037, 0.84061915, 0.81715239, 0.81530899, 0.82783240],
                [0.64258544, 0.70499766, 0.75184340, 0.77244265, 0.68369616],
            ],
            (0.00110804338, 0.00029923506, 0.00057182110, 0.00027513420),
            (10.298825, 24.702758, 0.00366858),
            1e-5,
            id="wAFROC of dataset01, from the stored test results of RJafroc 2.1.3",
        ),
    ],
)
def test_published_areas_and_covariances_give_the_published_test(
    areas, covariances, published, tolerance
):
    """``covariances`` are Var, Cov1, Cov2 and Cov3; ``published`` is F, Hillis's df and p."""
    cells = list(product(range(2), range(5)))
    matrix = [[covariances[(t != u) + 2 * (r != s)] for u, s in cells] for t, r in cells]
    figures = mrmc.ReaderFigures(np.array(areas), np.linalg.cholesky(matrix).reshape(2, 5, -1), 100)
    test, difference = mrmc.omnibus(figures), mrmc.mean_over_readers(figures[0] - figures[1]).random
    assert (test.statistic, test.df_error, test.p) == pytest.approx(published, rel=tolerance)
    assert (difference.freedom, difference.p_value()) == pytest.approx(published[1:], rel=tolerance)
