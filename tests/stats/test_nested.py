import numpy as np
import pytest
from scipy import stats

from reader.stats.auc import roc_areas
from reader.stats.mrmc import ReaderFigures, reader_means
from reader.stats.nested import NestedTerms, group_difference, group_omnibus
from tests.analysis.detection.studies import reference


def test_without_case_effects_it_is_the_one_way_analysis_of_variance():
    values = [np.random.default_rng(size).normal(size=size) for size in (2, 3, 6)]
    groups = [ReaderFigures(each, np.zeros((len(each), 4)), 4) for each in values]
    assert group_omnibus(groups).p == pytest.approx(stats.f_oneway(*values).pvalue)
    assert group_difference(*groups[1:]).random.p_value() == pytest.approx(
        stats.ttest_ind(*values[1:]).pvalue
    )


def test_these_readers_get_the_paired_t_test_on_the_groups_means():
    readings = np.random.default_rng(0).normal(size=(5, 20))
    figures = reader_means(readings)
    assert group_difference(figures[:2], figures[2:]).fixed.p_value() == pytest.approx(
        stats.ttest_rel(readings[:2].mean(axis=0), readings[2:].mean(axis=0)).pvalue
    )


def test_the_variance_is_unbiased_with_groups_of_unequal_size():
    generator, found = np.random.default_rng(1), []
    for _ in range(1500):
        shared = generator.normal(size=(2, 12))[[0, 0, 1, 1, 1, 1, 1]]
        own = 0.2 * generator.normal(size=(7, 1)) + generator.normal(size=(7, 12))
        figures = reader_means(shared + own)
        found.append(group_difference(figures[:2], figures[2:]).random.standard_error ** 2)
    assert np.mean(found) == pytest.approx(2 / 12 + (0.04 + 1 / 12) * (1 / 2 + 1 / 5), rel=0.04)


def test_van_dyke_with_nested_readers_and_why_mrmcaov_prints_another_f():
    table = reference("vandyke.csv").sort_values(["treatment", "reader", "case"])
    areas = roc_areas(table["rating"].to_numpy(float).reshape(2, 5, 114), table["truth"][:114])
    terms = NestedTerms.of([areas[0], areas[1]])
    # From the mean squares and covariances that MRMCaov prints for the crossed design.
    shared = 0.0003440748 - (0.0003466137 + 4 * 0.0002390284) / 5
    expected = 0.004796171 / ((0.003082629 + 0.001304602) / 2 + 5 * shared)
    assert group_omnibus([areas[0], areas[1]]).statistic == pytest.approx(expected, rel=1e-5)
    assert round(expected, 3) == 1.837
    # MRMCaov multiplies by (N - sum n²) / N = -4 where (N² - sum n²) / N = 5 belongs, so that the
    # cases' variance is taken away from the denominator.
    denominator = terms.ms_reader + (10 - 50) / 10 * (terms.cov2 - terms.cov3)
    assert round(terms.ms_treatment / denominator, 3) == 2.579
