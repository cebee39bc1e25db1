import numpy as np
import pytest
from statsmodels.stats.inter_rater import cohens_kappa

from reader.stats import agreement, reliability
from tests.analysis.scores.gradings import graded

pytestmark = pytest.mark.filterwarnings("error")

SHROUT_FLEISS = np.array(
    [[9, 6, 8, 7, 10, 6], [2, 1, 4, 1, 5, 2], [5, 3, 6, 2, 6, 4], [8, 2, 8, 6, 9, 7]], float
)


def ratings():
    return graded(4, 40, (0,))["score"].to_numpy().reshape(4, 40) - 1.0


@pytest.mark.parametrize(
    ("weights", "gwet", "conger"),
    [
        (None, (0.1911098, 0.0538), (0.0876488, 0.0502)),
        (agreement.linear_weights(5), (0.4895023, 0.0518), (0.1754095, 0.0583)),
    ],
)
def test_gwets_and_congers_coefficients_equal_irrcacs(weights, gwet, conger):
    """irrCAC 0.4.4. Its standard errors are by linearisation, which a jackknife comes close to."""
    found = (
        agreement.gwet_ac(agreement.category_counts(ratings(), 5), weights=weights),
        agreement.cohen_kappa(ratings(), 5, weights=weights),
    )
    for estimate, (value, error) in zip(found, (gwet, conger), strict=True):
        assert estimate.value == pytest.approx(value, abs=1e-7)
        assert estimate.standard_error == pytest.approx(error, rel=0.04)


def test_two_readers_weighted_kappa_equals_statsmodels():
    first, second = (agreement.category_counts(each[None], 5) for each in ratings()[:2])
    found = agreement.cohen_kappa(ratings()[:2], 5, weights=agreement.linear_weights(5))
    assert found.value == pytest.approx(cohens_kappa(first.T @ second, wt="linear").kappa)


def test_a_patients_copied_images_add_no_precision():
    once = agreement.cohen_kappa(ratings(), 5)
    twice = agreement.cohen_kappa(np.tile(ratings(), 2), 5, clusters=np.tile(np.arange(40), 2))
    assert twice.limits() == pytest.approx(once.limits())


def test_the_icc_of_shrout_and_fleisss_example_equals_that_of_rs_psych():
    assert reliability.intraclass_correlation(SHROUT_FLEISS) == pytest.approx(0.2897638)
    limits = reliability.intraclass_limits_in_general(SHROUT_FLEISS)
    assert limits == pytest.approx((0.01878651, 0.7610844))


def test_the_icc_with_missing_readings_equals_brute_force():
    values = ratings()
    values[:2, :20] = values[2:, 20:] = np.nan
    reader, case = np.nonzero(~np.isnan(values))
    squares = (values[reader, case][:, None] - values[reader, case]) ** 2
    others, same = reader[:, None] != reader, case[:, None] == case
    expected = 1 - squares[others & same].mean() / squares[others & ~same].mean()
    assert reliability.intraclass_correlation(values) == pytest.approx(expected)


def test_limits_of_agreement_follow_bland_and_altmans_formulas():
    first, second = values = np.random.default_rng(0).normal(20, 1, (2, 2000))
    errors = first - second
    limit, low, high = reliability.difference_limit(values)
    assert limit == pytest.approx(1.959964 * np.sqrt(np.mean(errors**2)))
    assert (high - low) / limit == pytest.approx(2 * 1.96 / np.sqrt(2 * 2000), rel=0.1)
    upper = reliability.agreement_estimates(errors)[2]
    assert upper.value == pytest.approx(errors.mean() + 1.959964 * errors.std(ddof=1))
    assert upper.standard_error == pytest.approx(1.71 * errors.std() / np.sqrt(2000), rel=0.1)
