"""A file that ends its worker's process is listed, and the rest of the archive is done."""

import os
import pickle
from functools import partial

import pytest

from reader.analysis.measures import advised as jobs
from reader.analysis.measures import cutoff_rule
from reader.core.errors import ReaderError
from reader.core.parallel import open_workers
from reader.core.rounds import LOST, RoundJob, run_rounds
from reader.core.workers import local
from reader.images import read
from reader.images.archive import listing
from reader.metrics import files
from tests.analysis.measures.criteria import advised
from tests.analysis.measures.test_series_advice import CRITERION, write_series
from tests.metrics.test_archive import NAMES, Archive


class Crash(BaseException):
    pass


@pytest.fixture
def crash_in(monkeypatch):
    """Workers that share this process, so that none has to start, and a way to crash them."""

    def run(self, request, *_):
        try:
            return "done", "", pickle.dumps(pickle.loads(request)())
        except Crash:
            return "lost", "Lost.", b""

    def crash_in(module, name, when):
        real = getattr(module, name)

        def crashing(*arguments, **options):
            if when(*arguments):
                raise Crash
            return real(*arguments, **options)

        monkeypatch.setattr(module, name, crashing)

    monkeypatch.setattr(local.LocalWorkers, "run", run)
    monkeypatch.setattr("reader.core.parallel.core_count", lambda: 1)
    return crash_in


def named(failures):
    return [failure.split(": the worker process ended")[0] for failure in failures]


def ratios(advice):
    return [(each.file, each.ratio, each.value) for each in advice.images]


@pytest.mark.parametrize("most_in_a_job", [32, 2])
@pytest.mark.parametrize("stage", ["header", "decoder", "encoder"])
def test_a_series_is_advised_as_if_the_slice_were_not_there(
    tmp_path, monkeypatch, crash_in, stage, most_in_a_job
):
    monkeypatch.setattr(jobs, "_MOST_SLICES_IN_A_JOB", most_in_a_job)
    monkeypatch.setattr(listing, "_HEADERS_WORTH_WORKERS", 0)
    bad = write_series(tmp_path, [60, 90, 70, 50])[1]
    crash_in(
        *{
            "header": (listing, "open_image", lambda path: path == bad),
            "decoder": (read, "_read_frame", lambda file, path, frame: path == bad),
            "encoder": (cutoff_rule, "compressor", lambda image, codec: image.path == bad),
        }[stage]
    )
    advice = advised(tmp_path, CRITERION, workers=None)
    assert named(advice.failures) == [str(bad)]
    assert ("1 slice left out" in advice.series[0].note) == (stage != "header")
    bad.unlink()
    assert ratios(advice) == ratios(advised(tmp_path, CRITERION))


def test_a_process_that_is_lost_by_chance_costs_no_row(tmp_path, crash_in):
    archive, chances = Archive(tmp_path), iter([True, True, True, False, True])
    crash_in(files, "make_pair", lambda *_: next(chances, False))
    assert archive.run(workers=None).failures == ()
    assert archive.table.read_bytes() == archive.fresh_table()


def test_a_pair_that_crashes_a_metric_is_listed_by_both_names(tmp_path, crash_in):
    crash_in(files, "make_pair", lambda original, other: other.max() == 2)
    results = Archive(tmp_path).run(workers=None)
    assert named(results.failures) == [f"{tmp_path / 'a' / '2.png'} and {tmp_path / 'b' / '2.png'}"]
    assert len(results.pairs) == len(NAMES) - 1


def test_no_file_is_blamed_if_no_process_can_start(tmp_path, monkeypatch):
    monkeypatch.setattr(local, "_START", "")
    with pytest.raises(ReaderError, match="A worker process ended without warning"):
        Archive(tmp_path).run(workers=2)


@pytest.mark.parametrize("scheduler", [None, "local"])
def test_only_the_job_that_exits_its_process_is_lost(scheduler):
    def piece(number):
        call = partial(os._exit, 1) if number == 9 else partial(abs, -number)
        return number, *(yield [RoundJob(call, 0.5)])

    with open_workers(1, scheduler) as workers:
        rounds = run_rounds(map(piece, range(16)), workers=workers)
        results = sorted(each for _, ended in rounds for each in ended)
    assert results == [(number, LOST if number == 9 else number) for number in range(16)]
