import numpy as np
import pandas as pd
import pytest

from reader.analysis.data import StudyData
from reader.analysis.figures import render
from reader.analysis.measures.report import analyse
from tests.analysis.measures.worlds import frames, study_data

pytestmark = pytest.mark.filterwarnings("error")


def sections_of(data):
    return {section.key: section for section in analyse(data)}


def assert_fitted_to(section, measures, readings, values):
    """The published equations, worked by hand, give the published errors on these outcomes."""
    y = values.groupby([readings["image"], readings["ratio"]]).mean().to_numpy()
    known = ~np.isnan(y)
    for row in section.results["curves"].itertuples():
        x = measures[row.measure].to_numpy()[known]
        u = (x - row.metric_low) / (row.metric_high - row.metric_low)
        curve = row.a + row.b * u + row.c * u**2
        if row.curve == "spline":
            curve += row.d * np.maximum(0, u - row.knot) ** 2
        if row.curve == "exponential":
            curve = row.a + row.b * (np.exp(row.c * u) - 1) / row.c
        errors = curve.clip(row.outcome_low, row.outcome_high) - y[known]
        assert row.residual_sum_of_squares == pytest.approx(errors @ errors)
        assert row.cross_validated_r_squared < row.r_squared


def test_a_forced_choice_without_confidence_has_its_proportion_correct_predicted():
    responses, measures = frames(images=10)
    right = responses["response"] == "different"
    forced = responses.assign(task="2afc", response=np.where(right, "original", "test"))
    section = sections_of(study_data(forced, measures))["measures-2afc-correct"]
    assert_fitted_to(section, measures, responses, right)
    assert "PSNR predicted the proportion correct" in section.headlines[0]
    assert render(section.figures["scores"], simulated=True).png


def test_roc_ratings_give_confidence_and_with_a_threshold_correct_diagnoses():
    responses, measures = frames(images=10)
    truth, clear = responses["image"].str[-1].astype(int) % 2, responses["response"] == "same"
    rating = np.where(clear, np.where(truth, 5, 1), np.where(truth, 2, 4))
    rows = responses.assign(task="rating", purpose="roc", truth=truth, response=rating.astype(str))
    data = study_data(rows, measures)
    assert list(sections_of(data)) == ["measures-rating-confidence"]
    found = sections_of(data.with_settings(positive_from=3))
    assert_fitted_to(found["measures-rating-confidence"], measures, rows, 0.25 + 0.75 * clear)
    assert_fitted_to(found["measures-rating-accuracy"], measures, rows, clear)


def marking_study(responses, measures, **counts):
    rows = responses.assign(task="marking", response="1")
    standards = [rows.assign(standard="separate", **counts)]
    standards += [standards[0].assign(standard="personal", true_positives=0)]
    tables = {"responses": rows, "detections": pd.concat(standards), "measures": measures}
    return sections_of(StudyData.from_frames(tables))


def test_marks_give_sensitivity_and_ppv_under_the_most_trusted_standard():
    responses, measures = frames(images=10)
    lesions, missed = 2 * (responses["image"] != "ct-003"), responses["response"] == "different"
    hits = (lesions - missed).clip(lower=0)
    found = marking_study(
        responses, measures, lesions=lesions, true_positives=hits, false_positives=1
    )
    sensitivity = hits / lesions.where(lesions > 0)
    assert_fitted_to(found["measures-marking-sensitivity"], measures, responses, sensitivity)
    assert_fitted_to(found["measures-marking-pvp"], measures, responses, hits / (hits + 1))


def test_perfect_accuracy_leaves_nothing_to_predict():
    found = marking_study(*frames(images=4), lesions=1, true_positives=1, false_positives=0)
    assert [len(section.body) for section in found.values()] == [0, 0]
    assert "nothing to predict" in found["measures-marking-pvp"].notes[0]


def test_a_metric_that_only_tells_patients_apart_predicts_nothing():
    responses, measures = frames(images=8)
    image = responses["image"].str[-1].astype(int)
    rows = responses.assign(task="rating", purpose="opinion", response=(1 + image % 2).astype(str))
    (section,) = analyse(study_data(rows, measures.assign(psnr=30.0 + measures.index // 4)))
    assert (section.results["curves"]["cross_validated_r_squared"][:3] < 0).all()
    assert "no better than a constant" in section.headlines[0]
