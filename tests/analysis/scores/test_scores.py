import re
from itertools import combinations

import numpy as np
import pytest
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

from reader.analysis import figures
from reader.analysis.roc import report as roc
from reader.analysis.scores.report import analyse
from reader.stats.paired import paired_tests
from reader.stats.runs import runs_test
from tests.analysis.detection.studies import all_text, score_rows, study

pytestmark = pytest.mark.filterwarnings("error")


def section_of(rows, **settings):
    (section,) = analyse(study({"responses": rows}, **settings))
    return section


def rows_of(kind, **options):
    return score_rows(np.random.default_rng(1), kind, **options)


def test_runs_level_equals_brute_force():
    sequences = [np.isin(np.arange(11), places) for places in combinations(range(11), 4)]
    counts = np.array([1 + np.count_nonzero(np.diff(each)) for each in sequences])
    for sequence, count in zip(sequences, counts, strict=True):
        test = runs_test(sequence)
        assert (test.runs, test.expected, test.p) == pytest.approx(
            (count, counts.mean(), np.mean(counts <= count))
        )


@pytest.mark.parametrize("patients", [7, 30])
def test_paired_tests_equal_scipys_on_each_patients_mean(patients):
    errors = np.random.default_rng(0).normal(0.2, 1, (3, 2 * patients))
    means = errors.reshape(3, patients, 2).mean(axis=(0, 2))
    t = stats.ttest_1samp(means, 0)
    assert paired_tests(errors, np.arange(2 * patients) // 2) == pytest.approx(
        (patients, t.statistic, t.pvalue, stats.wilcoxon(means).pvalue)
    )


def test_opinion_scores():
    rows = rows_of("opinion", readers=8, images=60)
    section = section_of(rows, margin_score=0.5)
    expected = rows.groupby("level_number")["response"].mean()
    assert section.results["means"]["mean"].tolist() == pytest.approx(expected.tolist())
    verdicts = section.results["differences"].query("primary")["verdict"]
    assert verdicts.tolist() == ["non-inferior", "non-inferior", "lower"]
    assert section.results["anova"].p < 0.001


def test_rankings():
    rows = rows_of("ranking")
    section = section_of(rows)
    ranks = rows.pivot(index=["reader", "image"], columns="level_number", values="response")
    expected = [(ranks[level] < ranks[0]).mean() - 0.5 for level in (1, 2, 3)]
    assert section.results["differences"]["difference"][:3].tolist() == pytest.approx(expected)
    by_image = stats.friedmanchisquare(*ranks.groupby("image").mean().to_numpy().T)
    assert section.results["friedman"].p == pytest.approx(by_image.pvalue)


def test_measurement_error_is_paired_and_two_sided():
    rows = rows_of("measurement", readers=8, images=40, shifts=(0, 1.5))
    section = section_of(rows, margin_mm=0.5)
    lengths = rows.pivot(index=["reader", "image"], columns="level_number", values="response")
    error = lengths[2] - lengths[0]
    row = section.results["agreement"].iloc[1]
    assert (row["bias"], row["high"]) == pytest.approx(
        (error.mean(), error.mean() + 1.96 * error.std()), abs=1e-3
    )
    verdicts = section.results["differences"].query("primary")["verdict"]
    assert verdicts.tolist() == ["equivalent", "higher"]
    assert all(figures.render(each, simulated=True).svg for each in section.figures.values())


def test_variability_between_and_within_readers():
    rows = rows_of("measurement", images=100, repeats=2)
    spread = section_of(rows).results["variability"]
    assert spread["sd_within_readers"].tolist() == pytest.approx([0.6] * 4, abs=0.06)
    assert (spread["sd_between_readers"] > spread["sd_within_readers"]).all()

    once = rows_of("opinion").query("level_number == 0")
    image, reader, error = anova_lm(ols("response ~ image + reader", once).fit())["mean_sq"]
    expected = (image - error) / (image + 3 * error + 4 * (reader - error) / 20)
    assert section_of(once).results["variability"]["agreement"].item() == pytest.approx(expected)


def test_a_drifting_reader_is_found():
    rows = rows_of("measurement", images=40)
    rows["response"] += (rows["reader"] == "R2") * rows["trial"] / 30
    assert "learning or fatigue, in reader R2." in all_text([section_of(rows)])


def test_questions_are_analysed_apart():
    rows = rows_of("roc")
    rows.loc[rows["image_number"] < 6, ["question", "purpose"]] = ["look", "opinion"]
    rows.loc[rows["image_number"] < 3, "question"] = "noise"
    data = study({"responses": rows})
    assert [s.key for s in analyse(data) + roc.analyse(data)] == [
        "opinion-look",
        "opinion-noise",
        "roc",
    ]


@pytest.mark.parametrize("kind", ["opinion", "ranking", "measurement", "roc"])
@pytest.mark.parametrize("seed", range(12))
def test_unfinished_and_degenerate_studies_get_words_and_no_nan(kind, seed):
    generator = np.random.default_rng(seed)
    size = {"readers": 1 + seed % 3, "images": int(generator.choice([1, 2, 9]))}
    rows = score_rows(generator, kind, shifts=[0] * (seed % 4), repeats=1 + seed % 2, **size)
    rows = rows.head(generator.integers(1, len(rows) + 1))
    rows = rows.assign(response=2) if seed % 5 == 0 else rows
    data = study({"responses": rows}, **({"margin": 0.1, "margin_mm": 1} if seed < 6 else {}))
    (section,) = analyse(data) + roc.analyse(data)
    assert section.headlines
    assert not re.search(r"\bnan\b|\binf\b|= –|  ", all_text([section]), re.IGNORECASE)
