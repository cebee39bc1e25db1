from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from reader.analysis.flicker import pairs
from tests.analysis.observers import WORDS, World, data_of


def table(world=None, seed=0, **options):
    return (world or World()).table(np.random.default_rng(seed), **options)


def section_of(*tables, **settings):
    (section,) = pairs.analyse(data_of(*tables, **settings))
    return section


def threshold(section, name="jpeg"):
    return section.results["treatments"][name]["threshold"]


@pytest.mark.parametrize("kind", WORDS)
def test_each_task_gives_its_threshold_back(kind):
    section = section_of(table(World(kind=kind, readers=8)))
    found = threshold(section)
    assert found["low"] < 14 < found["high"] < 1.8 * found["low"]
    assert (
        f"detection threshold was {found['value']:.1f}".removesuffix(".0") in section.headlines[0]
    )
    assert not section.flags


def test_table_1_holds_the_counted_proportions_and_mean_confidence():
    rows = table(World(kind="2afc"))
    rows["confidence"] = np.random.default_rng(1).integers(0, 3, len(rows))
    levels = section_of(rows).results["levels"]
    by_ratio = rows.assign(test=rows["response"] == "test").groupby("ratio")
    assert list(levels["answers"]) == [200] + [100] * 7
    assert list(levels["proportion"]) == pytest.approx(list(by_ratio["test"].mean()))
    assert list(levels["confidence"]) == pytest.approx(list(by_ratio["confidence"].mean()))


def test_non_inferiority_needs_evidence_and_not_just_a_large_p():
    world = World(threshold=30, reader_sd=0.05, image_sd=0.05)
    large = section_of(table(replace(world, readers=8, images=60)), margin=0.1)
    assert "was shown for JPEG up to 16:1" in large.headlines[-1]
    small = section_of(table(replace(world, readers=3, images=4)), margin=0.1)
    tests = small.results["versus_controls"]
    assert tests["p"][0] > 0.2
    assert not tests["non_inferior"].any()
    assert (tests["p_holm"] >= tests["p"]).all()


def test_without_controls_levels_are_set_against_no_faults_at_all():
    rows = table(World(controls=0))
    section = section_of(rows, margin=0.1)
    tests = section.results["versus_controls"]
    faulted = (rows[rows["ratio"] == 8]["response"] == "different").mean()
    assert tests["difference"][0] == pytest.approx(-faulted)
    assert tests["p"].isna().all()
    assert "no original-original controls" in " ".join(section.notes)


def test_adaptive_data_gets_a_threshold_and_no_pooled_statistics():
    section = section_of(table(adaptive=True), margin=0.1)
    assert threshold(section)["low"] < 14 < threshold(section)["high"]
    assert list(section.results["levels"]["treatment"]) == ["original"]
    assert not {"versus_controls", "agreement", "image_ranges"} & set(section.results)
    assert "do not apply" in section.notes[0]
    assert section.headlines[0].startswith("This study cannot determine")


@pytest.mark.parametrize(("answer", "side"), [("same", "above"), ("different", "below")])
def test_all_the_same_answer_gives_a_side_and_no_number(answer, side):
    section = section_of(table(World(controls=0)).assign(response=answer))
    assert (threshold(section)["position"], threshold(section)["value"]) == (side, None)
    assert "outside the levels tested" in section.headlines[0]
    assert "every answer is the same" in " ".join(section.notes)


def test_faulting_every_control_too_is_not_called_lossless():
    section = section_of(table().assign(response="different"))
    assert "visually lossless up to" not in section.headlines[0]
    assert "of the unaltered controls" in section.headlines[0]
    assert len(section.flags) == 5


@pytest.mark.parametrize("kind", WORDS)
def test_readers_who_guess_give_no_threshold(kind):
    rows = table(World(kind=kind))
    rows["response"] = np.random.default_rng(1).choice(WORDS[kind], len(rows))
    assert threshold(section_of(rows))["value"] is None


def test_one_level_gives_its_proportion():
    section = section_of(table(World(ratios=(8,))).assign(response="same"))
    assert threshold(section) is None
    assert "only one level" in section.headlines[0]
    assert "of 100 answers" in section.headlines[0]


def test_image_sets_and_tasks_of_one_kind_are_kept_apart():
    world = World(reader_sd=0.05)
    parts = [
        table(replace(world, threshold=truth)).assign(kind=world.kind, task=task, image_set=name)
        for task, name, truth in (("near", "lung", 12), ("near", "liver", 40), ("far", "lung", 24))
    ]
    found = {each.key: threshold(each)["value"] for each in pairs.analyse(data_of(*parts))}
    assert found == pytest.approx({"near lung": 12, "near liver": 40, "far": 24}, rel=0.15)


def test_images_of_one_patient_count_as_one():
    rows = table(World(images=8, reader_sd=0.02, image_sd=0.3, spread=0.05), seed=2)
    copies = pd.concat(
        rows.assign(patient=rows["image"], image=rows["image"] + copy) for copy in "abcde"
    )
    together, apart = (threshold(section_of(x)) for x in (copies, copies.drop(columns="patient")))
    assert np.log(together["high"] / together["low"]) > 1.5 * np.log(apart["high"] / apart["low"])


def test_one_rate_with_two_bit_depths_is_one_level():
    deep = table(World(ratios=(8, 16, 32, 64), controls=0, threshold=20)).assign(bits=16)
    shallow = table(World(ratios=(4, 8, 16, 32), controls=0, threshold=20)).assign(bits=8)
    rows = pd.concat([deep, shallow.assign(image=shallow["image"] + "s")])
    rows["bpp"] = rows["bits"] / rows["ratio"]
    section = section_of(rows.assign(condition=[f"jpeg {bpp:g} bpp" for bpp in rows["bpp"]]))
    assert list(section.results["levels"]["level"]) == ["2 bpp", "1 bpp", "0.5 bpp", "0.25 bpp"]
    assert threshold(section)["low"] < 20 < threshold(section)["high"]
    assert "bit depth" in " ".join(section.notes)


def test_a_degradation_with_no_rate_has_a_threshold_in_levels():
    rows = table(World(controls=0), codec="noise")
    section = section_of(rows.assign(level=rows["ratio"], ratio=np.nan))
    assert "threshold was level 1" in section.headlines[0]


def test_careless_readers_are_flagged_and_kept():
    rows = table()
    rows.loc[rows["reader"] == "R1", "response"] = "different"
    rows.loc[rows["reader"] == "R2", "response"] = "same"
    section = section_of(rows)
    reasons = {flag.reader: flag.reason for flag in section.flags}
    assert set(reasons) == {"R1", "R2"}
    assert "40 of 40 original-original controls" in reasons["R1"]
    assert "missed 20 of 20" in reasons["R2"]
    assert list(section.results["levels"]["answers"])[1] == 100
