import numpy as np
import pytest
from scipy import special, stats

from reader.analysis.data import StudyData
from reader.analysis.figures import render
from reader.analysis.measures.report import analyse
from tests.analysis.measures.worlds import frames, study_data

pytestmark = pytest.mark.filterwarnings("error")


def only_section(responses, measures):
    (section,) = analyse(study_data(responses, measures))
    shown = " ".join(t.shown.to_string() for t in section.tables.values() if t.shown is not None)
    assert "nan" not in f"{shown} {section.headlines}".casefold()
    return section


def readers_who_saw(responses):
    saw = responses["response"] == "different"
    return saw.groupby([responses["image"], responses["ratio"]]).sum().to_numpy()


def test_figures_agree_with_scipy_and_with_counting():
    responses, measures = frames()
    section = only_section(responses.sample(frac=1, random_state=0), measures)
    count, psnr = readers_who_saw(responses), measures["psnr"].to_numpy()
    summary, cutoff = (section.results[name].iloc[0] for name in ("summary", "cutoffs"))
    assert summary["spearman"] == pytest.approx(stats.spearmanr(psnr, count).statistic)
    seen, unseen = psnr[count >= 3], psnr[count < 3]
    wins = stats.mannwhitneyu(unseen, seen).statistic
    assert summary["auc"] == pytest.approx(wins / seen.size / unseen.size)
    assert cutoff["sensitivity"] == np.mean(seen <= cutoff["cutoff"])

    def first(flags):
        return np.c_[flags.reshape(-1, 4), np.ones(24)].argmax(axis=1)

    error = first(psnr <= cutoff["cutoff"]) - first(count >= 3)
    counted = [np.sum(error == 0), np.sum(error < 0), np.sum(error > 0)]
    assert cutoff[["right", "under", "over"]].tolist() == counted
    sensitive = section.results["cutoffs"].iloc[1]
    assert (sensitive["sensitivity"], sensitive["over"]) == (1, 0)
    assert sensitive["cross_validated_sensitivity"] < 1
    assert all(render(figure, simulated=True).png for figure in section.figures.values())


def test_a_useless_measure_is_told_from_a_good_one():
    responses, measures = frames(images=40)
    measures["ssim"] = np.random.default_rng(0).uniform(0.9, 1, len(measures))
    section = only_section(responses, measures)
    assert section.results["area_comparisons"]["p"].item() < 0.001
    assert section.results["comparisons"]["refitted_p"][0] < 0.01


@pytest.mark.parametrize(("each", "cluster"), [(1, "image"), (6, "patient"), (24, "image")])
def test_patients_are_the_clusters(each, cluster):
    section = only_section(*frames(images_a_patient=each))
    assert section.results["clustered_by"] == cluster
    assert any("this study has 4 patients" in note for note in section.notes) == (each == 6)


def test_an_auc_has_delongs_variance_and_logit_limits():
    responses, measures = frames(images=60, noise=1)
    responses, measures = responses.query("ratio == 8"), measures[1::4]
    found = only_section(responses, measures).results["summary"].iloc[0]
    visible, psnr = readers_who_saw(responses) >= 3, measures["psnr"].to_numpy()
    wins = psnr[visible, None] < psnr[~visible]
    error = np.sqrt(sum(wins.mean(axis=a).var(ddof=1) / wins.shape[1 - a] for a in (0, 1)))
    half = stats.t.ppf(0.975, 59) * error / wins.mean() / (1 - wins.mean())
    assert found["auc_error"] == pytest.approx(error)
    expected = special.expit(special.logit(wins.mean()) + np.array([-half, half]))
    assert [found["auc_low"], found["auc_high"]] == pytest.approx(expected)


def test_metrics_are_compared_in_both_scopes_as_obuchowski_and_rockette_would():
    responses, measures = frames(images=14, noise=1)
    responses = responses.drop(responses.index[::7])
    (found,) = only_section(responses, measures).results["reader_area_comparisons"].itertuples()
    rows = responses.assign(condition="jpeg2000 " + responses["ratio"].astype(str) + ":1")
    rows = rows.merge(measures)

    def differences(part):
        for _, own in part.groupby("reader"):
            saw = own["response"] == "different"
            first, second = (
                np.mean(own[key][saw].to_numpy()[:, None] < own[key][~saw].to_numpy())
                for key in ("psnr", "ssim")
            )
            yield first - second

    whole = np.array([*differences(rows)])
    without = [[*differences(rows[rows["image"] != name])] for name in rows["image"].unique()]
    covariance = 13 * np.cov(without, rowvar=False, bias=True)
    shared, between = covariance[~np.eye(5, dtype=bool)].mean(), whole.var(ddof=1) / 5
    assert shared > 0
    freedom = 4 * ((between + shared) / between) ** 2
    assert found.difference == pytest.approx(whole.mean())
    size = abs(whole.mean())
    assert found.p == pytest.approx(2 * stats.t.sf(size / np.sqrt(between + shared), freedom))
    fixed = 2 * stats.norm.sf(size / np.sqrt(covariance.mean()))
    assert found.p_fixed_readers == pytest.approx(fixed)


@pytest.mark.parametrize(
    ("keys", "asked"), [(("psnr", "ssim"), False), (("ssim", "psnr"), True), (("psnr",), True)]
)
def test_metrics_offer_a_key_result_only_when_the_protocol_asks(keys, asked):
    (section,) = analyse(study_data(*frames()).with_settings(measures=keys))
    assert (section.key_result is not None, section.appendix) == (asked, not asked)


def test_the_predictor_is_called_a_reimplementation():
    responses, measures = frames()
    section = only_section(responses, measures.assign(vdp=-measures["psnr"]))
    assert any("HDR-VDP was a reimplementation" in line for line in section.methods)
    assert any(line.startswith("Mantiuk") for line in section.references)


@pytest.mark.parametrize(
    ("analysis", "words"),
    [
        ({}, "viewing distances of 40 to 60 cm, with each pixel's highest"),
        ({"distance_rule": "midpoint"}, "50 cm, the midpoint of 40 to 60 cm"),
        ({"viewing_distances_cm": [45]}, "a viewing distance of 45 cm."),
    ],
)
def test_the_methods_state_the_predictors_distances(analysis, words):
    responses, measures = frames(images=3)
    tables = {"responses": responses, "measures": measures.rename(columns={"ssim": "vdp"})}
    protocol = {"display": {"viewing_range_cm": [40, 60]}, "analysis": analysis}
    (section,) = analyse(StudyData.from_frames(tables, info={"protocol": protocol}))
    assert words in " ".join(section.methods)


def test_a_forced_choice_needs_confidence():
    responses, measures = frames()
    saw = responses["response"] == "different"
    forced = responses.assign(task="2afc", response="original")
    assert "without confidence" in analyse(study_data(forced, measures))[0].notes[0]
    confident, _ = analyse(study_data(forced.assign(confidence=saw * 2), measures))
    assert confident.results["summary"].equals(only_section(responses, measures).results["summary"])


def test_a_column_of_ones_own_takes_its_direction_from_the_readers():
    responses, measures = frames()
    section = only_section(responses, measures.assign(mine=measures["psnr"]))
    areas = section.results["summary"]["auc"]
    assert areas[2] == areas[0] > 0.9
    assert "exploratory: mine" in section.notes[0]


@pytest.mark.parametrize(
    "change",
    [
        lambda r, m: (r.assign(response="same"), m),
        lambda r, m: (r.assign(patient="P1"), m),
        lambda r, m: (r[r["image"] == "ct-000"], m),
        lambda r, m: (r[r["image"] <= "ct-001"], m),
        lambda r, m: (r.head(1), m),
        lambda r, m: (r[r["reader"] == "R0"].iloc[::3], m),
        lambda r, m: (r, m.assign(psnr=200.0, ssim=1.0)),
        lambda r, m: (r, m.assign(psnr=m["psnr"].mask(m.index < 9))),
        lambda r, m: (r, m.drop(columns="ssim")),
    ],
)
@pytest.mark.parametrize("task", ["same-different", "rating"])
def test_thin_or_odd_data_still_gives_a_section(change, task):
    responses, measures = change(*frames())
    if task == "rating":
        score = np.where(responses["response"] == "same", "5", "2")
        responses = responses.assign(task=task, purpose="opinion", response=score)
    assert only_section(responses, measures).tables


def test_scores_are_predicted_without_their_patient():
    responses, measures = frames(images_a_patient=2)
    score = np.where(responses["response"] == "same", "5", "1")
    ratings = responses.assign(task="rating", question="quality", purpose="opinion", response=score)
    section = only_section(ratings, measures)
    x, y = measures["psnr"].to_numpy(), 5 - 0.8 * readers_who_saw(responses)
    predicted = []
    for patient in range(12):
        out = np.arange(96) // 8 == patient
        curve = np.polyfit(x[~out], y[~out], 2)
        predicted += [*np.polyval(curve, x[out].clip(x[~out].min(), x[~out].max())).clip(1, 5)]
    found = section.results["fits"].iloc[0]
    assert found["cross_validated_rms_error"] == pytest.approx(np.mean((predicted - y) ** 2) ** 0.5)
    assert 0.5 < found["cross_validated_r_squared"] < found["r_squared"]
    assert render(section.figures["scores"], simulated=True).png


def test_no_measures_give_no_section():
    responses, measures = frames()
    assert analyse(study_data(responses, measures.head(0))) == []
