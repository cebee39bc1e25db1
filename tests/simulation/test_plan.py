import json
import math
from statistics import median

import numpy as np
import pytest
from scipy import stats

from reader.analysis.detection import report as detection
from reader.analysis.detection.readings import DetectionCounts
from reader.core.errors import ReaderError
from reader.protocol.model import Protocol
from reader.simulation.assumptions import Assumptions
from reader.simulation.plan import plan_study
from reader.simulation.planning import report
from reader.simulation.planning.accuracy import _paired
from reader.simulation.planning.goal import Goal
from reader.simulation.planning.pilot import fit_pilot
from reader.study.build.check import check_protocol
from tests.simulation.rehearsals import (
    CALL_TASK,
    GRADING_TASK,
    MARKING_TASK,
    ROC_TASK,
    TRIALS,
    build,
    rehearse,
)
from tests.studies import PROTOCOL, write_protocol
from tests.support import PROJECT, run_reader

QUICK = {"readers": [3], "images": [12], "studies": 20}


def protocol(*tasks, ratios=(8,), **changes):
    conditions = [{"codec": "jpeg2000", "ratios": list(ratios)}]
    return Protocol.model_validate(PROTOCOL | {"tasks": tasks, "conditions": conditions} | changes)


def only_size(*arguments, **options):
    ((size,),) = (outlook.sizes for outlook in plan_study(*arguments, **options).outlooks)
    return size


def test_roc_power_agrees_with_a_closed_form():
    """With independent readings the difference in mean area has Hanley and McNeil's variance."""
    independent = {key: 0 for key in Assumptions.model_fields if key.startswith("var_")}
    slider = ROC_TASK | {"questions": [ROC_TASK["questions"][0] | {"continuous": True}]}
    assumed = Assumptions(auc=0.8, auc_loss=0.06, **independent)
    size = only_size(protocol(slider), assumptions=assumed, readers=[20], images=[40], studies=400)

    def variance(area):
        both = stats.multivariate_normal(cov=[[1, 0.5], [0.5, 1]]).cdf([stats.norm.ppf(area)] * 2)
        return (area * (1 - area) + 38 * (both - area**2)) / 400

    error = math.sqrt((variance(0.8) + variance(0.74)) / 20)
    power = stats.nct.sf(stats.t.ppf(0.975, 19), 19, 0.06 / error)
    # The Obuchowski-Rockette variance is never less than that of independent readings.
    assert power - 0.15 < size.power < power + 0.04
    assert size.half_width == pytest.approx(stats.t.ppf(0.975, 19) * error, rel=0.1)


@pytest.mark.parametrize("task", [ROC_TASK, MARKING_TASK], ids=["roc", "marking"])
def test_no_false_power(task):
    sizes = {"readers": [5], "images": [60], "studies": 200}
    nothing = Assumptions(auc_loss=0, sensitivity_loss=0)
    assert only_size(protocol(task), assumptions=nothing, **sizes).power < 0.06
    at_margin = Assumptions(auc_loss=0.1, sensitivity_loss=0.1)
    judged = protocol(task, analysis={"margin": 0.1})
    assert only_size(judged, assumptions=at_margin, **sizes).power < 0.07
    assert only_size(judged, **sizes).power > 0.5


@pytest.mark.parametrize("trial", [TRIALS[n] for n in (0, 1, 5, 12, 13)], ids=lambda x: x.name)
def test_planned_intervals_and_hours_are_those_of_full_studies(trial, tmp_path):
    study = trial.prepare(tmp_path)
    # With readers alike the widths scatter little, and a few studies are enough to compare.
    stated = trial.assumed | {"reader_spread": 0, "image_spread": 0.35}
    assumed = Assumptions(**stated)
    sizes = {"readers": [trial.readers], "images": [trial.images], "studies": 60}
    size = only_size(tmp_path / "protocol.toml", assumptions=assumed, **sizes)
    studies = [rehearse(study, seed, **stated) for seed in range(5)]
    assert size.half_width == pytest.approx(median(trial.judge(d)[1] for d in studies), rel=0.3)
    trials = (data.responses.drop_duplicates(["reader", "session", "trial"]) for data in studies)
    hours = np.mean([each["seconds"].sum() / 3600 for each in trials])
    assert size.total_hours == pytest.approx(hours, rel=0.12)


def test_a_plan_of_calls_has_the_stated_operating_point_and_a_binomials_precision():
    apart = dict.fromkeys(("var_reader", "var_treatment_reader", "var_case"), 0)
    apart |= {"var_treatment_case": 0, "var_reader_case": 0}
    assumed = Assumptions(sensitivity=0.9, sensitivity_loss=0.2, specificity=0.6, **apart)
    plan = plan_study(
        protocol(CALL_TASK), assumptions=assumed, readers=[4], images=[200], studies=20
    )
    (outlook,) = plan.outlooks
    assert "0.90 and 0.60 on originals, and 0.70 and 0.60" in outlook.assumed
    expected = 1.98 * np.sqrt((0.9 * 0.1 + 0.7 * 0.3) / 400)
    assert outlook.sizes[0].half_width == pytest.approx(expected, rel=0.05)


def test_visual_grading_is_planned_against_the_margin_for_scores():
    sizes = {"readers": [4], "images": [30], "studies": 20}
    wide, narrow = (protocol(GRADING_TASK, analysis={"margin_score": x}) for x in (0.8, 0.02))
    assert only_size(wide, **sizes).power == 1
    assert only_size(narrow, **sizes).power < 0.3


@pytest.mark.parametrize("task", [ROC_TASK, MARKING_TASK, {"kind": "original-revealed"}])
def test_a_split_plot_shares_out_the_trials(task):
    sizes = {"readers": [4], "images": [48], "studies": 20}
    whole, split = (
        only_size(protocol(task, ratios=(8, 16), readers=["A", "B"], split_plot=n), **sizes)
        for n in (1, 2)
    )
    assert split.trials == whole.trials / 2
    with pytest.raises(ReaderError, match="at least 2 readers and 8 images"):
        plan_study(protocol(task, ratios=(8, 16), readers=["A", "B"], split_plot=2), readers=[1])


def test_a_plan_of_series_says_that_its_hours_need_timing():
    images = {name: {"path": "images", "case": "series"} for name in PROTOCOL["images"]}
    untimed, timed = (
        plan_study(protocol(ROC_TASK | seconds, images=images), **QUICK)
        for seconds in ({}, {"seconds_per_trial": 300})
    )
    assert "set `seconds_per_trial`" in untimed.notes[-1]
    assert "seconds_per_trial" not in " ".join(timed.notes)
    assert timed.outlooks[0].sizes[0].hours == pytest.approx(12 * 2 * 300 / 3600)


def test_a_planned_difference_in_ppv_is_the_reports(tmp_path):
    data = rehearse(build(tmp_path, images=12, readers=3, tasks=[MARKING_TASK], ratios=[8]))
    (row,) = detection.analyse(data)[0].results["pvp_differences"].itertuples()
    shares = DetectionCounts.of(data.frames["detections"].query("standard == 'separate'")).measure(
        "pvp"
    )
    planned = _paired(shares[::-1]).random
    assert (planned.value, planned.p_value()) == pytest.approx((row.difference, row.p))


def test_the_protocols_own_size_has_the_hours_that_check_gives(tmp_path):
    path = write_protocol(
        tmp_path, tasks=[MARKING_TASK | {"rows": 1, "columns": 2}], sessions={"count": 1}
    )
    plan = plan_study(path, readers=[2], studies=20)
    own, summary = plan.outlooks[0].own, check_protocol(path)
    assert (own.readers, own.images, own.trials) == (2, 4, summary.trials)
    assert own.hours == pytest.approx(summary.reading_hours)


def test_the_smallest_design_is_the_cheapest_that_has_the_power():
    options = {"readers": [3, 8], "images": [20, 80, 200], "studies": 40}
    plan = plan_study(protocol(ROC_TASK), assumptions=Assumptions(auc_loss=0.1), **options)
    (outlook,) = plan.outlooks
    enough = [size for size in outlook.sizes if size.power >= 0.8]
    assert 0 < len(enough) < len(outlook.sizes)
    assert outlook.smallest == min(enough, key=lambda size: size.total_hours)
    assert plan == plan_study(protocol(ROC_TASK), assumptions=plan.assumptions, **options)


def test_the_scope_follows_the_protocol_and_else_the_number_of_readers():
    options = {"readers": [4, 5], "images": [60], "studies": 60}
    options["assumptions"] = Assumptions(auc_loss=0.08, var_treatment_reader=0.05)
    plans = {
        scope: plan_study(protocol(ROC_TASK, analysis={"readers": scope}), **options)
        for scope in (None, "fixed", "random")
    }
    default, fixed, random = (plan.outlooks[0].sizes for plan in plans.values())
    assert default == (fixed[0], random[1])
    assert fixed[0].half_width < random[0].half_width
    assert ["analysis.readers" in " ".join(plan.notes) for plan in plans.values()] == [1, 0, 0]


@pytest.mark.parametrize("task", [{"kind": "2afc"}, {"kind": "same-different", "controls": 1}])
def test_a_visually_lossless_level_needs_enough_images_and_no_visible_difference(task):
    pairs, goal = protocol(task, ratios=(8, 16)), Goal(aim="visually-lossless", width=0.3)
    options = {"goal": goal, "readers": [4], "studies": 20}
    few, many = plan_study(pairs, images=[8, 100], **options).outlooks[0].sizes
    # Eight images cannot exclude a share under 1 - 0.025^(1/8), which is 37 %.
    assert (few.power, few.half_width > 0.369) == (0, True)
    assert many.power > 0.7
    seen = Assumptions(threshold=8)
    assert only_size(pairs, images=[100], assumptions=seen, **options).power == 0


def test_a_threshold_beyond_the_levels_meets_no_goal(tmp_path):
    pairs = protocol({"kind": "same-different"}, {"kind": "ranking"}, ratios=(4, 8))
    plan = plan_study(pairs, assumptions=Assumptions(threshold=100), **QUICK)
    assert "both sides of the threshold" in report.conclusions(plan, plan.outlooks[0])[0]
    assert '"ranking" is left out' in plan.notes[0]
    report.write_plan(plan, tmp_path)
    (task,) = json.loads((tmp_path / "plan.json").read_text("utf-8"))["tasks"]
    assert (task["smallest"], task["sizes"][0]["half_width"]) == (None, None)


@pytest.mark.parametrize(
    ("task", "options", "message"),
    [
        ({"kind": "ranking"}, {}, "No task of this protocol can be planned"),
        (ROC_TASK, {"goal": Goal(aim="non-inferiority")}, "needs a margin"),
        (ROC_TASK, {"goal": Goal(aim="visually-lossless")}, "needs a 2afc"),
        ({"kind": "same-different"}, {"goal": Goal(aim="visually-lossless")}, "controls = 1"),
        ({"kind": "2afc"}, {"goal": Goal(aim="visually-lossless", ratio=9)}, "Choose from 8:1"),
        ({"kind": "2afc"}, {"goal": Goal(ratio=8)}, "Add that aim"),
        (ROC_TASK, {"readers": [0]}, "cannot have 0 readers"),
        (ROC_TASK, {"images": [10**9]}, "cannot have 1000000000 images"),
    ],
)
def test_what_cannot_be_planned_is_refused(task, options, message):
    with pytest.raises(ReaderError, match=message):
        plan_study(protocol(task), **options)


def test_a_pilot_gives_back_a_threshold_studys_assumptions(tmp_path):
    study = build(tmp_path, images=50, readers=8, tasks=[{"kind": "same-different"}])
    true = {"threshold": 9, "reader_spread": 0.15, "image_spread": 0.3, "trial_spread": 0.2}
    fitted = fit_pilot(rehearse(study, **true)).assumptions
    assert fitted.model_dump(include=set(true)) == pytest.approx(true, rel=0.1, abs=0.07)
    assert "auc" not in fitted.model_fields_set
    stated = Assumptions(threshold=6)
    plan = plan_study(
        tmp_path / "protocol.toml", pilot=tmp_path / "copy", assumptions=stated, **QUICK
    )
    assert plan.assumptions.image_spread == fitted.image_spread
    assert "at 6:1" in plan.outlooks[0].assumed


def test_a_pilot_gives_back_accuracy(tmp_path):
    study = build(tmp_path, images=100, readers=5, tasks=[MARKING_TASK, ROC_TASK], ratios=[8])
    means = {"sensitivity": 0.7, "sensitivity_loss": 0.2, "auc": 0.8, "auc_loss": 0.1}
    shares = {"var_case": 0.5, "var_treatment_case": 0.1, "lesion_correlation": 0.7}
    fitted = fit_pilot(rehearse(study, **means, **shares)).assumptions
    assert fitted.model_dump(include=set(means)) == pytest.approx(means, abs=0.08)
    assert fitted.model_dump(include=set(shares)) == pytest.approx(shares, abs=0.15)
    with pytest.raises(ReaderError, match="nothing to fit"):
        fit_pilot(study.path)


def test_the_command_needs_no_images_and_replaces_only_a_plan(tmp_path):
    arguments = ("plan", PROJECT / "protocols" / "roc.toml", "--readers", "3, 5", "--images", "40")
    output = run_reader(*arguments, "--studies", 20, cwd=tmp_path).stdout
    assert "Total hours" in output
    assert "No design tried has 80 % power" in output
    assert (tmp_path / "roc-plan" / "plan.png").read_bytes().startswith(b"\x89PNG")
    report.check_folder(tmp_path / "roc-plan")
    (tmp_path / "plan.csv").write_text("mine")
    with pytest.raises(ReaderError, match="not from an earlier plan"):
        report.check_folder(tmp_path)
