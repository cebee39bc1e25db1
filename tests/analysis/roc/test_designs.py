"""Calls, binormal curves and designs that are not fully crossed, against stored results."""

import re

import numpy as np
import pandas as pd
import pytest

from reader.analysis.data import StudyData
from reader.analysis.load import with_algorithm
from reader.analysis.roc import calls, report, standalone
from reader.core.errors import ReaderError
from reader.stats.auc import roc_areas
from reader.stats.mrmc import mean_over_readers
from tests.analysis.detection.studies import all_text, froc_frames, plain_roc, reference, study

pytestmark = pytest.mark.filterwarnings("error")
VIPER = ["screeningLowP", "screeningMedP", "screeningHighP", "challengeMedP", "challengeHighP"]


def sections_of(rows, *modules, **settings):
    data = study({"responses": rows}, **settings)
    return {each.key: each for module in modules or [report] for each in module.analyse(data)}


@pytest.fixture(scope="module")
def van_dyke():
    return plain_roc(reference("vandyke.csv"))


@pytest.fixture(scope="module")
def published():
    return reference("vandyke_more_expected.json")["published"]


def assert_equal_tests(results, expected, tolerance=1e-5):
    test, row = results["test"], results["differences"].iloc[0]
    assert (test.statistic, test.df_error, test.p, row["p"]) == pytest.approx(
        (expected["F"], expected["ddf"], expected["p"], expected["p"]), rel=tolerance
    )
    assert (-row["difference"], row["standard_error"]) == pytest.approx(
        (expected["diff"], expected["se"]), rel=tolerance
    )


def test_van_dyke_at_three_or_more(van_dyke, published):
    found = sections_of(van_dyke, report, calls, positive_from=3)
    results = found["sensitivity"].results
    assert results["areas"]["area"].round(3).tolist() == [0.822, 0.920]
    assert round(results["test"].p, 4) == 0.0201
    assert_equal_tests(results, published["sensitivity_rating_at_least_3"])
    assert round(found["specificity"].results["test"].p, 2) == 0.67
    for key in ("areas", "differences", "by_reader", "tests"):
        assert list(results[key]) == list(found["roc"].results[key])
    assert re.search(
        "sensitivity was 0.920.*specificity was 0.841", found["sensitivity"].key_result.sentences[0]
    )


def test_choices_give_what_their_counts_give(van_dyke):
    positive = van_dyke["response"] >= 4
    rows = van_dyke.assign(call=positive, response=np.where(positive, "Yes", "No"))
    found = sections_of(rows.assign(question_type="choice", purpose=""), report, calls)
    assert list(found) == ["sensitivity", "specificity"]
    by = ["condition", "reader"]
    for key, expected in {
        "ppv": rows[positive].groupby(by)["truth"].mean(),
        "npv": 1 - rows[~positive].groupby(by)["truth"].mean(),
        "recall_rate": rows.groupby(by)["call"].mean(),
    }.items():
        means = found["sensitivity"].results[key]["areas"]["mean"]
        assert means.tolist() == pytest.approx(expected.groupby("condition").mean().tolist())


@pytest.mark.parametrize(
    ("change", "threshold", "words"),
    [
        (lambda rows: rows, 9, "Every call was negative"),
        (lambda rows: rows[rows["truth"] == 1], 3, "There is no specificity"),
        (lambda rows: rows[rows["truth"] == 0], 3, "There is no sensitivity"),
        (lambda rows: rows[rows["codec"] == "1"], 3, "; the specificity was 0.855"),
        (lambda rows: rows[rows["reader"] == "1"], 3, "that reader alone"),
        (lambda rows: rows.assign(truth=1 - rows["truth"]), 3, "No conclusion is drawn"),
    ],
)
def test_odd_calls_get_a_sentence(van_dyke, change, threshold, words):
    text = all_text(sections_of(change(van_dyke), calls, positive_from=threshold).values())
    assert words in text
    assert not re.search(r"\bnan\b|= –", text, re.IGNORECASE)


def test_binormal_fits_equal_mrmcaov(van_dyke, published):
    section, expected = sections_of(van_dyke)["roc"], published["binormal"]
    results, fits = section.results["binormal"], section.results["binormal_fits"]
    assert results["areas"]["area"].round(3).tolist() == [0.911, 0.952]
    assert results["areas"]["area"].tolist() == pytest.approx(expected["means"], abs=1e-6)
    assert_equal_tests(results, expected, 1e-3)
    for ours, theirs in (("a", "a"), ("b", "b"), ("area", "auc")):
        values = np.array(expected[theirs], dtype=float).ravel()
        assert fits[ours].to_numpy() == pytest.approx(values, rel=0.004, nan_ok=True)
    assert "degenerate for reader 4 with treatment 2:" in all_text([section])
    nearly_whole = sections_of(van_dyke, partial_fpf=0.9999)["roc"].results["partial"]["areas"]
    assert nearly_whole["area"].tolist() == pytest.approx(expected["means"], abs=2e-4)


@pytest.mark.parametrize("factor", ["reader", "treatment"])
def test_nested_cases_equal_mrmcaov(van_dyke, published, factor):
    rows = van_dyke.assign(
        image=van_dyke[factor.replace("treatment", "codec")] + "." + van_dyke["image"]
    )
    assert_equal_tests(sections_of(rows)["roc"].results, published[f"cases_nested_in_{factor}"])


def test_nested_readers_get_a_test_and_a_warning(van_dyke):
    rows = van_dyke.assign(reader=van_dyke["reader"] + van_dyke["codec"])
    section = sections_of(rows)["roc"]
    row, test = section.results["differences"].iloc[0], section.results["test"]
    assert (row["design"], round(test.statistic, 3)) == ("nested", 1.837)
    assert (row["mean"], row["mean_against"]) == pytest.approx((0.9408374, 0.8970370))
    assert row["p"] == pytest.approx(test.p)
    assert "may be due to the readers" in section.warnings[0]


def test_groups_of_readers_are_compared_as_nested_readers_are(van_dyke):
    junior = van_dyke["reader"].isin(["2", "5"])
    rows = van_dyke.assign(reader_group=np.where(junior, "junior", "senior"))
    groups = sections_of(rows)["roc"].results["groups"]
    rows = rows.assign(codec=rows["reader_group"], condition=rows["reader_group"], treatment="")
    nested = sections_of(rows[van_dyke["codec"] == "1"], reference="junior")["roc"]
    columns = ["difference", "low", "p", "p_fixed_readers"]
    assert groups.loc[0, columns].tolist() == pytest.approx(
        nested.results["differences"].loc[0, columns].tolist()
    )
    assert groups["difference"][2] == pytest.approx(
        groups["difference"][1] - groups["difference"][0]
    )


@pytest.mark.parametrize("name", VIPER)
def test_viper_equals_imrmc(name):
    table = reference("viper_splitplot.csv").query("study == @name")
    found = sections_of(
        plain_roc(table).assign(call=table["recall"]), report, calls, reference="SFM"
    )
    stored = reference("viper_expected.csv").query("study == @name")
    for endpoint, key in {"auc": "roc", "tpf": "sensitivity", "tnf": "specificity"}.items():
        ours = found[key].results["u_statistics"].set_index(["condition", "against"])
        for row in stored[stored["endpoint"] == endpoint].itertuples():
            single = row.modalityB == "NO_MOD"
            own = ours.loc[row.modalityA, "" if single else row.modalityB]
            value = (row.AUCA, row.varAUCA) if single else (row.AUCAminusAUCB, row.varAUCAminusAUCB)
            assert own[["estimate", "variance", "df", "low", "high"]].tolist() == pytest.approx(
                [*value, row.dfBDG, row.botCIBDG, row.topCIBDG], rel=1e-6
            )
            assert single or own["p"] == pytest.approx(row.pValueBDG, rel=1e-6)
    assert re.search("form . blocks|read different cases", all_text([found["roc"]]))


def test_an_algorithm_among_the_readers_of_a_table(van_dyke):
    rows = van_dyke[van_dyke["codec"] == "1"].sort_values(["reader", "case"])
    (section,) = report.analyse(with_algorithm(study({"responses": rows}), "1"))
    areas = roc_areas(rows["response"].to_numpy(float).reshape(5, -1), rows["truth"][:114])
    expected = mean_over_readers(areas[:1] - areas[1:])
    row = section.results["differences"].iloc[0]
    assert row[["condition", "design", "scope"]].tolist() == ["algorithm 1", "standalone", "fixed"]
    assert row[["difference", "p", "p_fixed_readers"]].tolist() == pytest.approx(
        [expected.value, expected.random.p_value(), expected.fixed.p_value()]
    )
    with pytest.raises(ReaderError, match='no reader "AI"'):
        with_algorithm(study({"responses": rows}), "AI")


def as_aided_study(frames, algorithm):
    """One reader's answers become an aid's output, and the second treatment the aided arm."""
    first = next(iter(frames.values()))["codec"].iloc[0]
    return {
        name: rows.assign(codec=arm, condition=arm, treatment=arm)[rows["reader"] != algorithm]
        for name, rows in frames.items()
        for arm in [np.where(rows["codec"] == first, "original", "AI")]
    }


def assert_same_comparison(section, expected):
    columns = ["mean", "mean_against", "p", "p_fixed_readers"]
    assert section.results["differences"].loc[0, columns].tolist() == pytest.approx(
        expected.results["differences"].loc[0, columns].tolist()
    )
    assert section.results["differences"]["against"].tolist() == ["original", "AI"]
    assert "with AI alone" in section.key_result.sentences[0]


def test_an_aid_alone_equals_the_same_algorithm_in_a_table(van_dyke):
    unaided = van_dyke[van_dyke["codec"] == "1"]
    own = unaided[unaided["reader"] == "1"]
    # A case with no score is rated lowest.
    scores = own[["image"]].assign(condition="AI", score=own["response"].where(own["response"] > 1))
    frames = as_aided_study({"responses": van_dyke}, "1") | {"aid_scores": scores}
    (section,) = standalone.analyse(study(frames))
    assert_same_comparison(
        section, *report.analyse(with_algorithm(study({"responses": unaided}), "1"))
    )


def test_an_aids_findings_equal_the_same_marks_in_a_table():
    frames = froc_frames("froc_tony")
    frames["responses"] = frames["detections"].assign(response=1)
    unaided = {name: rows[rows["codec"] == "BT"] for name, rows in frames.items()}
    own = unaided["matches"].query("reader == '1'")
    aid = {
        "aid_findings": own[["image", "lesion"]].assign(condition="AI", score=own["confidence"]),
        "aid_scores": pd.DataFrame({"image": frames["detections"]["image"].unique()}).assign(
            condition="AI", score=np.nan
        ),
    }
    (section,) = standalone.analyse(study(as_aided_study(frames, "1") | aid))
    assert_same_comparison(section, *report.analyse(with_algorithm(study(unaided), "1")))


@pytest.mark.parametrize("asked", [{}, {"optional": True}, {"when": {"question": "nodule"}}])
def test_one_of_several_questions_is_named_and_may_be_skipped(van_dyke, asked):
    choice = van_dyke.assign(question="action", question_type="choice", purpose="")
    choice = choice.assign(call=choice["response"] > 2).iloc[3:]
    task = {"kind": "rating", "questions": [{"name": "nodule"}, {"name": "action", **asked}]}
    data = StudyData.from_frames(
        {"responses": pd.concat([van_dyke.assign(question="nodule"), choice])},
        info={"protocol": {"tasks": [task]}},
    )
    section = calls.analyse(data)[0]
    assert section.key == "sensitivity"
    assert section.key_result.sentences[0].startswith('For "action", the sensitivity')
    assert ['question "action"' in each for each in section.warnings] == [True] * (not asked)
