"""Visual grading, side-by-side judgements, choices and agreement, from tables of answers."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from reader.analysis import figures
from reader.analysis.agreement import report as agreement
from reader.analysis.choices import report as choices
from reader.analysis.first_page import first_page
from reader.analysis.paired import report as paired
from reader.analysis.report.results import plain
from reader.analysis.scores import report as scores
from reader.stats.jod import jod_scores
from tests.analysis.detection.studies import all_text, score_rows, study
from tests.analysis.scores.gradings import as_responses, graded
from tests.support import shared

pytestmark = pytest.mark.filterwarnings("error")
FAMILIES = (scores, paired, choices, agreement)
TYPES = np.array(["1", "Solid", "Part-solid", "Ground glass", "5"])


def sections_of(rows, **settings):
    data = study({"responses": rows}, bootstrap_samples=100, **settings)
    return {section.key: section for family in FAMILIES for section in family.analyse(data)}


def page_of(rows):
    data = study({"responses": rows}, bootstrap_samples=100)
    return first_page(data, [family.analyse(data) for family in FAMILIES])


def as_choices(table):
    rows = as_responses(table, question="type", question_type="choice", purpose="")
    return rows.assign(response=TYPES[table["score"] - 1])


def as_comparisons(table, **columns):
    rows = as_responses(table, **{"purpose": "comparison", "against": "original"} | columns)
    return rows.assign(response=table["score"] - 3)[table["condition"] > 0]


def test_vgc_areas_of_the_wine_data():
    wine = pd.read_csv(shared("references/ordinal_wine.csv"))
    expected = json.loads(shared("references/ordinal_expected.json").read_text())["recomputed"]
    table = wine.assign(condition=(wine["temp"] == "warm") * 1, patient=wine["bottle"] % 4)
    rows = as_responses(table.assign(reader=wine["judge"], score=wine["rating"]))
    found = sections_of(rows)
    section = found["opinion"]
    assert section.results["vgc"]["area"].item() == pytest.approx(expected["vgc"]["mean_area"])
    pairs = found["agreement"].tables["pairs"]
    assert pairs.frame["icc_low"].isna().any()
    assert pairs.note.startswith("A value has no interval where the cases are too few")
    curve = section.tables["curve-points"].frame.query("condition != 'original'")
    assert np.trapezoid(curve["y"], curve["x"]) == pytest.approx(expected["vgc"]["mean_area"])


def test_every_pair_has_an_area_and_an_odds_ratio_under_its_labels():
    section = sections_of(as_responses(graded(5, 30)))["opinion"]
    for name in ("vgc", "odds-ratios"):
        table = section.tables[name]
        assert not table.appendix
        pairs = table.shown[["condition", "against"]].to_numpy().tolist()
        assert pairs == [["IR", "FBP"], ["DL", "FBP"], ["DL", "IR"]]
    ratios = section.results["odds_ratios"]["odds_ratio"]
    assert np.log(ratios).tolist() == pytest.approx([-0.4354, -0.5714, -0.1360], abs=1e-4)
    assert not re.search("recon|original|compress", all_text([section]))


def test_codecs_at_different_ratios_are_a_pair_too():
    rows = score_rows(np.random.default_rng(0), "opinion")
    rows.loc[rows["level_number"] == 3, ["codec", "condition"]] = ["other", "other 9:1"]
    assert len(sections_of(rows)["opinion"].results["vgc"]) == 6


def test_a_condition_below_all_others_has_no_finite_odds_ratio():
    table = graded(4, 20)
    table["score"] = np.where(table["condition"] == 2, 1, table["score"])
    found = sections_of(as_responses(table))["opinion"].results["odds_ratios"]
    assert found["odds_ratio"].tolist()[1:] == [0, 0]
    assert found["p"].notna().tolist() == [True, False, False]


def test_comparative_ratings_keep_their_sign_whichever_side_is_the_rows():
    table = graded(4, 20, (0, 2, -2), varying=0)
    rows = as_comparisons(table)
    found = sections_of(rows)
    assert list(found) == ["comparison"]
    differences = found["comparison"].results["differences"]
    means = rows.groupby("level")["response"].mean().tolist()
    assert differences["difference"].tolist() == pytest.approx(means)

    turned = rows.assign(against=rows["condition"], response=-rows["response"], level=0)
    turned = turned.assign(condition="original", codec="original", level_label="FBP")
    mixed = pd.concat([rows.iloc[::2], turned.iloc[1::2]])
    again = sections_of(mixed)["comparison"]
    pd.testing.assert_frame_equal(again.results["differences"], differences)
    lost = ((rows["level"] == 2) & (rows["response"] < 0)).sum()
    assert f"worse in {lost} of 80 comparisons" in again.headlines[0]
    assert again.headlines[0].startswith("DL was rated better than FBP")


def test_side_by_side_choices_give_pwcmps_scale():
    trials = pd.read_csv(shared("references/pwcmp_tmo.csv"))
    stored = pd.read_csv(shared("references/pwcmp_tmo_expected.csv")).query("scene == 'all'")
    names = {
        "observer": "reader",
        "scene": "image",
        "condition_1": "codec",
        "condition_2": "against",
    }
    rows = trials.rename(columns=names).assign(
        task="2afc", response=np.where(trials["selection"], "test", "original")
    )
    section = sections_of(rows)["preference"]
    shown = section.key_result.figure  # In place of a bar for each of the 21 pairs.
    assert (shown.name, shown.size[1] < 3) == ("jod", True)
    assert figures.render(shown, simulated=False).svg
    found = section.results["jod"].set_index("condition")["jod"]
    assert (found - found.mean())[stored["tmo"]].tolist() == pytest.approx(
        stored["jod"].tolist(), abs=1e-5
    )


def test_a_ranking_of_five_opens_with_its_scale():
    table = graded(3, 8, (0, 0, 0, 0, 0))
    ranks = table.groupby(["reader", "patient"])["score"].rank(method="first")
    rows = as_responses(table, list("abcde")).assign(task="ranking", kind="ranking", response=ranks)
    assert page_of(rows).figure.name == "jod"


def test_a_ranking_counts_as_all_of_its_pairs():
    rows = score_rows(np.random.default_rng(1), "ranking")
    ranks = rows.pivot(index=["reader", "image"], columns="level_number", values="response")
    wins = (ranks.to_numpy()[:, :, None] < ranks.to_numpy()[:, None]).sum(axis=0)
    found = sections_of(rows)["ranking"].results["jod"]
    assert found["jod"].tolist() == pytest.approx(jod_scores(wins.astype(float)).tolist())
    assert found["high"].iloc[-1] < -1


def test_choices_are_counted_and_text_is_only_listed():
    table = graded(3, 20)
    rows = as_choices(table)
    typed = rows.head(4).assign(question="comment", question_type="text", response="3")
    found = sections_of(pd.concat([rows, typed]))
    assert list(found) == ["choice", "text", "agreement"]
    assert "mean" not in all_text(found.values())
    counts = found["choice"].results["counts"][1]["answers"]
    assert counts == rows[table["condition"] == 1]["response"].value_counts().to_dict()
    assert found["text"].tables["answers"].frame["response"].tolist() == ["3"] * 4


def test_tables_of_agreement_equal_cross_tabulation():
    table = graded(3, 40)
    rows = as_choices(table).assign(call=(table["score"] > 3) * 1, truth=table["patient"] % 2)
    section = sections_of(rows)["choice"]
    first, second = (rows[table["condition"] == n].reset_index() for n in (0, 1))
    crossed = section.tables["agreement"].frame.query("condition == 'IR'")
    crossed, expected = (
        crossed.set_index("answer with FBP"),
        pd.crosstab(first["response"], second["response"]),
    )
    assert (crossed.loc[expected.index, expected.columns] == expected).all(axis=None)

    before, after = ((x["call"] == x["truth"])[x["reader"] == "R2"] for x in (first, second))
    row = section.results["right"].query("reader == 'R2' and condition == 'recon IR'").iloc[0]
    gained, lost = (after & ~before).sum(), (before & ~after).sum()
    assert (row["condition_only"], row["reference_only"]) == (gained, lost)
    assert row["p_fixed_readers"] == pytest.approx(stats.binomtest(gained, gained + lost).pvalue)


def test_several_choices_are_counted_and_agreed_on_one_by_one():
    table = graded(3, 20, (0,))
    rows = as_choices(table).assign(question_type="choices")
    rows["response"] = np.where(
        table["patient"] % 2, rows["response"] + "; Calcified", rows["response"]
    )
    found = sections_of(rows)
    assert found["choice"].results["counts"][0]["answers"]["Calcified"] == 30
    coefficients = found["agreement"].results["coefficients"].set_index("option")
    assert coefficients.loc["Calcified", "fleiss_kappa"] == 1


def test_agreement_leads_only_a_study_of_originals():
    counts = pd.read_csv(shared("references/fleiss_1971.csv"), index_col=0).to_numpy()
    score = np.concatenate([np.repeat(np.arange(1, 6), row) for row in counts])
    patient, reader = np.divmod(np.arange(180), 6)
    table = pd.DataFrame({"condition": 0, "reader": reader, "patient": patient, "score": score})
    assert "Fleiss' kappa was 0.43 (95" in page_of(as_choices(table)).sentences[0]
    assert "weighted kappa" in page_of(as_responses(table)).sentences[0]
    assert "kappa" not in " ".join(page_of(as_responses(graded(3, 10))).sentences)


def test_lengths_agree_between_and_within_readers_and_with_the_truth():
    rng = np.random.default_rng(0)
    table = pd.concat([graded(3, 200, (0,))] * 2, ignore_index=True)
    rows = as_responses(table, task="measurement", purpose="", true_mm=10.0 + table["patient"] / 10)
    rows["response"] = rows["true_mm"] + table["reader"] + rng.normal(0, 0.5, len(rows))
    found = sections_of(rows)
    between, within = found["agreement"].results["coefficients"]["limit"]
    assert (between, within) == pytest.approx(1.96 * np.sqrt([2.5, 0.5]), rel=0.06)
    errors, results = rows["response"] - rows["true_mm"], found["measurement"].results
    assert results["true_bias"]["mean"].item() == pytest.approx(errors.mean())
    assert results["true_agreement"]["high"].item() == pytest.approx(
        errors.mean() + 1.96 * errors.std(), abs=1e-3
    )
    assert "bias from the true length" in page_of(rows).sentences[-1]
    assert all(figures.render(x, simulated=True).svg for x in found["agreement"].figures.values())


@pytest.mark.parametrize("seed", range(1, 11))
def test_unfinished_and_degenerate_studies_get_words_and_no_nan(seed):
    rng = np.random.default_rng(seed)
    table = graded(1 + seed % 4, int(rng.choice([1, 2, 7])), (0, 3, -3)[: 1 + seed % 3], seed=seed)
    table = pd.concat([table] * (1 + seed % 2), ignore_index=True)
    table = table.assign(score=3) if seed % 5 == 0 else table
    parts = [
        as_responses(table),
        as_choices(table).assign(call=table["score"] % 2, truth=table["patient"] % 2),
        as_choices(table).assign(question="signs", question_type="choices"),
        as_comparisons(table, question="better"),
        as_responses(table, task="measurement", purpose="", true_mm=3.0),
    ]
    rows = pd.concat(parts).sample(frac=rng.uniform(0.4, 1), random_state=rng)
    found = sections_of(rows).values()
    assert all(section.headlines for section in found)
    assert not re.search(r"\bnan\b|\binf\b|= –|was –|  ", all_text(found), re.IGNORECASE)
    json.dumps([plain(section.results) for section in found], allow_nan=False)
