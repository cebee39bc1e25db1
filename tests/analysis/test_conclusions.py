"""Tables that invite a wrong conclusion about accuracy or scores, read as a user's file is."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from reader.analysis.analyze import run_analyses
from reader.analysis.data import StudyData
from reader.analysis.load import load_data
from tests.analysis.detection.studies import marking_frames, score_rows, study
from tests.analysis.scores.gradings import as_responses, graded

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def analysed(tmp_path):
    def first_section(table, **settings):
        table.to_csv(tmp_path / "table.csv", index=False)
        return run_analyses(load_data(tmp_path / "table.csv").with_settings(**settings))[0]

    return first_section


def ratings(separations, *, readers=5, cases=120):
    """A plain ROC table. Odd cases are diseased, and the first half are twice as easy."""
    generator = np.random.default_rng(13)
    treatment, reader, case = np.indices((len(separations), readers, cases)).reshape(3, -1)
    signal = np.array(list(separations.values()))[treatment] * (1 + (case < cases / 2))
    noise = 0.7 * generator.normal(size=cases)[case] + 0.7 * generator.normal(size=len(case))
    return pd.DataFrame(
        {
            "reader": [f"R{n}" for n in reader],
            "treatment": np.array(list(separations))[treatment],
            "case": case,
            "truth": case % 2,
            "rating": noise + signal * (case % 2),
        }
    )


def areas(table):
    """By scipy, for each treatment and reader."""

    def area(rows):
        up, down = (rows["rating"][rows["truth"] == truth] for truth in (1, 0))
        return stats.mannwhitneyu(up, down).statistic / (len(up) * len(down))

    return table.groupby(["treatment", "reader"]).apply(area)


def scores(task, losses):
    """A table of answers from an array of (ratios, readers, images)."""
    level, reader, image = np.indices(losses.shape).reshape(3, -1)
    return pd.DataFrame(
        {
            "reader": [f"R{n}" for n in reader],
            "task": task,
            "image": image,
            "codec": np.where(level, "jpeg2000", "original"),
            "ratio": np.array([1, 32])[level],
            "response": losses.ravel(),
        }
    )


def test_the_reference_is_the_first_treatment_or_the_one_named(analysed):
    table = ratings({"uncompressed": 1.6, "compressed": 0.8})
    expected = areas(table).groupby("treatment").mean()
    row = analysed(table, margin=0.05).results["differences"].iloc[0]
    assert (row["against"], row["verdict"]) == ("uncompressed", "lower")
    assert row["difference"] == pytest.approx(expected["compressed"] - expected["uncompressed"])
    turned = analysed(table, reference="compressed").results["differences"].iloc[0]
    assert (turned["against"], turned["difference"]) == ("compressed", -row["difference"])


@pytest.mark.parametrize("missing", ["case >= 60", "reader > 'R2'"])
def test_means_curves_and_difference_come_from_what_both_conditions_have(analysed, missing):
    table = ratings({"original": 1.4, "jpeg": 1.0}, readers=6)
    table.loc[table["reader"] > "R2", "rating"] -= table["truth"]
    shared = table.query(f"not ({missing})")
    section = analysed(table.query(f"treatment == 'original' or not ({missing})"), readers="random")
    expected = areas(shared).groupby("treatment").mean()[["original", "jpeg"]].tolist()
    row = section.results["differences"].iloc[0]
    assert section.results["areas"]["area"].tolist() == pytest.approx(expected)
    assert [row["mean_against"], row["mean"]] == pytest.approx(expected)
    curves = section.tables["curve-points"].frame.groupby("condition", sort=False)
    enclosed = [np.trapezoid(curve["y"], curve["x"]) for _, curve in curves]
    assert enclosed == pytest.approx(expected, abs=1e-3)
    whole = analysed(shared).results["differences"].iloc[0]
    columns = ["difference", "low", "high", "p", "p_fixed_readers"]
    assert row[columns].tolist() == pytest.approx(whole[columns].tolist())
    assert "leaves out 360 of 1,080 readings" in section.warnings[0]


def test_different_cases_under_each_condition_are_compared_unpaired(analysed):
    table = ratings({"original": 1.6, "jpeg": 0.6})
    table.loc[table["treatment"] == "jpeg", "case"] += 1000
    section = analysed(table)
    row, expected = section.results["differences"].iloc[0], areas(table)
    assert (row["design"], row["verdict"]) == ("unpaired", "lower")
    assert row["difference"] == pytest.approx((expected["jpeg"] - expected["original"]).mean())
    assert "assigned at random" in section.warnings[0]


@pytest.mark.parametrize(
    ("reversed_rows", "words"),
    [
        ("case >= 0", "the rating scale may have been used in reverse"),
        ("treatment == 'original'", "the rating scale may have been used in reverse"),
        ("reader == 'R3'", "reader R3 may have used the rating scale in reverse"),
    ],
)
def test_a_reversed_rating_scale_gets_no_verdict(analysed, reversed_rows, words):
    table = ratings({"original": 1.6, "jpeg": 0.8})
    table.loc[table.eval(reversed_rows), "rating"] *= -1
    section = analysed(table, margin=0.05)
    row = section.results["differences"].iloc[0]
    assert (row["verdict"], row["differs"], row["within_margin"]) == ("withheld", False, False)
    (sentence,) = section.key_result.sentences
    assert sentence.startswith(f"No conclusion is drawn, because {words}")


def test_a_level_read_at_chance_is_a_loss_and_not_a_reversed_scale(analysed):
    section = analysed(ratings({"original": 1.6, "jpeg": 0}))
    assert section.results["differences"]["verdict"].item() == "lower"


@pytest.mark.parametrize("task", ["rating", "ranking"])
def test_scores_that_rise_with_compression_get_no_verdict(analysed, task):
    worse = np.random.default_rng(0).random((3, 20)) < 0.9
    ranks = np.stack([2 - worse, 1 + worse])
    table = scores(task, ranks if task == "rating" else 3 - ranks)
    section = analysed(table, margin=0.2, margin_score=0.5)
    assert section.results["differences"]["verdict"].item() == "withheld"
    assert "may be reversed" in section.key_result.sentences[0]


def test_an_algorithm_is_set_against_each_reader_on_the_same_cases(analysed):
    table = ratings({"readers": 1.6, "ai": 0.9}).query("treatment == 'readers' or reader == 'R0'")
    table.loc[table["treatment"] == "ai", "reader"] = "AI"
    row = analysed(table).results["differences"].iloc[0]

    def differences(rows):
        each = areas(rows)
        return each["ai"].item() - each["readers"].to_numpy()

    few = table[table["case"] % 10 < 2]
    left = np.array([differences(few[few["case"] != case]) for case in few["case"].unique()])
    shared = (23 * np.cov(left.T, bias=True))[~np.eye(5, dtype=bool)].mean()
    error = np.sqrt(differences(few).var(ddof=1) / 5 + shared)
    assert analysed(few).results["differences"]["standard_error"].item() == pytest.approx(error)
    assert row["difference"] == pytest.approx(differences(table).mean())
    assert (row["design"], row["readers"], row["verdict"]) == ("standalone", 5, "lower")


def test_a_large_loss_by_three_readers_is_a_loss(analysed):
    generator = np.random.default_rng(2)
    loss = np.array([[1], [1], [2]]) + (generator.random((3, 100)) < [[0], [0.5], [0.5]])
    section = analysed(scores("rating", np.stack([5 + 0 * loss, 5 - loss])))
    row = section.results["differences"].iloc[0]
    assert row["p_fixed_readers"] < 1e-9 < 0.05 < row["p"]
    effect, verdict = section.key_result.sentences
    assert effect.startswith(
        f"The mean score was {5 - loss.mean():.2f} with JPEG 2000 32:1 and 5.00"
    )
    assert verdict.startswith("For these readers, the mean score was lower with JPEG 2000 32:1")
    limits = section.results["means"][["low", "high"]].stack().dropna()
    assert limits.between(2, 5).all()


@pytest.mark.parametrize("readers", ["fixed", "random"])
@pytest.mark.parametrize("lost", [35, 36])
def test_rankings_open_with_how_many_were_lost(analysed, lost, readers):
    worse = (np.arange(36) < lost).reshape(3, 12)
    section = analysed(scores("ranking", np.stack([2 - worse, 1 + worse])), readers=readers)
    opening = f"JPEG 2000 32:1 was ranked below the originals in {lost} of 36 rankings"
    assert section.headlines[0].startswith(opening)
    row = section.results["differences"].iloc[0]
    assert (row["verdict"], row["low"], row["low_fixed_readers"]) == ("lower", -0.5, -0.5)


def test_each_family_has_one_key_result_and_cites_what_it_uses():
    generator = np.random.default_rng(0)
    frames = marking_frames(generator, images=40, rates=(2, 1), sets=("lung", "nodes"))
    tasks = [
        score_rows(generator, kind).assign(question=kind)
        for kind in ("roc", "opinion", "ranking", "measurement")
    ]
    frames["responses"] = pd.concat([frames["responses"], *tasks])
    sections = run_analyses(study(frames, bootstrap_samples=50, margin=0.1, margin_mm=1))
    leading = [section for section in sections if section.key_result]
    assert [section.key.split("-")[0] for section in leading] == [
        *("detection", "roc", "froc", "opinion", "ranking", "measurement")
    ]
    for section in leading:
        key = section.key_result
        assert None not in (key.table, key.figure)
        assert re.search(r"\bwas (ranked|\d)", key.sentences[0])
        assert 2 <= len(key.sentences) <= 3
    for section in sections:
        methods = " ".join(section.methods)
        years = {re.search(r"(\d{4});", each)[1] for each in section.references}
        assert set(re.findall(r"(\d{4})[);]", methods)) == years, section.key


def test_a_result_that_is_surer_for_readers_in_general_is_remarked_on(analysed):
    """The readers' mean differences nearly agree, though their readings have nothing in common."""
    noise = np.random.default_rng(0).normal(size=(5, 40))
    noise -= 0.2 * noise.mean(axis=0)
    noise -= noise.mean(axis=1, keepdims=True)
    change = noise + np.linspace(0.04, 0.06, 5)[:, None]
    section = analysed(scores("measurement", np.stack([20 + 0 * change, 20 + change])))
    row = section.results["differences"].iloc[0]
    assert row["p"] < 0.05 < row["p_fixed_readers"]
    assert "use the wider interval" in section.warnings[0]
    table = scores("measurement", np.stack([20 + 0 * change, 20 + change]))
    assert "use the wider one" in analysed(table, readers="fixed").key_result.table.note


def test_the_first_page_says_which_image_set_a_sentence_is_about(analysed):
    sound = ratings({"original": 1.6, "jpeg": 0.8}, readers=3)
    turned = sound.assign(image_set="nodes", rating=-sound["rating"], case=sound["case"] + 1000)
    key = analysed(pd.concat([sound.assign(image_set="lung"), turned])).key_result
    held, effect, verdict = key.sentences
    assert held.startswith('For "nodes", no conclusion is drawn')
    assert effect.startswith('For "lung", the AUC was')
    assert "lower with JPEG (lung) than" in verdict
    assert key.table.shown["conclusion"].tolist() == ["reference", "lower", "reference", "withheld"]


def test_questions_keep_their_own_scales_and_the_protocols_order():
    rows = score_rows(np.random.default_rng(0), "opinion", shifts=(-1,))
    rows = pd.concat([rows.assign(question="sharpness"), rows.assign(question="noise")])
    rows.loc[rows["question"] == "noise", "response"] *= 20
    questions = [{"name": "sharpness"}, {"name": "noise", "low": 0, "high": 100}]
    info = {"protocol": {"tasks": [{"kind": "rating", "questions": questions}]}}
    first, second = run_analyses(StudyData.from_frames({"responses": rows}, info=info))[:2]
    assert first.key_result.sentences[0].startswith('For "sharpness", the mean score was 2.')
    assert second.key_result.sentences[0].startswith('For "noise", the mean score was ')


def criteria(readers, patients):
    """Sharpness, in which the versions differ, and noise, in which they do not."""
    rows = [
        as_responses(graded(readers, patients, shifts, varying=0), question=name)
        for name, shifts in (("sharpness", (0, 9, 0)), ("noise", (0, 0, 0)))
    ]
    questions = [{"name": "sharpness"}, {"name": "noise"}]
    info = {"protocol": {"tasks": [{"kind": "rating", "questions": questions}]}}
    return run_analyses(StudyData.from_frames({"responses": pd.concat(rows)}, info=info))[:2]


def test_a_table_of_criteria_says_how_to_read_it_and_one_reader_has_no_general_result():
    sharpness, noise = criteria(readers=1, patients=9)
    note = sharpness.key_result.table.note
    assert note.startswith("A higher score means a better image.")
    assert "adjusted for multiple comparisons within each analysis" in note
    few = "With only 9 patients in a comparison, the confidence limits and tests are approximate."
    assert (few in sharpness.warnings, few in noise.notes) == (True, True)
    assert "Results for readers in general" not in " ".join(sharpness.methods)
