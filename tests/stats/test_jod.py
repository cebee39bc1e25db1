import numpy as np
import pandas as pd
import pytest

from reader.stats.jod import jod_scores, resampled_wins
from tests.support import shared

pytestmark = pytest.mark.filterwarnings("error")


def wins_of(trials, names):
    """(observers, 1, winner, loser)."""
    first, second = (pd.Index(names).get_indexer(trials[f"condition_{n}"]) for n in (1, 2))
    observer = pd.factorize(trials["observer"])[0]
    wins = np.zeros((observer.max() + 1, 1, len(names), len(names)))
    np.add.at(wins, (observer, 0, first, second), trials["selection"])
    np.add.at(wins, (observer, 0, second, first), 1 - trials["selection"])
    return wins


def test_scores_and_intervals_are_pwcmps():
    trials = pd.read_csv(shared("references/pwcmp_tmo.csv"))
    stored = pd.read_csv(shared("references/pwcmp_tmo_expected.csv"))
    for scene, expected in stored.groupby("scene"):
        wins = wins_of(trials[(trials["scene"] == scene) | (scene == "all")], expected["tmo"])
        scores = jod_scores(wins.sum(axis=(0, 1)))
        assert scores - scores.mean() == pytest.approx(expected["jod"].to_numpy(), abs=1e-5)

    expected, rng = stored[stored["scene"] == "all"], np.random.default_rng(0)
    wins = wins_of(trials, expected["tmo"])
    drawn = jod_scores(resampled_wins(wins, rng, 500, readers=True, patients=False))
    limits = np.quantile(drawn - drawn.mean(axis=1, keepdims=True), [0.025, 0.975], axis=0)
    assert pytest.approx(expected[["jod_low", "jod_high"]].to_numpy(), abs=0.06) == limits.T


@pytest.mark.parametrize(
    ("wins", "expected"),
    [
        ([[0, 5], [15, 0]], [0, 1]),
        ([[0, 20], [0, 0]], [0, -np.inf]),
        ([[0, 4, 0], [4, 0, 0], [0, 0, 0]], [0, 0, np.nan]),
    ],
)
def test_a_unit_is_three_to_one_and_what_is_unknown_gets_no_number(wins, expected):
    assert jod_scores(np.array(wins, float)) == pytest.approx(expected, abs=1e-4, nan_ok=True)
