"""Areas and their tests against the stored output of other programs, and by brute force."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reader.stats import mrmc
from reader.stats.auc import roc_areas, wafroc_areas
from reader.stats.curves import froc_curve, mean_curve, roc_curve
from tests.analysis.detection.studies import reference


def ratings_of(table, case, treatments):
    wide = table.pivot(index=["treatment", "reader"], columns=case, values="rating")
    return np.stack([wide.loc[name].to_numpy(float) for name in treatments])


def free_response(name):
    truth, marks = reference(f"{name}_truth.csv"), reference(f"{name}_marks.csv")
    sites = pd.MultiIndex.from_frame(truth[["case", "lesion"]])
    wide = marks.pivot_table("rating", ["treatment", "reader"], ["case", "lesion"], aggfunc="max")
    ratings = wide.reindex(columns=sites).fillna(-np.inf).to_numpy().reshape(2, -1, len(truth))
    lesion = truth["lesion"].to_numpy() > 0
    return wafroc_areas(
        ratings[..., lesion],
        ratings[..., ~lesion],
        truth["case"][lesion],
        weights=truth["weight"][lesion],
    )


def printed(value):
    """Equal to the digits that were published, and to no more than ten decimals."""
    if isinstance(value, list):
        return [printed(each) for each in value]
    decimals = len(np.format_float_positional(value).split(".")[1])
    return pytest.approx(value, abs=0.6 * 10.0 ** -min(decimals, 10))


def check(figures, expected):
    test, difference = mrmc.omnibus(figures), mrmc.mean_over_readers(figures[0] - figures[1]).random
    found = mrmc.variance_components(figures) | {
        "fom": figures.values.tolist(),
        "F": test.statistic,
        "ddf": test.df_error,
        "p": test.p,
        "diff": difference.value,
        "se": difference.standard_error,
        "ci": list(difference.limits()),
    }
    assert {"F", "ddf", "p"} <= expected.keys()
    for key in found.keys() & expected.keys():
        assert found[key] == printed(expected[key]), key
    assert difference.p_value() == pytest.approx(test.p)
    for index, single in enumerate(expected.get("single_treatment", ())):
        mean = mrmc.mean_over_readers(figures[index]).random
        assert [mean.value, mean.standard_error, mean.freedom, *mean.limits()] == printed(
            list(single.values())
        )


@pytest.fixture(scope="module")
def van_dyke():
    table = reference("vandyke.csv")
    return ratings_of(table, "case", ["1", "2"]), table.groupby("case")["truth"].first()


@pytest.mark.parametrize("covariance", ["jackknife", "delong"])
@pytest.mark.parametrize("source", ["published", "recomputed"])
def test_van_dyke(van_dyke, covariance, source):
    expected = reference("mrmc_roc_expected.json")["vandyke"][covariance][source]
    check(roc_areas(*van_dyke, covariance=covariance), expected)


def test_van_dyke_with_readers_or_cases_fixed(van_dyke):
    expected = reference("mrmc_roc_expected.json")["vandyke"]["jackknife"]["published"]
    readers, cases = expected["fixed_readers"], expected["fixed_cases"]
    test = mrmc.omnibus(roc_areas(*van_dyke), scope="fixed")
    assert [test.statistic, test.p] == printed([readers["chi2"], readers["p"]])
    figures = roc_areas(*van_dyke)
    fixed = mrmc.mean_over_readers(figures[0] - figures[1]).fixed
    assert [fixed.standard_error, fixed.p_value(), list(fixed.limits())] == printed(
        [readers["se"], readers["p"], readers["ci"]]
    )
    test = mrmc.omnibus(roc_areas(*van_dyke), fixed_cases=True)
    assert [test.statistic, test.df_error, test.p] == printed([cases["F"], 4, cases["p"]])


@pytest.mark.parametrize(
    "design",
    ["cases_nested_in_reader", "cases_nested_in_treatment", "sensitivity_rating_at_least_3"],
)
def test_van_dyke_in_other_designs(van_dyke, design):
    ratings, truth = van_dyke[0], van_dyke[1].to_numpy() == 1
    if design.startswith("sensitivity"):
        figures = mrmc.reader_means(1.0 * (ratings[..., truth] >= 3))
    else:
        group = np.indices(ratings.shape)[int(design.endswith("reader"))]
        parts = [np.where(group == each, ratings, np.nan) for each in np.unique(group)]
        figures = roc_areas(np.concatenate(parts, axis=-1), np.tile(truth, len(parts)))
    check(figures, reference("vandyke_more_expected.json")["published"][design])


@pytest.mark.parametrize("design", ["clustered_by_slide", "units_independent"])
@pytest.mark.parametrize("scanner", "ABCD")
def test_clustered_mitoses(design, scanner):
    table = reference("clustered_roc_mitosis.csv")
    cells = table.groupby("unit").first()
    figures = roc_areas(
        ratings_of(table, "unit", ["microscope", f"scanner.{scanner}"]),
        cells["truth"],
        clusters=cells["cluster"] - 1 if design == "clustered_by_slide" else None,
        covariance="delong",
    )
    expected = reference("clustered_roc_expected.json")[design][f"microscope_vs_scanner.{scanner}"]
    check(figures, expected["published"])
    if scanner == "A":
        rows = figures.influence.reshape(10, -1)
        assert rows @ rows.T == pytest.approx(np.array(expected["published"]["covariance"]))


def test_wafroc_of_two_mammography_treatments():
    expected = reference("froc_expected.json")["froc_tony"]["wafroc_jackknife"]["published"]
    check(free_response("froc_tony"), expected)


def test_wafroc_with_unequal_weights():
    expected = reference("froc_expected.json")["froc_toy"]["wafroc_jackknife"]
    figures = free_response("froc_toy")
    check(figures, expected["recomputed"])
    left_out = figures.values[..., None] - figures.influence / np.sqrt(7 / 8)
    normals_first = np.roll(left_out, 3, axis=-1)
    assert normals_first == pytest.approx(np.array(expected["published"]["leave_one_out_fom"]))


@given(st.integers(0, 10**6))
def test_jackknife_equals_leaving_out_each_patient(seed):
    generator = np.random.default_rng(seed)
    truth, patient = np.arange(24) % 2 == 1, generator.permutation(24) // 3
    ratings = generator.integers(0, 4, (1, 2, 24)).astype(float)
    ratings[0, 1, generator.integers(24, size=3)] = np.nan

    def area(own, kept):
        up, down = (own[kept & ~np.isnan(own) & side] for side in (truth, ~truth))
        return np.mean(np.sign(up[:, None] - down)) / 2 + 0.5

    figures = roc_areas(ratings, truth, clusters=patient)
    left = np.array([[area(own, patient != k) for k in range(8)] for own in ratings[0]])
    assert figures.values[0] == pytest.approx([area(own, patient >= 0) for own in ratings[0]])
    covariance = figures.influence[0] @ figures.influence[0].T
    assert covariance == pytest.approx(7 * np.cov(left, bias=True))


def test_delong_covariance_equals_that_of_the_placement_values():
    ratings, truth = np.random.default_rng(0).integers(0, 5, (3, 25)) * 1.0, np.arange(25) < 9
    wins = (1 + np.sign(ratings[:, truth, None] - ratings[:, None, ~truth])) / 2
    expected = np.cov(wins.mean(axis=2)) / 9 + np.cov(wins.mean(axis=1)) / 16
    figures = roc_areas(ratings, truth, covariance="delong")
    assert figures.influence @ figures.influence.T == pytest.approx(expected)


def test_curves_enclose_the_empirical_area(van_dyke):
    ratings, truth = van_dyke[0][0], van_dyke[1].to_numpy() == 1
    curves = [roc_curve(own[truth], own[~truth]) for own in ratings]
    areas = roc_areas(*van_dyke).values[0]
    assert [np.trapezoid(y, x) for x, y in curves] == pytest.approx(areas)
    x, y = mean_curve(curves)
    assert np.trapezoid(y, x) == pytest.approx(areas.mean())


def test_froc_curve_by_hand():
    lesions, false = np.array([3, 1, -np.inf, 3, np.nan]), np.array([2.0, 1, 1])
    x, y = froc_curve(lesions, false, readings=2)
    assert (x.tolist(), y.tolist()) == ([0, 0, 0.5, 1.5], [0, 0.5, 0.5, 0.75])
