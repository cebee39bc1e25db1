"""The search over fixed and adaptive designs, and the protocol that it writes."""

import tomllib
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

from reader.core.errors import ReaderError
from reader.protocol.load import load_protocol
from reader.protocol.model import Protocol
from reader.simulation.assumptions import Assumptions
from reader.simulation.plan import plan_study
from reader.simulation.planning import report, search
from reader.simulation.planning.experiments import SimulatedStudy
from reader.simulation.planning.goal import Goal, Outlook, Plan, Size
from reader.simulation.planning.pairs import ThresholdExperiment
from reader.simulation.planning.planned_protocol import choose_design, write_protocol
from reader.study.build.check import check_protocol
from reader.tasks.registry import TASK_TYPES
from tests.simulation.rehearsals import MARKING_TASK, ROC_TASK
from tests.studies import PROTOCOL, write_images

TEXT = """name = "t"
seed = 4
readers = ["A", "R4"]  # Ours.
reader_groups = {{ seniors = ["A"], juniors = ["R4"] }}
[images.chest]
path = ["images"]
[[conditions]]
codec = "jpeg2000"
ratios = [4, 5, 6.5, 8, 10, 13, 16, 20, 26]
if_unreachable = "nearest"
[[tasks]]
kind = "which-flickers"
practice = 3
{task}
[sessions]
count = 1
"""
OPTIONS = {"readers": [4], "images": [6], "trials": [15, 40], "studies": 20, "goal": Goal(width=1)}


@dataclass(frozen=True)
class Threshold:
    """An experiment that succeeds from a number of images on."""

    images: int
    covered: bool = True
    alpha: float = 0.05

    def run(self, rng, readers, images, studies):
        return [SimulatedStudy(images >= self.images, 0.1, 1, self.covered)] * studies


def test_the_search_finds_the_fewest_trials_and_then_images_with_honest_intervals():
    ladder = {15: Threshold(999), 20: Threshold(1, covered=False), 30: Threshold(15)}
    job = search.SearchJob(0, ladder | {45: Threshold(1)}, 1, 60, 5, (10, 20, 40), wanted=0.8)
    tried = {design[1:]: len(each) for design, each in search.run_job(job)[1].items()}
    assert tried == {(40, 15): 20, (40, 20): 60, (40, 30): 60, (10, 30): 20, (20, 30): 60}


@pytest.mark.parametrize("missed", [0, 10, 18, 19, 40])
def test_low_coverage_is_judged_by_the_exact_binomial_test(missed):
    outcomes = [SimulatedStudy(True, 0.1, 1, n >= missed) for n in range(200)]
    p = stats.binomtest(missed, 200, 0.05, alternative="greater").pvalue
    assert search.covers_too_little(outcomes, 0.05) == (p < 0.01)


@pytest.mark.parametrize("task", ["repeats = 2\ncontrols = 1", "adaptive = { precision = 0 }"])
def test_both_designs_are_written_as_they_were_planned(task, tmp_path):
    write_images(tmp_path / "images", count=6, size=64)
    path = tmp_path / "t.toml"
    path.write_text(TEXT.format(task=task))
    plan = plan_study(path, **OPTIONS)
    (outlook,) = plan.outlooks
    assert [row[2] for row in report.design_table(plan, outlook)[1:]] == ["fixed", "adaptive"]
    assert outlook.smallest.design == ("adaptive" if "adaptive" in task else "fixed")
    for size in (outlook.smallest, outlook.smallest_other):
        out = tmp_path / size.design / "new.toml"
        write_protocol(plan, path, out, design=size.design)
        assert load_protocol(out).readers == ("A", "R4", "R3", "R5")
        assert "# Ours." in out.read_text()
        summary = check_protocol(out)
        # Only a track that may stop early has fewer trials than its schedule.
        assert (summary.trials, summary.reading_hours) == pytest.approx((size.trials, size.hours))
        with pytest.raises(ReaderError, match="exists already"):
            write_protocol(plan, path, out)
    assert path.read_text() == TEXT.format(task=task)


def test_no_result_depends_on_the_workers(tmp_path):
    path = tmp_path / "t.toml"
    path.write_text(TEXT.format(task='adaptive = { metric = "ssim" }'))
    assert plan_study(path, workers=2, scheduler="local", **OPTIONS) == plan_study(path, **OPTIONS)


def plan_of(**sizes_by_task):
    outlooks = [
        Outlook(task, "", "", True, sizes, sizes[-1], None, task=task)
        for task, sizes in sizes_by_task.items()
    ]
    return Plan("t", Goal(), Assumptions(), 0, tuple(outlooks), ())


def size(readers, images, hours, power=0.9, trials=None):
    return Size(readers, images, 1, hours, 200, power, 0.1, adaptive_trials=trials)


def test_several_tasks_share_the_readers_and_images_that_cost_least_together():
    plan = plan_of(
        first=(size(3, 10, 1, 0.5), size(5, 10, 1), size(8, 10, 1)),
        second=(
            size(3, 10, 1, trials=90),
            size(8, 20, 0.4, trials=20),
            size(5, 80, 0.5, trials=30),
        ),
    )
    # With five readers the fixed task would have to be read on 80 images.
    chosen = choose_design(plan)
    assert (chosen.readers, chosen.images, chosen.trials) == (8, 20, {"first": None, "second": 20})
    with pytest.raises(ReaderError, match="no protocol was written"):
        choose_design(replace(plan, goal=Goal(power=0.95)))


def test_readers_who_are_not_needed_leave_their_groups(tmp_path):
    path = tmp_path / "t.toml"
    path.write_text(TEXT.format(task=""))
    write_protocol(plan_of(**{"which-flickers": (size(1, 9, 1),)}), path, tmp_path / "a.toml")
    write_protocol(
        plan_of(**{"which-flickers": (size(1, 7, 1),)}), tmp_path / "a.toml", tmp_path / "b.toml"
    )
    text = (tmp_path / "b.toml").read_text()
    assert tomllib.loads(text)["reader_groups"] == {"seniors": ["A"]}
    assert (text.count("# Planned"), "7 images" in text) == (1, True)


def test_trials_are_refused_where_no_task_can_adapt():
    one_condition = PROTOCOL | {"tasks": [{"kind": "2afc"}], "sessions": {"one_condition": True}}
    with pytest.raises(ReaderError, match="Leave out --trials"):
        plan_study(Protocol.model_validate(one_condition), trials=[20])
    with pytest.raises(ReaderError, match="cannot have 3 trials"):
        plan_study(Protocol.model_validate(PROTOCOL), trials=[3])


def test_a_metric_that_explains_all_leaves_answers_that_depend_on_the_track_alone():
    experiment = ThresholdExperiment(
        assumptions=Assumptions(
            metric_explains=1, reader_spread=0, trial_spread=0.01, guess=0, lapse=0
        ),
        alpha=0.05,
        task=TASK_TYPES["same-different"](adaptive={"trials": 20, "metric": "ssim"}),
        excess=tuple(np.linspace(-1, 1, 41)),
        threshold=10,
        width=0.2,
    )
    answers = experiment.answers(np.random.default_rng(0), 3, 400, 4)
    position = np.array(experiment.excess)[answers.track_levels]
    clear = (answers.track_levels >= 0) & (np.abs(position) > 0.09)
    assert clear.sum() > 20
    assert (answers.detected == (position > 0))[clear].all()


@pytest.mark.parametrize("task", [ROC_TASK, MARKING_TASK], ids=["roc", "marking"])
def test_a_concurrent_aid_is_planned_for_its_gain(task):
    aided = PROTOCOL | {"tasks": [task], "conditions": [{"kind": "aid", "findings": "aid.csv"}]}

    def power(gain):
        sizes = {"readers": [6], "images": [80], "studies": 40}
        plan = plan_study(
            Protocol.model_validate(aided), assumptions=Assumptions(aid_gain=gain), **sizes
        )
        assert "gain" in plan.outlooks[0].aim
        return plan.outlooks[0].sizes[0].power

    assert power(0) < 0.15
    assert power(0.12) > 0.8


@pytest.mark.parametrize(("hours", "shown"), [(0.012, "0.01"), (0.099, "0.1"), (12.34, "12.3")])
def test_a_short_reading_time_is_not_shown_as_none(hours, shown):
    assert report._hours(hours) == shown
