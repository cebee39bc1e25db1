import json

import numpy as np
import pandas as pd
import pytest

from reader.stats.ordinal import ordinal_regression, overlapping_groups
from tests.analysis.scores.gradings import graded
from tests.support import shared

pytestmark = pytest.mark.filterwarnings("error")


def test_the_wine_data_give_the_published_fits():
    wine = pd.read_csv(shared("references/ordinal_wine.csv"))
    expected = json.loads(shared("references/ordinal_expected.json").read_text())["published"]
    terms = np.column_stack([wine["temp"] == "warm", wine["contact"] == "yes"])

    fit, fixed = ordinal_regression(wine["rating"], terms), expected["fixed"]
    assert fit.thresholds == pytest.approx(fixed["thresholds"], abs=1e-4)
    assert fit.coefficients == pytest.approx([fixed["warm"], fixed["contact"]], abs=1e-4)
    assert fit.contrast([1, 0]).standard_error == pytest.approx(fixed["warm_se"], abs=1e-4)

    fit = ordinal_regression(wine["rating"], terms, readers=wine["judge"])
    mixed = expected["random_judge"]
    assert fit.thresholds == pytest.approx(mixed["thresholds"], abs=0.005)
    assert [*fit.coefficients, fit.spreads["reader"]] == pytest.approx(
        [mixed["warm"], mixed["contact"], mixed["judge_sd"]], abs=0.005
    )


@pytest.mark.parametrize(
    ("varying", "coefficients", "errors", "spreads", "log_likelihood"),
    [
        (False, [-0.43540, -0.57140], [0.21518, 0.21801], [1.53766, 0.41959], -594.10875),
        (
            True,
            [-0.45956, -0.58833],
            [0.30078, 0.30284],
            [1.57099, 0.47904, 0.41128, 0.2635],
            -592.6808,
        ),
    ],
)
def test_crossed_effects_equal_clmms(varying, coefficients, errors, spreads, log_likelihood):
    """R's ordinal 2022.11-16: score ~ condition + (1|reader) + (1|patient), and with
    (1|reader:condition) + (1|patient:condition)."""
    rows = graded(5, 30)
    fit = ordinal_regression(
        rows["score"],
        np.eye(3)[rows["condition"], 1:],
        readers=rows["reader"],
        patients=rows["patient"],
        conditions=rows["condition"] if varying else None,
    )
    found = [*fit.coefficients, *np.diag(fit.covariance) ** 0.5, *fit.spreads.values()]
    assert found == pytest.approx([*coefficients, *errors, *spreads], abs=1e-4)
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)


def test_scores_that_do_not_overlap_have_no_fit():
    assert ordinal_regression([1, 2, 2, 2, 3, 3], np.repeat([[0], [1]], 3, axis=0)) is None
    lowest, highest = np.array([[3, 5], [1, 1], [2, 4], [1, 2], [3, 3]]).T
    assert overlapping_groups(lowest, highest) == [[1], [3], [0, 2, 4]]
