"""A real Dask scheduler and workers, each a process of its own, on loopback alone."""

import json
import os
import subprocess
import sys
import time

from tests.support import PROJECT

PATIENCE = 120
_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
_QUIET = {
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
}


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


class DaskProcesses:
    """They work in ``folder``, where no relative path of a driver leads anywhere."""

    def __init__(self, folder, settings=_QUIET):
        from distributed import Client

        self.folder, self.workers, self._settings = folder, {}, settings
        file = folder / "scheduler.json"
        # The scheduler must do without reader.
        self.scheduler = self._start(
            "scheduler", "--port", 0, "--scheduler-file", file, before=self.without_reader()
        )
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.client = Client(self.address, set_as_default=False)

    def without_reader(self):
        """A folder that hides reader from a process that has it first on its path."""
        (folder := self.folder / "no-reader").mkdir(exist_ok=True)
        (folder / "reader.py").write_text("raise ImportError(\"No module named 'reader'\")")
        return folder

    def add(self, *names, before=None):
        """Start workers, with the folder ``before`` first on their Python path."""
        for name in names:
            options = "--name", name, "--nthreads", 1, "--no-nanny", "--memory-limit", 0
            self.workers[name] = self._start("worker", self.address, *options, before=before)
        wait_until(lambda: self.names() >= set(names))

    def kill(self, name):
        process = self.workers.pop(name)
        process.kill()
        process.wait()
        wait_until(lambda: name not in self.names())

    def names(self):
        return {each["name"] for each in self.client.scheduler_info()["workers"].values()}

    def close(self):
        self.client.close()
        for process in (*self.workers.values(), self.scheduler):
            process.kill()
            process.wait()

    def _start(self, kind, *options, before=None):
        path = os.pathsep.join(map(str, filter(None, (before, PROJECT))))
        own = {"PYTHONPATH": path, "DASK_TEMPORARY_DIRECTORY": str(self.folder)}
        with (self.folder / "dask.log").open("ab") as log:
            return subprocess.Popen(
                [
                    sys.executable,
                    "-m",
                    f"distributed.cli.dask_{kind}",
                    *map(str, options),
                    *_LOOPBACK,
                ],
                cwd=self.folder,
                env=os.environ | self._settings | own,
                stdout=log,
                stderr=log,
            )
