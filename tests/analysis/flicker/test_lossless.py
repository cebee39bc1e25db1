"""The definition of visually lossless, on each kind of study that once got a false verdict."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from reader.analysis.flicker import report
from reader.analysis.flicker.lossless import judge_levels
from reader.analysis.wording import percent
from reader.stats.multiplicity import holm
from tests.analysis.observers import WORDS, World, data_of, scripted

RATIOS = (8, 11, 16, 21, 32, 64)
FORCED = {"kind": "2afc", "controls": 0, "ratios": RATIOS}
SWAPPED = {"same": "different", "different": "same", "test": "original", "original": "test"}


def analysed(rows, **settings):
    (section,) = report.analyse(data_of(rows, **settings))
    return section, section.results["treatments"]["jpeg"], section.key_result.sentences[0]


def faulting(shares, **design):
    """Every reader faults the given share of the images at each ratio, and nothing else."""
    count = design.get("images", 20)
    share = np.vectorize(lambda ratio: shares.get(ratio, 0.0), otypes=[float])
    return scripted(lambda _, image, x: image < count * share(x), ratios=tuple(shares), **design)


def test_a_preference_for_the_compressed_image_is_a_detection():
    section, found, first = analysed(
        scripted(lambda r, i, x: np.where(x < 20, 0.08, 0.97), **FORCED)
    )
    assert (found["visually_lossless"], found["verdict"]) == (None, "none")
    assert first.startswith("No tested level of JPEG was visually lossless")
    assert "preferred the compressed image" in first
    assert found["threshold"]["poor_fit"]
    assert "does not describe these answers" in section.key_result.sentences[-1]


def test_opposite_preferences_do_not_cancel():
    rows = scripted(lambda r, i, x: np.where((r < 2) | (x > 30), 0.97, 0.03), readers=4, **FORCED)
    section, found, first = analysed(rows)
    mildest = section.results["lossless_levels"].iloc[0]
    assert found["visually_lossless"] is None
    assert (mildest["p_pooled"] > 0.05, mildest["readers_passing"]) == (True, 0)
    assert mildest["visible_share"] > 0.85
    assert "2 preferring the original and 2 the compressed image" in first


def test_a_level_seen_in_two_images_of_five_fails_although_the_threshold_is_higher():
    rows = scripted(
        lambda r, i, x: np.where((x > 30) | ((i < 8) & (x > 1)), 0.98, 0.04), ratios=RATIOS
    )
    _, found, first = analysed(rows)
    assert found["visually_lossless"] is None
    assert found["threshold"]["value"] > 12
    assert first.startswith("No tested level")


@pytest.mark.parametrize("kind", WORDS)
@pytest.mark.parametrize("controls", [0, 2])
def test_a_quality_scale_gets_no_verdict_and_no_threshold(kind, controls):
    rows = World(kind=kind, controls=controls).table(np.random.default_rng(0))
    control = rows["codec"] == "original"
    rows = rows.assign(level=(800 / rows["ratio"]).round().mask(control), ratio=np.nan)
    section, found, first = analysed(rows, margin=0.2)
    assert (found["visually_lossless"], found["threshold"]) == (None, None)
    assert "detection decreases as the level increases" in first
    assert "detection decreases as the level increases" in section.warnings[0]
    assert not section.results["versus_controls"]["non_inferior"].any()


def test_a_reader_who_never_sees_a_difference_is_reported_as_beyond_the_range():
    rows = World(threshold=12, reader_sd=0.02, image_sd=0.05).table(np.random.default_rng(0))
    rows.loc[rows["reader"] == "R5", "response"] = "same"
    section, found, _ = analysed(rows)
    assert found["threshold"]["value"] == pytest.approx(12, rel=0.05)
    assert (found["threshold"]["readers"], found["threshold"]["readers_above"]) == (4, ["R5"])
    assert "reader R5, whose threshold was above 128:1" in section.key_result.sentences[-1]


@pytest.mark.parametrize("kind", ["2afc", "same-different"])
def test_one_reader_with_many_answers_fails_a_level_that_the_pool_passes(kind):
    guess, keen = (0.5, 0.68) if kind == "2afc" else (0.15, 0.3)
    rows = scripted(
        lambda r, i, x: np.where((r == 0) & (x > 1), keen, guess),
        kind=kind,
        readers=30,
        images=200,
        ratios=(8,),
        seed=2,
    )
    section, found, first = analysed(rows)
    (level,) = section.results["lossless_levels"].to_dict("records")
    assert level["p_pooled"] > 0.05
    assert (found["visually_lossless"], level["readers_failing"]) == (None, "R1")
    assert "but reader R1 distinguished it" in first


@pytest.mark.parametrize("kind", ["2afc", "same-different"])
@pytest.mark.parametrize("readers", [1, 5, 20])
def test_guessers_fail_a_perfect_copy_no_more_often_than_the_two_tests_allow(kind, readers):
    world, rng = (
        World(kind=kind, readers=readers, ratios=(8,), threshold=1e9),
        np.random.default_rng(0),
    )
    verdicts = [judge_levels(*world.fixed(rng), forced_choice=kind == "2afc") for _ in range(150)]
    assert np.mean([each.highest != 8 for each in verdicts]) <= 0.1


@pytest.mark.parametrize("seed", range(4))
def test_the_tests_equal_scipy(seed):
    for kind in ("2afc", "same-different"):
        ratio, hit, reader, _ = study = World(kind=kind).fixed(np.random.default_rng(seed))
        tests = judge_levels(*study, forced_choice=kind == "2afc").levels[1].tests
        hits, alarms = (np.bincount(reader, hit & (ratio == x)).astype(int) for x in (32 / 3, 1))
        own = [
            stats.binomtest(k, 20).pvalue
            if kind == "2afc"
            else stats.fisher_exact([[k, 20 - k], [a, 40 - a]], alternative="greater").pvalue
            for k, a in zip(hits, alarms, strict=True)
        ]
        assert tests.p_readers == pytest.approx(holm(own))


@pytest.mark.parametrize("readers", [1, 2, 5])
def test_the_highest_passing_level_comes_with_what_must_stand_beside_it(readers):
    section, found, first = analysed(
        faulting({4: 0, 8: 0, 12: 0.3, 16: 0.7, 32: 1}, readers=readers)
    )
    assert found["visually_lossless"] == found["highest_like_controls"] == 8
    assert found["visible_share_limit"] == pytest.approx(1 - 0.025 ** (1 / 20))
    assert "it counts as visually lossless up to 8:1" in first
    assert f"cannot exclude a visible difference in up to {percent(0.17)} of the images" in first
    passing = section.results["lossless_levels"]["readers_passing"]
    assert list(passing) == [readers] * 2 + [0] * 3
    assert 12 < found["threshold"]["keenest_threshold"] < 16
    assert set(section.results["readers"]["range_low"]) == {8}


def test_a_level_after_one_that_fails_is_not_lossless():
    section, found, _ = analysed(faulting({4: 0, 8: 0.3, 12: 0, 16: 0.7, 32: 1}))
    assert found["visually_lossless"] == 4
    assert "12:1 would pass if 8:1 had not failed" in " ".join(section.notes)


def test_a_level_must_pass_the_margin_in_the_scope_that_is_named():
    rows = faulting({8: 0, 16: 1})
    assert analysed(rows, margin=0.2)[1]["visually_lossless"] == 8
    for scope, name in (("fixed", "these readers"), ("random", "readers in general")):
        _, found, first = analysed(rows, margin=0.1, readers=scope)
        assert (found["visually_lossless"], found["highest_like_controls"]) == (None, 8)
        assert first.endswith(f"was not shown for {name}.")


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        (faulting({8: 0, 16: 1}, controls=0), "no controls"),
        (faulting({8: 0, 16: 1}, images=2, controls=1), "too few answers"),
        (scripted(lambda r, i, x: r % 2, readers=4, images=5, **FORCED), "too few answers"),
        (World().table(np.random.default_rng(0), adaptive=True), "adaptive"),
        (faulting({1: 1, 8: 1, 16: 1}), "faulted controls"),
    ],
)
def test_a_design_that_cannot_say_says_so_first(rows, reason):
    _, found, first = analysed(rows)
    assert (found["visually_lossless"], found["undecided_because"]) == (None, reason)
    assert first.startswith("This study cannot determine whether JPEG is visually lossless")


def test_a_keen_reader_with_no_controls_of_their_own_still_counts():
    rows = scripted(lambda r, i, x: (r == 0) & (x > 1), ratios=(8,))
    rows = rows[(rows["reader"] != "R1") | (rows["ratio"] > 1)]
    section, found, _ = analysed(rows)
    assert found["verdict"] == "none"
    assert "leave out 20 answers" in " ".join(section.notes)


def test_versions_with_no_order_are_judged_one_by_one():
    rows = faulting({8: 1, 16: 0})
    names = rows["ratio"].map({1: "original", 8: "jpeg coarse", 16: "jpeg fine"})
    _, found, first = analysed(rows.assign(condition=names, ratio=np.nan))
    assert found["visually_lossless"] is None
    assert first.endswith("judged one by one, fine passed.")


@pytest.mark.parametrize("design", [{}, {"controls": 0}])
def test_swapped_answers_get_no_verdict(design):
    rows = World(**design).table(np.random.default_rng(0))
    section, found, _ = analysed(rows.assign(response=rows["response"].map(SWAPPED)))
    assert (found["verdict"], (found["threshold"] or {}).get("value")) == ("undecided", None)
    assert "threshold" not in section.headlines[0]
    assert "check that" in section.warnings[0]


def test_swapped_forced_choices_keep_their_verdict_and_lose_their_threshold():
    rows = World(kind="2afc", threshold=20).table(np.random.default_rng(0))
    section, found, _ = analysed(rows.assign(response=rows["response"].map(SWAPPED)))
    assert found["visually_lossless"] == analysed(rows)[1]["visually_lossless"] is not None
    assert "does not describe these answers" in section.headlines[0]


def test_readers_who_never_see_anything_earn_no_bare_verdict():
    section, found, _ = analysed(faulting({8: 0, 64: 0}))
    assert found["visually_lossless"] == 64
    assert "nothing shows that these readers would have noticed" in section.warnings[0]


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    st.sampled_from(list(WORDS)),
    st.integers(1, 4),
    st.integers(1, 12),
    st.integers(0, 2),
    st.floats(2, 200),
    st.floats(0.2, 1),
)
def test_nothing_leaves_its_scale_in_any_unfinished_study(
    kind, readers, images, controls, at, done
):
    world = World(kind, readers, images, (8, 16, 32), controls, threshold=at, reader_sd=0.5)
    rows = world.table(np.random.default_rng(0)).sample(frac=done, random_state=0)
    for section in report.analyse(data_of(rows, margin=0.2)):
        for name, columns, least in (
            ("levels", ["low", "proportion", "high"], 0),
            ("lossless_levels", ["visible_share", "visible_share_limit"], 0),
            ("versus_controls", ["low", "difference", "high"], -1),
        ):
            if name in section.results:
                values = section.results[name][columns].dropna().to_numpy()
                padded = np.pad(values, [(0, 0), (1, 1)], constant_values=(least, 1))
                assert (np.diff(padded) >= -1e-9).all()
        for found in section.results["treatments"].values():
            if (fit := found["threshold"]) and fit["low"]:
                assert 1 <= fit["low"] <= fit["value"] <= fit["high"]
        assert "nan" not in " ".join(section.headlines)


def test_the_first_page_accounts_for_readers_who_could_not_have_failed():
    rows = faulting({8: 0, 16: 1}, readers=3)
    readers, images = rows["reader"].unique(), rows["image"].unique()
    # One image cannot give a significant test, whatever the reader sees in it.
    thin = (rows["reader"] == readers[0]) & (rows["image"] != images[0])
    for kept, cell in ((rows, "3 of 3"), (rows[~thin], "2 of 2 (1 not testable)")):
        table = analysed(kept)[0].key_result.table
        assert list(table.shown["Readers passing"]) == [cell]
        assert ("not testable" in table.note) == ("not testable" in cell)


def test_the_figure_says_why_it_shows_no_difference_when_every_image_was_faulted():
    section, *_ = analysed(faulting({1: 1, 8: 1, 16: 1}))
    assert list(section.results["lossless_levels"]["visible_share"]) == [0, 0]
    assert "corrected for guessing. Where readers reported" in section.key_result.figure.caption
    uncorrected, *_ = analysed(faulting({8: 0, 16: 1}, controls=0))
    assert "corrected" not in uncorrected.key_result.figure.caption
