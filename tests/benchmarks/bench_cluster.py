"""`reader prepare` on a cluster beside the local workers, two of each, on the same cores.

The study is eight copies of the hand radiograph in JPEG 2000 at three ratios. The cluster of
processes is running before the clock starts; "local" starts its own within the time.
"""

import shutil
import tempfile
from contextlib import closing
from pathlib import Path

import tomlkit

from reader.core.parallel import map_unordered, open_workers
from reader.study.store.folder import Study
from tests.benchmarks.commands import measured_command
from tests.benchmarks.harness import Figure, best_of
from tests.cluster.dask_processes import DaskProcesses
from tests.studies import PROTOCOL
from tests.support import shared

_EMPTY_JOBS = 500


def _protocol(folder, images):
    (folder / "hands").mkdir()
    for number in range(images):
        shutil.copy(shared("images/radiographs/hand_CR_J2K.dcm"), folder / f"hands/{number}")
    changes = {
        "images": {"hand": {"path": "hands"}},
        "conditions": [{"codec": "jpeg2000", "ratios": [8, 16, 32]}],
    }
    (folder / "p.toml").write_text(tomlkit.dumps(PROTOCOL | changes))
    return folder / "p.toml"


def _milliseconds_per_job(scheduler):
    with open_workers(None if scheduler else 2, scheduler) as pool:
        seconds = best_of(lambda: list(map_unordered(abs, range(_EMPTY_JOBS), workers=pool)), 1)
    return 1000 * seconds / _EMPTY_JOBS


def run(images=8):
    with tempfile.TemporaryDirectory() as name:
        folder, fingerprints = Path(name), set()
        protocol = _protocol(folder, images)

        def prepare(*options):
            seconds = measured_command("prepare", protocol, "--out", folder / "s", *options).seconds
            fingerprints.add(Study.open(folder / "s").manifest.fingerprint)
            shutil.rmtree(folder / "s")
            return seconds

        baseline = "local workers", prepare("--workers", 2)
        started = prepare("--workers", 2, "--scheduler", "local")
        with closing(DaskProcesses(folder, settings={})) as dask:
            dask.add("one", "two")
            running = prepare("--scheduler", dask.address)
            per_job = _milliseconds_per_job(dask.address)
    assert len(fingerprints) == 1
    yield Figure("A scheduler and two worker processes", running, *baseline, at_most=1.15)
    yield Figure("--scheduler local", started, *baseline, at_most=1.15)
    yield Figure("An empty job", per_job, "local workers", _milliseconds_per_job(None), "ms")
