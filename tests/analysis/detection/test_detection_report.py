import re

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest

from reader.analysis import figures
from reader.analysis.data import StudyData
from reader.analysis.detection import report as detection
from reader.analysis.detection.readings import POOLED
from reader.analysis.roc import report as roc
from tests.analysis.detection.studies import all_text, design, marking_frames, study

pytestmark = pytest.mark.filterwarnings("error")


def analyse(frames, **settings):
    data = study(frames, bootstrap_samples=100, **settings)
    return {section.key: section for section in detection.analyse(data) + roc.analyse(data)}


def scored(rows, **counts):
    return {"detections": rows.assign(task="marking", standard="separate", **counts)}


@pytest.fixture(scope="module")
def sections():
    frames = marking_frames(np.random.default_rng(4), readers=6, images=90, sets=("lung", "nodes"))
    return analyse(frames, margin=0.15)


def test_each_image_set_leads_with_its_answer_under_the_best_standard(sections):
    leading = [key for key, section in sections.items() if section.headlines]
    assert leading == [
        f"{a}-{b}-separate" for a in ("detection", "froc") for b in ("lung", "nodes")
    ]
    (headline,) = sections["detection-lung-separate"].headlines
    assert "sensitivity was lower with PTSVQ 0.57 bpp than with the originals" in headline
    assert re.search(
        r"non-inferiority .* 0.15, was shown for PTSVQ 2.63 bpp.*1.18 bpp, and for no", headline
    )


def test_the_first_page_and_the_methods_say_that_sensitivity_is_a_mean_over_cases(sections):
    section = sections["detection-lung-separate"]
    assert "averaged over images and readers" in " ".join(section.methods)
    notes = [each.key_result.table.note for each in sections.values() if each.key_result]
    assert any("means over cases" in note for note in notes)


def test_methods_say_how_marks_were_scored():
    frames = scored(design(1, 4, []), lesions=1, true_positives=1, false_positives=0)
    data = StudyData.from_frames(frames, info={"protocol": {"reference": {"match_mm": 7.5}}})
    matching, standard = detection.analyse(data)[0].methods[:2]
    assert "within 7.5 mm of its edge" in matching
    assert standard.startswith("The lesion-table reference standard was a list of lesions")


def test_the_personal_standard_never_meets_the_original(sections):
    personal = sections["detection-lung-personal"]
    for table in personal.tables.values():
        assert not table.frame.isin(["original"]).any(axis=None)
    assert len(personal.results["mcnemar"]) == 15 * 7
    assert len(sections["detection-lung-separate"].results["behrens_fisher"]) == 21 * 7 * 2


def test_figures_can_be_drawn(sections):
    for key in ("detection-lung-separate", "froc-lung-separate"):
        for figure in sections[key].figures.values():
            assert figures.render(figure, simulated=True).png.startswith(b"\x89PNG")


def test_measures_are_undefined_without_a_lesion_or_a_mark():
    rows = design(1, 4, [1.0])
    counts = np.array([[2, 1, 1], [0, 0, 1], [1, 0, 0], [0, 0, 0]])[rows["image_number"]]
    names = ("lesions", "true_positives", "false_positives")
    section = analyse(scored(rows, **dict(zip(names, counts.T, strict=True))))["detection-separate"]
    means = section.results["means"].iloc[0]
    assert (means["sensitivity"], means["sensitivity_readings"]) == (0.25, 2)
    assert (means["pvp"], means["pvp_readings"], means["perfect"]) == (0.25, 2, 0.25)


def test_false_marks_on_images_that_had_none_lower_the_pvp():
    rows = design(3, 40, [1.0])
    lesions = rows["image_number"] % 2
    false = (1 - lesions) * rows["level_number"]
    frames = scored(rows, lesions=lesions, true_positives=lesions, false_positives=false)
    section = analyse(frames, margin=0.1)["detection-separate"]
    assert section.results["pvp_differences"]["difference"].item() == -0.5
    assert "the PPV was lower" in section.headlines[0]
    assert "within the margin of 0.1, was not shown" in section.headlines[0]


@pytest.mark.parametrize(("images", "verdict"), [(10, "inconclusive"), (40, "non-inferior")])
def test_perfect_readings_show_non_inferiority_only_with_enough_patients(images, verdict):
    frames = scored(design(3, images, [1.0]), lesions=1, true_positives=1, false_positives=0)
    row = analyse(frames, margin=0.1)["detection-separate"].results["sensitivity_differences"]
    assert row["verdict"].item() == verdict
    assert row["p_margin"].item() == pytest.approx(0.9**images)
    assert "non-inferiority was not tested" in all_text(analyse(frames).values())


def test_learning_is_found():
    frames = marking_frames(np.random.default_rng(1), loss=0)
    rows = frames["detections"].query("standard == 'separate'").sort_values("page", kind="stable")
    later = rows.groupby(["reader", "session", "image"]).cumcount()
    rows = rows.assign(true_positives=rows["lesions"] * later, false_positives=0)
    section = analyse({"detections": rows})["detection-separate"]
    pooled = section.results["learning"].iloc[0]
    assert (pooled["reader"], pooled["pairs"], pooled["only_first"]) == (POOLED, 270, 0)
    assert "the readers together did better at the second presentation" in all_text([section])


def test_what_a_standard_leaves_out_is_named():
    frames = marking_frames(np.random.default_rng(1), images=8)
    rows = frames["detections"]
    rows = rows[(rows["image"] != "lung-003") & (rows["reader"] != "R2")]
    notes = " ".join(analyse(frames | {"detections": rows})["detection-separate"].notes)
    assert "Images left out: lung-003. Readers left out: R2." in notes
    assert "no reference standard" in all_text(
        analyse({"responses": rows.assign(response=1)}).values()
    )


@pytest.mark.parametrize("seed", range(24))
def test_unfinished_and_degenerate_studies_get_words_and_no_nan(seed):
    generator = np.random.default_rng(seed)
    rates = [(), (1.0,), (2.0, 1.0), (3.0, 2.0, 1.0, 0.5)][seed % 4]
    size = {"readers": 1 + seed % 3, "images": int(generator.choice([1, 2, 5, 14]))}
    frames = marking_frames(generator, rates=rates, omit=False, **size)
    last = generator.integers(1, frames["responses"]["session"].max() + 1, 3)
    for name, rows in frames.items():
        frames[name] = rows[rows["session"] <= last[rows["reader_number"]]]
    if seed % 5 == 0:
        frames["detections"] = frames["detections"].assign(true_positives=0, false_positives=0)
    if seed % 7 == 0:
        frames["detections"] = frames["detections"].assign(lesions=0, true_positives=0)
        frames["matches"] = frames["matches"].assign(lesion=0)
    found = analyse(frames, margin=0.1 if seed % 2 else None).values()
    assert any(section.headlines for section in found)
    assert not re.search(r"\bnan\b|\binf\b|= –|  ", all_text(found), re.IGNORECASE)
    assert not any(pd.isna(t.frame.columns).any() for s in found for t in s.tables.values())


def test_a_consensus_of_only_agreed_images_is_called_circular():
    frames = marking_frames(np.random.default_rng(3), images=12, rates=(1.0,), omit=False)
    rows = frames["detections"].query("standard == 'separate'").assign(standard="consensus")
    frames = {"detections": rows, "matches": frames["matches"].assign(standard="consensus")}
    assert "by construction" not in all_text(analyse(frames).values())
    assert all(
        "and is biased in favour of the originals" in s.warnings[0]
        for s in analyse(frames).values()
    )
    original = rows["codec"] == "original"
    rows["true_positives"] = rows["true_positives"].mask(original, rows["lesions"])
    rows["false_positives"] = rows["false_positives"].mask(original, 0)
    assert ["by construction" in s.warnings[0] for s in analyse(frames).values()] == [True, True]


def test_a_verdict_without_the_originals_names_its_reference(sections):
    answer = sections["detection-lung-personal"].body[0]
    assert re.search(r"non-inferiority to PTSVQ 2.63 bpp in both", answer)


def test_a_loss_between_two_codecs_is_laid_on_the_worse():
    rows = design(2, 20, [1.0]).query("codec != 'original'")
    good = rows.assign(codec="wtcq", condition="wtcq 1 bpp", true_positives=1)
    rows = pd.concat([rows.assign(true_positives=0), good])
    text = all_text(analyse(scored(rows, lesions=1, false_positives=0)).values())
    assert re.search(r"losses were shown for reader \w+ in sensitivity with PTSVQ", text)
    assert not re.search(r"reader \w+ in sensitivity with WTCQ", text)


def test_a_claim_that_rests_on_few_changes_says_so():
    rows = design(3, 40, [1.0])
    missed = (rows["image_number"] < 2) & (rows["reader_number"] == 0) & (rows["level_number"] == 1)
    frames = scored(rows, lesions=1, true_positives=1 - missed, false_positives=0)
    section = analyse(frames, margin=0.1)["detection-separate"]
    assert section.results["sensitivity_differences"]["verdict"].item() == "non-inferior"
    assert "changed in only 2 patients" in section.warnings[0]


def test_the_figure_shows_the_means_of_the_table_and_stays_on_the_scale():
    """At the lowest rate one reader makes three false marks, and the others one true mark each."""
    rows = design(3, 10, [3.0, 2.0, 1.0, 0.5])
    reader, image, lowest = rows["reader_number"], rows["image_number"], rows["level_number"] == 4
    hits = ~lowest | ((reader > 0) & (image == reader))
    false = lowest & (reader == 0) & (image < 3)
    frames = scored(rows, lesions=1, true_positives=1 * hits, false_positives=1 * false)
    section = analyse(frames)["detection-separate"]
    means = section.results["means"]
    assert means["pvp"].tolist() == pytest.approx([1, 1, 1, 1, 2 / 3])
    canvas = matplotlib.figure.Figure(layout="constrained")
    section.figures["rate-ptsvq"].draw(canvas)
    for axes, key in zip(canvas.axes, ("sensitivity", "pvp"), strict=False):
        (circles,) = (line for line in axes.lines if line.get_marker() == "o")
        assert list(circles.get_ydata()) == pytest.approx(means[key][1:].tolist())
    heights = np.concatenate([line.get_ydata() for axes in canvas.axes for line in axes.lines])
    assert 0 <= heights.min() <= heights.max() <= 1


def test_a_planned_omission_is_no_warning_but_an_unfinished_study_is():
    frames = marking_frames(np.random.default_rng(1), images=12)
    section = analyse(frames)["detection-separate"]
    assert "leaves out" not in " ".join(section.warnings)
    assert "read 6 of the 7 versions" in " ".join(section.notes)
    rows = section.results["sensitivity_differences"]
    assert (rows["mean"] - rows["mean_against"]).tolist() == pytest.approx(list(rows["difference"]))
    early = {name: rows[rows["session"] < 3] for name, rows in frames.items()}
    early["detections"] = early["detections"].iloc[5:]
    assert "leaves out up to" in " ".join(analyse(early)["detection-separate"].warnings)


def test_a_standard_that_covers_one_patient_does_not_give_the_answer():
    rows = marking_frames(np.random.default_rng(1), images=8, rates=(2, 1), omit=False)[
        "detections"
    ]
    rows = rows[(rows["standard"] == "personal") | (rows["image_number"] == 0)]
    found = analyse({"detections": rows})
    assert found["detection-separate"].appendix
    table = found["detection-personal"].key_result.table
    assert table.note.startswith("Reference standard: personal.")
    assert table.caption.endswith("differences from PTSVQ 2 bpp.")
