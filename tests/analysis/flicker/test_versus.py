import numpy as np
import pandas as pd
import pytest
from scipy import stats

from reader.analysis.flicker import pairs
from tests.analysis.observers import World, data_of


def table(seed=0, codec="jpeg", **world):
    return World(**world).table(np.random.default_rng(seed), codec=codec)


def section_of(*tables, **settings):
    (section,) = pairs.analyse(data_of(*tables, **settings))
    return section


def test_both_scopes_equal_the_two_way_analysis_of_variance():
    rows = table()
    cells = rows.assign(same=rows["response"] == "same").pivot_table(
        "same", ["ratio", "reader"], "image"
    )
    d = (cells.loc[16] - cells.loc[1]).to_numpy()
    found = section_of(rows).results["versus_controls"].iloc[2]
    fixed = stats.ttest_1samp(d.mean(axis=0), 0).confidence_interval()
    assert (found["low_fixed_readers"], found["high_fixed_readers"]) == pytest.approx(tuple(fixed))
    of_readers, of_images = 20 * d.mean(axis=1).var(ddof=1), 5 * d.mean(axis=0).var(ddof=1)
    residual = ((d - d.mean(axis=0) - d.mean(axis=1)[:, None] + d.mean()) ** 2).sum() / 76
    total = of_readers + max(of_images - residual, 0)
    random = stats.t.interval(0.95, 4 * (total / of_readers) ** 2, d.mean(), np.sqrt(total / 100))
    assert (found["low"], found["high"]) == pytest.approx(random)


def test_a_difference_and_its_means_come_from_the_readings_that_both_have():
    rows = table()
    late = rows["image"].str.removeprefix("image-").astype(int) > 10
    section = section_of(rows[~(late & (rows["ratio"] == 1))], margin=0.3)
    columns = ["mean", "reference_mean", "difference", "low", "high"]
    pd.testing.assert_frame_equal(
        section.results["versus_controls"][columns],
        section_of(rows[~late]).results["versus_controls"][columns],
    )
    assert "leave out 350 answers" in " ".join(section.warnings)


def test_controls_on_other_images_are_paired_by_reader():
    rows = table()
    control = rows["ratio"] == 1
    rows.loc[control, "image"] += " control"
    same = (rows["response"] == "same").groupby(rows["ratio"]).mean()
    found = section_of(rows).results["versus_controls"]
    assert list(found["difference"]) == pytest.approx(list(same.iloc[1:] - same[1]))


def test_codecs_are_compared_on_the_images_that_both_have():
    jpeg, wtcq = table(), table(1, "wtcq", controls=0, threshold=18)
    early = jpeg["image"].str.removeprefix("image-").astype(int) <= 12
    wtcq = wtcq[wtcq["image"].isin(jpeg["image"][early])]
    section = section_of(jpeg, wtcq)
    matched = section_of(jpeg[early | (jpeg["ratio"] == 1)], wtcq)
    pd.testing.assert_frame_equal(*(x.results["codec_comparisons"] for x in (section, matched)))
    assert "leaves out 280 answers" in " ".join(section.notes)


@pytest.mark.parametrize(
    ("readers", "scope", "words"),
    [
        (4, None, "For these readers"),
        (5, None, "For readers in general"),
        (5, "fixed", "For these"),
    ],
)
def test_a_claim_names_its_scope_and_the_weakness_of_a_small_panel(readers, scope, words):
    section = section_of(
        table(readers=readers, threshold=40, images=60), margin=0.15, readers=scope
    )
    assert section.headlines[-1].startswith(words)
    assert "was shown for JPEG" in section.headlines[-1]
    assert ("sensitive readers" in " ".join(section.warnings)) == ("general" in words)


def test_a_margin_that_few_images_cannot_bear_is_pointed_out():
    section = section_of(table(readers=30, images=10, threshold=90), margin=0.1)
    assert "a sample of 10 patients may not include" in " ".join(section.warnings)


def test_a_forced_choice_margin_is_put_in_terms_of_pairs_seen():
    line = section_of(table(kind="2afc", threshold=40, images=100), margin=0.15).headlines[-1]
    assert "to be seen in 30\N{NO-BREAK SPACE}% of pairs" in line
