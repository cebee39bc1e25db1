"""Jobs on a real scheduler with two worker processes."""

import os
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial
from itertools import count, islice
from pathlib import Path

import psutil
import pytest
from filelock import FileLock

from reader.core.clock import ManualClock
from reader.core.errors import CancelledError, ReaderError
from reader.core.parallel import map_unordered, open_workers, run_jobs
from reader.core.progress import no_progress
from reader.core.workers import cluster as cluster_module
from reader.core.workers import connection
from reader.core.workers.batches import MOST_IN_BATCH
from reader.study.admin.verify import verify_study
from reader.study.build.prepare import prepare_study
from reader.study.measures import study_measures
from tests.cluster import chores
from tests.cluster.dask_processes import PATIENCE, DaskProcesses, wait_until
from tests.scans import volume, write_scan
from tests.studies import START, folder_content, write_protocol
from tests.support import PROJECT


@pytest.fixture(scope="module")
def processes(tmp_path_factory):
    with closing(DaskProcesses(tmp_path_factory.mktemp("dask"))) as started:
        yield started


@pytest.fixture
def dask(processes):
    """The cluster with its two sound workers, whatever the test before did to them."""
    for name in processes.workers.keys() - {"one", "two"}:
        processes.kill(name)
    processes.add(*({"one", "two"} - processes.workers.keys()))
    return processes


def run(function, jobs, workers):
    return run_jobs("Jobs", function, list(jobs), workers=workers, progress=no_progress)


@contextmanager
def holding(pool, folder, jobs, function=chores.held):
    """Jobs under way on another thread, two of which have begun. They end after the block."""
    with ThreadPoolExecutor(1) as thread:
        results = thread.submit(run, function, [(folder, n) for n in range(jobs)], pool)
        try:
            wait_until(lambda: len(chores.begun(folder)) >= 2)
            yield results
        finally:
            (folder / "go").touch()


def children(dask):
    return [child for w in dask.workers.values() for child in psutil.Process(w.pid).children()]


def made(folder):
    """All of a study but its log, which is a database."""
    return {k: v for k, v in folder_content(folder).items() if "log." not in k}


def mixed_protocol(folder):
    write_scan(folder / "ct", volume(slices=3, size=64))
    return write_protocol(
        folder,
        images={"chest": {"path": "images"}, "ct": {"path": "ct", "case": "series"}},
        conditions=[{"codec": "jpeg2000", "ratios": [4]}, {"codec": "noise", "sigmas": [5]}],
    )


def test_a_scheduler_with_no_workers_is_named(processes, monkeypatch):
    for name in list(processes.workers):
        processes.kill(name)
    monkeypatch.setattr(cluster_module, "FIRST_WORKER_SECONDS", 0.2)
    with pytest.raises(ReaderError, match=f"{processes.address} has no workers"):
        open_workers(None, processes.address).__enter__()


def test_jobs_are_spread_drawn_lazily_and_fail_as_they_do_locally(dask):
    with open_workers(None, dask.address) as pool:
        assert pool.count == 2
        assert sorted(run(chores.square, range(50), pool)) == [n * n for n in range(50)]
        assert set(run(chores.dask_worker, range(8), pool)) == {
            worker.pid for worker in dask.workers.values()
        }
        endless = count()
        with closing(map_unordered(chores.square, endless, workers=pool)) as results:
            assert len(set(islice(results, 10))) == 10
        assert next(endless) <= 10 + pool.backlog * MOST_IN_BATCH
        with pytest.raises(FileNotFoundError, match="absent"):
            run(os.stat, ["absent"], pool)
        with pytest.raises(ReaderError, match=r'each time.*worker "(one|two)".*memory'):
            run(os._exit, [1], pool)
        assert pool.submit(partial(abs, -2)).result() == 2
    assert children(dask) == []
    wait_until(
        lambda: not dask.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))
    )


def test_a_long_job_does_not_wait_behind_another_while_a_worker_is_idle(dask, tmp_path):
    with (
        open_workers(None, dask.address) as pool,
        holding(pool, tmp_path, 4, chores.held_if_even) as results,
    ):
        assert [begun[0] for begun in chores.begun(tmp_path)] == [0, 2]
    assert sorted(results.result()) == [0, 1, 2, 3]


def test_workers_limits_the_jobs_that_run_at_once(dask):
    with open_workers(1, dask.address) as pool:
        assert (pool.count, pool.backlog) == (1, 1)
        assert run(chores.dask_worker, [0], pool)[0] in {w.pid for w in dask.workers.values()}


def test_prepare_is_cancelled_resumed_and_identical_with_relative_paths(
    dask, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    prepare = partial(prepare_study, mixed_protocol(tmp_path).name, clock=ManualClock(START))
    reports = {"here": [], "there": []}
    prepare(out="here", workers=1, progress=lambda *report: reports["here"].append(report))

    def cancel(stage, done, total):
        if stage == "Batches of stimuli" and done == 2:
            raise CancelledError("Cancelled.")

    with pytest.raises(CancelledError):
        prepare(out="there", scheduler=dask.address, progress=cancel)
    kept = {path: path.stat().st_mtime_ns for path in Path("there/cache/prepared").glob("*.json")}
    assert 2 <= len(kept) < len(list(Path("here/cache/prepared").glob("*.json")))
    prepare(out="there", scheduler=dask.address, progress=lambda *r: reports["there"].append(r))
    assert kept == {path: path.stat().st_mtime_ns for path in kept}
    assert made(tmp_path / "there") == made(tmp_path / "here")
    assert reports["there"] == reports["here"]
    assert not verify_study("there").faults
    measured = partial(study_measures, keys=["psnr", "ssim"])
    assert measured("there", scheduler=dask.address).equals(measured("here", workers=1))


def test_a_study_cancelled_before_its_first_stimulus_can_be_prepared(dask, tmp_path):
    def cancel(stage, done, total):
        if stage == "Schedules":
            raise CancelledError("Cancelled.")

    prepare = partial(prepare_study, write_protocol(tmp_path), out=tmp_path / "study")
    with pytest.raises(CancelledError):
        prepare(scheduler=dask.address, progress=cancel)
    assert len(prepare(workers=1).study.images) == 4


def test_a_cancel_ends_the_running_jobs_before_it_returns(dask, tmp_path):
    with open_workers(None, dask.address) as pool:
        jobs = [pool.submit(partial(chores.held, (tmp_path, n))) for n in range(4)]
        wait_until(lambda: len(chores.begun(tmp_path)) == 2)
        pool.stop(jobs)
        assert not any(psutil.pid_exists(child) for _, _, child in chores.begun(tmp_path))
        for job in jobs:
            with pytest.raises(CancelledError):
                job.future.result(PATIENCE)
    assert len(chores.begun(tmp_path)) == 2


def test_jobs_end_when_their_driver_is_killed(dask, tmp_path):
    script = f"""
import functools, os, pathlib, time
from reader.core.parallel import open_workers
from reader.study.measures import study_measures
from tests.cluster import chores
folder = pathlib.Path({str(tmp_path)!r})
with open_workers(None, {dask.address!r}) as pool:
    pool.submit(functools.partial(chores.held, (folder, 0)))
    while not chores.begun(folder):
        time.sleep(0.05)
    os._exit(1)
"""
    subprocess.run([sys.executable, "-c", script], cwd=PROJECT, timeout=PATIENCE, check=False)
    assert len(chores.begun(tmp_path)) == 1
    with FileLock(tmp_path / "0.lock", timeout=PATIENCE):
        pass


@pytest.mark.parametrize("victim", ["child", "worker"])
def test_a_kill_in_mid_job_loses_nothing_and_doubles_nothing(dask, tmp_path, victim):
    with open_workers(None, dask.address) as pool, holding(pool, tmp_path, 6) as results:
        number, _, child = next(
            b for b in chores.begun(tmp_path) if b[1] == dask.workers["two"].pid
        )
        dask.kill("two") if victim == "worker" else psutil.Process(child).kill()
    assert sorted(results.result()) == list(range(6))
    assert [begun[0] for begun in chores.begun(tmp_path)] == sorted([*range(6), number])


def test_a_sound_worker_that_joins_later_is_used(dask):
    dask.kill("two")
    with open_workers(None, dask.address) as pool:
        dask.add("two")
        with closing(map_unordered(chores.dask_worker, range(1000), workers=pool)) as results:
            assert dask.workers["two"].pid in results
        assert pool.count == 2


def _other_versions(dask, folder):
    (folder / "sitecustomize.py").write_text(
        "import imagecodecs, reader\n"
        "reader.__version__ = '0.0.1'\n"
        "imagecodecs.jpeg2k_version = lambda: 'openjpeg 2.3.0'\n"
    )
    return folder


def _other_source(dask, folder):
    shutil.copytree(PROJECT / "reader", folder / "reader")
    with (folder / "reader/codecs/jpeg2000.py").open("a") as file:
        file.write("# changed\n")
    return folder


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (_other_versions, r"Its reader is 0\.0\.1, but .* JPEG 2000 codec is openjpeg 2\.3\.0"),
        (_other_source, "has other source code"),
        (lambda dask, _: dask.without_reader(), "It lacks reader"),
    ],
    ids=["versions", "source", "no reader"],
)
def test_an_unfit_worker_is_refused_by_name_late_or_early(dask, tmp_path, spoil, words):
    refusal = rf'\n  "odd" \(tcp://127\.0\.0\.1:\d+\): .*{words}[^\n]*\nEvery worker'
    ran_on = set()
    with open_workers(None, dask.address) as pool:
        dask.add("odd", before=spoil(dask, tmp_path))
        with pytest.raises(ReaderError, match=refusal):
            ran_on.update(map_unordered(chores.dask_worker, range(1000), workers=pool))
    assert dask.workers["odd"].pid not in ran_on
    with pytest.raises(ReaderError, match=refusal):
        prepare_study(write_protocol(tmp_path), out=tmp_path / "study", scheduler=dask.address)
    assert not (tmp_path / "study").exists()


def test_a_worker_that_cannot_see_the_files_is_refused_by_name(dask, tmp_path):
    # One computer has one file system, so this worker is made blind to a folder.
    (tmp_path / "sitecustomize.py").write_text(
        "import os, errno\n"
        "def stat(path, *more, real=os.stat, **options):\n"
        "    if 'unshared' in str(path):\n"
        "        raise FileNotFoundError(errno.ENOENT, 'No such file', path)\n"
        "    return real(path, *more, **options)\n"
        "os.stat = stat\n"
    )
    dask.add("blind", before=tmp_path)
    for images, out, words in [
        ("unshared", "study", r"unshared.images.Jane Doe 0\.png\.\n"),
        ("shared", "unshared/study", "what this computer writes in .*unshared"),
    ]:
        protocol = write_protocol(tmp_path / images)
        with pytest.raises(ReaderError, match=rf':\n  "blind" \S+: It cannot see .*{words}'):
            prepare_study(protocol, out=tmp_path / out, scheduler=dask.address)
        assert not (tmp_path / out).exists()


def test_local_listens_on_loopback_alone_and_leaves_nothing():
    def listening():
        sockets = psutil.Process().net_connections("inet")
        return {s.laddr for s in sockets if s.status == psutil.CONN_LISTEN}

    before, processes = listening(), set(psutil.Process().children())
    with open_workers(2, "local") as pool:
        assert sorted(run(chores.square, range(5), pool)) == [0, 1, 4, 9, 16]
        assert pool.count == 2
        assert {address.ip for address in listening() - before} == {"127.0.0.1"}
    assert (listening(), set(psutil.Process().children())) == (before, processes)


def test_an_idle_run_loses_its_processes_and_is_admitted_again(monkeypatch):
    monkeypatch.setattr("reader.core.workers.node._IDLE_SECONDS", 0.5)
    with open_workers(1, "local") as pool:
        first = pool.submit(os.getpid).result()
        wait_until(lambda: not psutil.pid_exists(first))
        assert pool.submit(os.getpid).result() not in (first, os.getpid())


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(ReaderError, match=rf"No Dask scheduler answers at {address} \([^<]*\)"):
            open_workers(None, address).__enter__()


@pytest.mark.parametrize("typed", ["", "locl", "8786", "tcp://", "http://a:1", "a:0", "a:99999"])
def test_what_is_no_address_is_refused_at_once(typed, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ReaderError, match="is not the address of a Dask scheduler"):
        open_workers(None, typed).__enter__()


def test_without_dask_the_extra_is_named_and_local_workers_go_on(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ReaderError, match='extra "cluster"'):
        open_workers(None, "local").__enter__()
    assert sorted(run(abs, [-1, -2], 2)) == [1, 2]


def test_the_loss_of_all_workers_and_then_of_the_scheduler_is_explained(dask, monkeypatch):
    """This ends the cluster, so it comes last."""
    monkeypatch.setattr(cluster_module, "NEXT_WORKER_SECONDS", 0.2)
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 2)
    with open_workers(None, dask.address) as pool:
        for name in list(dask.workers):
            dask.kill(name)
        with pytest.raises(ReaderError, match="has lost all its workers"):
            run(abs, [1], pool)
        dask.client.close()
        dask.scheduler.kill()
        dask.scheduler.wait()
        with pytest.raises(ReaderError, match=f"scheduler at {dask.address} was lost"):
            run(abs, [1], pool)
