from types import SimpleNamespace
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from reader.core.workers import batches
from reader.core.workers.batches import MOST_IN_BATCH, Batches, run_batch


def rounds(durations, seconds):
    """Each batch's finished jobs and its time, on a clock that only the jobs move."""
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)

    def work(job):
        clock.now += durations[job]
        return job

    waiting, done = Batches(range(len(durations)), seconds), []
    with mock.patch.object(batches, "time", clock):
        while in_flight := list(filter(None, (waiting.take() for _ in range(3)))):
            for batch in in_flight:
                done.append(run_batch(work, batch, seconds))
                waiting.record(batch, len(done[-1][0]), done[-1][1])
    return done


@given(st.lists(st.sampled_from([0, 1 / 64, 1 / 4, 30]), max_size=200), st.sampled_from([0, 0.5]))
def test_every_job_is_done_once_and_none_begins_late_in_its_batch(durations, seconds):
    done = rounds(durations, seconds)
    assert sorted(job for jobs, _ in done for job in jobs) == list(range(len(durations)))
    assert all(took - durations[jobs[-1]] <= 2 * seconds for jobs, took in done)


@pytest.mark.parametrize(
    ("duration", "seconds", "largest"),
    [(0, 0.5, MOST_IN_BATCH), (1 / 16, 0.5, 8), (1, 0.5, 1), (0, 0, 1)],
)
def test_batches_grow_to_the_length_asked_for(duration, seconds, largest):
    assert max(len(jobs) for jobs, _ in rounds([duration] * 500, seconds)) == largest


def test_a_failure_costs_no_earlier_result_and_is_raised_in_its_turn():
    assert run_batch(int, ["1", "x", "3"], 60)[0] == [1]
    with pytest.raises(ValueError, match="'x'"):
        run_batch(int, ["x", "3"], 60)
