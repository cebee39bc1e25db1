"""Jobs for a cluster's workers, which must be able to import them."""

import os
import time
from pathlib import Path

from filelock import FileLock


def square(number):
    return number * number


def dask_worker(_=None):
    """The process id of the Dask worker whose child does this job."""
    time.sleep(0.05)
    return os.getppid()


def held(job):
    """Hold a lock, say by which processes, and wait until the file "go" appears."""
    folder, number = job
    with FileLock(folder / f"{number}.lock"):
        (folder / f"{number}-{os.getppid()}-{os.getpid()}.began").touch()
        while not (folder / "go").exists():
            time.sleep(0.02)
    return number


def held_if_even(job):
    return job[1] if job[1] % 2 else held(job)


def begun(folder):
    """The job, Dask worker and child of each ``held`` that has begun."""
    return sorted(tuple(map(int, path.stem.split("-"))) for path in Path(folder).glob("*.began"))
