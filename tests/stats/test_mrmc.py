"""The engine against textbook formulas and other libraries, on data made here."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

from reader.stats import mrmc
from reader.stats.auc import roc_areas


def readings(conditions, *, shared):
    """``shared`` sizes the condition-by-case effect; 0 takes out even the chance one."""
    generator = np.random.default_rng(conditions)
    shape = (conditions, 4, 11)
    noise = generator.normal(size=shape)
    noise -= (shared == 0) * 0.5 * noise.mean(axis=1, keepdims=True)
    by_reader = 0.4 * generator.normal(size=(conditions, 4, 1))
    return noise + by_reader + shared * generator.normal(size=(conditions, 1, 11))


def mean_squares(y):
    """The three-way analysis of variance, by statsmodels."""
    rows = pd.DataFrame(dict(zip("trc", np.indices(y.shape).reshape(3, -1), strict=True)))
    table = anova_lm(ols("y ~ (C(t) + C(r) + C(c)) ** 2", rows.assign(y=y.ravel())).fit())
    names = {"C(t)": "T", "C(t):C(r)": "TR", "C(t):C(c)": "TC", "Residual": "TRC"}
    return table["mean_sq"].rename(names)


@pytest.mark.parametrize("conditions", [2, 3])
@pytest.mark.parametrize("shared", [0, 1])
def test_f_tests_equal_those_from_the_three_way_mean_squares(conditions, shared):
    """Hillis 2007 gives F and its degrees of freedom in the mean squares of pseudovalues."""
    y = readings(conditions, shared=shared)
    ms, df, figures = mean_squares(y), conditions - 1, mrmc.reader_means(y)
    assert (ms["TC"] > ms["TRC"]) == bool(shared)
    error = ms["TR"] + max(ms["TC"] - ms["TRC"], 0)
    expected = {
        "general": (ms["T"] / error, error**2 / (ms["TR"] ** 2 / (df * 3))),
        "fixed readers": (ms["T"] / ms["TC"], df * 10),
        "fixed cases": (ms["T"] / ms["TR"], df * 3),
    }
    found = {
        "general": mrmc.omnibus(figures),
        "fixed readers": mrmc.omnibus(figures, scope="fixed"),
        "fixed cases": mrmc.omnibus(figures, fixed_cases=True),
    }
    for name, (statistic, freedom) in expected.items():
        test = found[name]
        assert (test.statistic, test.df, test.df_error, test.p) == pytest.approx(
            (statistic, df, freedom, stats.f.sf(statistic, df, freedom))
        ), name
    if conditions == 2:
        difference = mrmc.mean_over_readers(figures[0] - figures[1])
        assert difference.random.freedom == pytest.approx(expected["general"][1])
        assert difference.random.p_value() == pytest.approx(found["general"].p)
        assert difference.fixed.p_value() == pytest.approx(found["fixed readers"].p)


def test_hillis_degrees_of_freedom_by_hand():
    # var(d) / R = 1 / 3 and c = 2 / 3, so the variance is 1 on 2 / (1 / 3)² degrees of freedom.
    covariance = np.full((3, 3), 2 / 3) + np.eye(3)
    figures = mrmc.ReaderFigures(np.array([1.0, 2, 3]), np.linalg.cholesky(covariance), 50)
    mean = mrmc.mean_over_readers(figures)
    assert (mean.random.standard_error, mean.random.freedom) == pytest.approx((1, 18))
    assert (mean.fixed.standard_error**2, mean.fixed.freedom) == pytest.approx((1, 49))


def test_areas_equal_the_analysis_of_their_pseudovalues():
    """Dorfman, Berbaum and Metz's route to the same F, with a jackknife done the slow way."""
    truth = np.arange(11) < 5
    ratings = readings(3, shared=1).round() + truth

    def areas(kept):
        up, down = ratings[..., kept & truth], ratings[..., kept & ~truth]
        return stats.mannwhitneyu(up, down, axis=-1).statistic / (up.shape[-1] * down.shape[-1])

    left = np.stack([areas(np.arange(11) != case) for case in range(11)], axis=-1)
    ms = mean_squares(areas(np.ones(11, bool))[..., None] + 10 * (left.mean(-1)[..., None] - left))
    error = ms["TR"] + max(ms["TC"] - ms["TRC"], 0)
    test = mrmc.omnibus(roc_areas(ratings, truth))
    assert (test.statistic, test.df_error) == pytest.approx(
        (ms["T"] / error, 6 * (error / ms["TR"]) ** 2)
    )


def test_these_readers_get_the_t_test_on_each_patients_mean():
    values = np.random.default_rng(0).normal(0.2, 1, (3, 30))
    mean = mrmc.mean_over_readers(mrmc.reader_means(values, clusters=np.arange(30) // 2))
    expected = stats.ttest_1samp(values.reshape(3, 15, 2).mean(axis=(0, 2)), 0)
    assert (mean.fixed.p_value(), *mean.fixed.limits()) == pytest.approx(
        (expected.pvalue, *expected.confidence_interval())
    )


def test_readers_with_cases_of_their_own_get_the_t_test_over_readers():
    values = np.random.default_rng(1).normal(0.2, 1, (4, 6))
    nested = np.where(np.eye(4, dtype=bool)[..., None], values, np.nan).reshape(4, 24)
    mean = mrmc.mean_over_readers(mrmc.reader_means(nested)).random
    assert (mean.freedom, mean.p_value()) == pytest.approx(
        (3, stats.ttest_1samp(values.mean(axis=1), 0).pvalue)
    )


def test_one_reader_says_nothing_of_readers_in_general():
    mean = mrmc.mean_over_readers(mrmc.reader_means(np.array([[1.0, 2, 4], [np.nan] * 3])))
    assert (mean.readers, mean.random.testable, mean.under("random")) == (1, False, mean.fixed)


def test_a_reader_with_one_patient_counts_and_is_jackknifed_out_whole():
    values = np.array([[0, 1, 0, 0], [np.nan, np.nan, 1, np.nan], [1, 1, 0, np.nan]])
    left = []
    for patient in range(4):
        rest = np.delete(values, patient, axis=1)
        left.append(np.nanmean(rest[~np.isnan(rest).all(axis=1)], axis=1).mean())
    mean = mrmc.mean_over_readers(mrmc.reader_means(values)).fixed
    assert (mean.value, mean.standard_error**2) == pytest.approx((23 / 36, 3 * np.var(left)))


def test_no_change_in_any_patient_has_exact_limits_only_on_a_bounded_scale():
    figures = mrmc.reader_means(np.zeros((3, 30)))
    assert not mrmc.mean_over_readers(figures).fixed.testable
    limit = stats.binomtest(0, 30).proportion_ci().high
    assert mrmc.mean_over_readers(figures, scale=(-1, 1)).fixed.limits() == pytest.approx(
        (-limit, limit)
    )


@given(st.integers(0, 10**6))
def test_order_units_and_copies_change_no_p_value(seed):
    generator = np.random.default_rng(seed)
    values = generator.normal(size=(4, 9))
    values[generator.random(values.shape) < 0.2] = np.nan
    order = generator.permutation(9)
    changed = np.tile(7 * values[::-1][:, order], 2)
    first = mrmc.mean_over_readers(mrmc.reader_means(values))
    second = mrmc.mean_over_readers(mrmc.reader_means(changed, clusters=np.tile(order, 2)))
    for scope in ("fixed", "random"):
        assert second.under(scope).p_value() == pytest.approx(first.under(scope).p_value())
