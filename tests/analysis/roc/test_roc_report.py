import re

import numpy as np
import pandas as pd
import pytest

from reader.analysis import figures
from reader.analysis.roc.report import analyse
from reader.core.errors import ReaderError
from tests.analysis.detection.studies import (
    all_text,
    froc_frames,
    plain_roc,
    reference,
    score_rows,
    study,
)

pytestmark = pytest.mark.filterwarnings("error")


def section_of(rows, **settings):
    (section,) = analyse(study({"responses": rows}, **settings))
    return section


@pytest.fixture(scope="module")
def van_dyke():
    return plain_roc(reference("vandyke.csv"))


def test_van_dyke_from_a_plain_table(van_dyke):
    section = section_of(van_dyke.sample(frac=1, random_state=0), reference="1")
    assert "F = 4.46 on 1 and 15.26 degrees of freedom" in all_text([section])
    assert round(section.results["test"].p, 4) == 0.0517
    assert "readers in general: 95\N{NO-BREAK SPACE}% CI −0.0004 to 0.0880" in section.headlines[0]
    row = section.results["differences"].iloc[0]
    assert (round(row["p"], 4), round(row["p_fixed_readers"], 4)) == (0.0517, 0.0193)
    assert "so non-inferiority was not tested; the 95" in section.headlines[0]
    assert figures.render(section.figures["curves"], simulated=False).svg


@pytest.mark.parametrize(
    ("readers", "whom", "verdict"),
    [
        (None, "readers in general", "non-inferior"),
        ("random", "readers in general", "non-inferior"),
        ("fixed", "these readers", "non-inferior; higher"),
    ],
)
def test_the_verdict_follows_the_scope_and_names_it(van_dyke, readers, whom, verdict):
    section = section_of(van_dyke, margin=0.05, readers=readers)
    assert section.results["differences"]["verdict"].item() == verdict
    assert section.key_result.sentences[2] == (
        f"For {whom}, non-inferiority to treatment 1 in AUC, within the margin of 0.05, was shown "
        "for treatment 2."
    )


def test_wafroc_from_the_exported_tables():
    (section,) = analyse(study(froc_frames("froc_tony")))
    expected = reference("froc_expected.json")["froc_tony"]["wafroc_jackknife"]["published"]
    test = section.results["test"]
    assert (test.statistic, test.df_error, test.p) == pytest.approx(
        (expected["F"], expected["ddf"], expected["p"])
    )
    assert (
        section.tables["differences"].shown.set_index("result for")["p"]["readers in general"]
        == "0.004"
    )


@pytest.mark.parametrize("copy", ["repeat", "image of the same patient"])
def test_copied_readings_add_no_evidence(van_dyke, copy):
    rows = van_dyke.assign(patient=van_dyke["image"])
    again = rows if copy == "repeat" else rows.assign(image=rows["image"] + "b")
    assert round(section_of(pd.concat([rows, again])).results["test"].p, 4) == 0.0517


def test_a_third_treatment_leaves_a_pairs_raw_result_alone(van_dyke):
    third = van_dyke[van_dyke["codec"] == "1"].assign(codec="3", condition="3")
    third["response"] = np.random.default_rng(0).permutation(third["response"])
    section = section_of(pd.concat([van_dyke, third]))
    assert section.results["differences"]["verdict"].tolist() == [
        "no difference shown",
        "lower",
        "lower",
    ]
    assert round(section.results["differences"]["p"].iloc[0], 4) == 0.0517
    assert section.results["test"].df == 2


def test_whatever_is_left_out_is_named(van_dyke):
    rows = van_dyke[(van_dyke["reader"] != "5") | (van_dyke["codec"] == "1")].astype(
        {"response": object}
    )
    rows.loc[rows["image"] == "7", "truth"] = np.nan
    rows.loc[0, "response"] = "unsure"
    section = section_of(rows)
    notes = " ".join(section.notes)
    assert "all those of reader 5" in section.warnings[0]
    assert "1 image (7)" in notes
    assert "1 answer from reader 1" in notes
    assert section.results["differences"]["readers"].item() == 4


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda rows: rows[rows["reader"] == "1"], "that reader alone"),
        (lambda rows: rows[rows["codec"] == "1"], "The AUC was 0.897 (readers in general"),
        (lambda rows: rows[rows["truth"] == 0], "cover 0 and 69"),
        (lambda rows: rows.assign(truth=np.nan), "cover 0 and 0"),
        (lambda rows: rows.assign(response=3), "does not vary"),
        (lambda rows: rows.assign(response=rows["truth"]), "does not vary"),
        (lambda rows: rows.assign(response=-rows["response"]), "No conclusion is drawn"),
        (
            lambda rows: rows.assign(reader=rows["reader"] + rows["codec"]),
            "did not read the reference",
        ),
    ],
)
def test_degenerate_data_gets_a_sentence(van_dyke, change, words):
    text = all_text([section_of(change(van_dyke), margin=0.1)])
    assert words in text
    assert not re.search(r"\bnan\b|= –", text, re.IGNORECASE)


def test_levels_are_set_against_the_original():
    rows = score_rows(np.random.default_rng(0), "roc", readers=5, images=80)
    table = section_of(rows, margin=0.1).results["differences"].query("primary")
    assert table["against"].unique().tolist() == ["original"]
    assert table["within_margin"].tolist() == [True, True, False]


def test_marks_on_lesions_that_are_not_there_are_refused():
    frames = froc_frames("froc_toy")
    frames["detections"]["lesions"] = frames["detections"]["lesions"].clip(upper=1)
    with pytest.raises(ReaderError, match="Image 70 has more lesions"):
        analyse(study(frames))


def test_a_single_area_has_hillis_limits_cut_at_one(van_dyke):
    area = section_of(van_dyke).results["areas"].iloc[1]
    expected = reference("mrmc_roc_expected.json")["vandyke"]["jackknife"]["published"]
    limits = list(expected["single_treatment"][1].values())[-2:]
    assert [area["low"], area["high"]] == pytest.approx(limits, abs=1e-6)
    two_readers = van_dyke[van_dyke["reader"].isin(["2", "4"])]
    assert section_of(two_readers).results["areas"]["high"].tolist() == [1, 1]
