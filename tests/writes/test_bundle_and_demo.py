"""``bundle`` happens whole or not at all; ``demo`` goes on from wherever a write failed."""

from functools import partial
from unittest import mock

import numpy as np
import pytest

import reader
from reader.bundle import make
from reader.bundle.wheels import WheelFile
from reader.core.errors import ReaderError, explain
from reader.kiosk import demo
from reader.simulation import phantoms
from tests.test_bundle import write_wheel
from tests.writes import test_commands
from tests.writes.commands import Command, run, state, without_scraps
from tests.writes.faults import disk_full_at, holding, watching
from tests.writes.folders import restore, snapshot


@pytest.fixture(scope="module", params=[(), ("bundle windows --out out",)], ids=["new", "again"])
def bundle(request, tmp_path_factory):
    """Fetching writes only to a temporary folder, so ready wheels stand in for it."""
    shelf, empty, home = map(tmp_path_factory.mktemp, ("shelf", "empty", "bundle"))
    ours = write_wheel(shelf, "reader_study", "9")
    needs = {
        system: [WheelFile.read(write_wheel(shelf, system, "1"))] for system in ("windows", "linux")
    }
    with (
        mock.patch.object(make, "own_wheel", return_value=ours),
        mock.patch.object(make, "wheels_for", lambda ours, target, *_: needs[target.system]),
    ):
        yield test_commands.Scene(Command("bundle linux --out out", request.param), empty, home)


def test_a_bundle_when_the_disk_is_full(bundle):
    test_commands.test_when_the_disk_is_full(bundle)


def test_a_bundle_when_a_file_is_held_open(bundle):
    test_commands.test_when_a_file_is_held_open(bundle)


def test_a_bundle_when_the_program_is_killed(bundle):
    test_commands.test_when_the_program_is_killed(bundle)


class PreparingError(Exception):
    """The demonstration has written all that ``prepare`` needs."""


def test_whichever_of_its_own_writes_fails_the_demo_makes_the_same_files_next_time(
    tmp_path, monkeypatch
):
    def up_to_prepare():
        with pytest.raises(PreparingError):
            run("demo new/demo --simulated", tmp_path)
        return without_scraps(state(tmp_path))

    drawn = phantoms.make_phantom(np.random.default_rng(0), size=64)
    monkeypatch.setattr(phantoms, "make_phantom", lambda *_, **__: drawn)
    monkeypatch.setattr(demo, "_IMAGES", 2)
    monkeypatch.setattr(demo, "prepare_study", mock.Mock(side_effect=PreparingError))
    crashes = []
    with watching(tmp_path, lambda step: crashes.append(snapshot(tmp_path))):
        whole = up_to_prepare()
    messages = []
    for number, crash in enumerate(crashes):
        restore(tmp_path, {})
        with (
            watching(tmp_path, disk_full_at(number)),
            pytest.raises((ReaderError, PreparingError)) as caught,
        ):
            run("demo new/demo --simulated", tmp_path)
        messages += [explain(caught.value)] * (caught.type is not PreparingError)
        assert up_to_prepare() == whole, number
        restore(tmp_path, crash)
        assert up_to_prepare() == whole, number
    assert len(messages) > len(whole)
    assert [text for text in messages if "No space" not in text or ".partial" in text] == []


def test_the_demo_goes_on_after_a_failure_in_preparing_and_in_simulating(tmp_path, monkeypatch):
    monkeypatch.setattr(demo, "_IMAGES", 1)
    monkeypatch.setattr(demo, "_SIMULATED", '["A"]')
    monkeypatch.setattr(demo, "write_phantoms", partial(demo.write_phantoms, size=256))
    monkeypatch.setattr(demo, "_report", lambda *_: None)  # test_commands.py fails its writes.
    for held in ("study/study.json", "simulated/study.json"):
        with watching(tmp_path, holding(tmp_path / held)), pytest.raises(ReaderError) as caught:
            demo.run_demo(tmp_path, simulated=True)
        assert str(tmp_path / held) in explain(caught.value)
    done = demo.run_demo(tmp_path, simulated=True)
    assert done.finished
    assert reader.verify_study(done.study).faults == ()
