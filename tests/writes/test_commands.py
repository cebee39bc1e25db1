"""Each command happens whole or not at all, whichever of its writes fails.

A slow command is tried at a spread of its steps. Set READER_EVERY_STEP=1 to try them all.
"""

import os
import shutil
from contextlib import ExitStack, suppress
from unittest import mock

import pytest

import reader
from reader.analysis.figures import render
from reader.core.change import recover
from reader.core.errors import ReaderError, explain
from reader.study.store.manifest import StudyError
from tests.kiosk.harness import Desktop
from tests.writes.commands import COMMANDS, Command, lay_out, outline, run, state, without_scraps
from tests.writes.faults import disk_full_at, holding, watching
from tests.writes.folders import restore, snapshot

SPREAD = 6


class Scene:
    """A command's working folder, and one undisturbed run with a copy taken before each step."""

    def __init__(self, command, base, home):
        self.command, self.folder = command, home / "work"
        shutil.copytree(base, self.folder)
        for line in command.before:
            run(line, self.folder)
        self.start, self._figures = snapshot(self.folder), []
        self.before, self.steps, self.crashes = self.state(self.folder), [], {}
        self._contents = {}  # One copy of each, however many steps it outlasts.
        with watching(self.folder, self._note):
            self.run()
        self.after = self.state(self.folder)
        assert self.after != self.before

    def run(self):
        """Run the command. Drawing a figure touches no file, so each is drawn only once."""
        drawn = iter(self._figures.copy())

        def render_once(*arguments, **options):
            if (figure := next(drawn, None)) is None:
                self._figures.append(figure := render(*arguments, **options))
            return figure

        with (
            mock.patch("reader.analysis.report.writer.render", render_once),
            mock.patch("reader.analysis.figures.render", render_once),
        ):
            run(self.command.line, self.folder)

    def _note(self, step):
        content = frozenset(
            (name, self._contents.setdefault(data, data))
            for name, data in snapshot(self.folder).items()
            if data is not None
        )
        self.crashes.setdefault(content, step)
        self.steps.append(step)

    def state(self, folder):
        found, study = state(folder), self.command.prepares
        if study is None:
            return found
        assert reader.verify_study(folder / study).faults == ()
        spare = (f"{study}/stimuli/", f"{study}/values/")
        return {name: content for name, content in found.items() if not name.startswith(spare)}

    def some(self, items, count=SPREAD):
        if not self.command.slow or os.environ.get("READER_EVERY_STEP") or len(items) <= count:
            return items
        return [items[(2 * n + 1) * len(items) // (2 * count)] for n in range(count)]

    def attempt(self, watcher, what):
        """Run afresh, check that all or nothing has changed, and return the error's text."""
        restore(self.folder, self.start)
        try:
            with watching(self.folder, watcher):
                self.run()
        except (ReaderError, OSError) as error:
            message = explain(error)
        else:
            assert differences(outline(self.state(self.folder)), outline(self.after)) == [], what
            return None
        assert differences(self.state(self.folder), self.before) == [], (what, message)
        return message


def differences(first, second):
    return sorted(name for name in first | second if first.get(name, 0) != second.get(name, 0))


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    folder = tmp_path_factory.mktemp("base")
    lay_out(folder)
    return folder


@pytest.fixture(scope="module", params=COMMANDS)
def scene(request, base, tmp_path_factory):
    command = COMMANDS[request.param]
    with ExitStack() as stack:
        if command.needs_screen:
            stack.enter_context(mock.patch.dict("os.environ", stack.enter_context(Desktop()).env))
        yield Scene(command, base, tmp_path_factory.mktemp("scene"))


def test_when_the_disk_is_full(scene):
    numbers = scene.some(range(len(scene.steps)))
    messages = [scene.attempt(disk_full_at(n), scene.steps[n]) for n in numbers]
    assert any(messages)
    assert [text for text in messages if text and ".partial" in text] == []


def test_when_a_file_is_held_open(scene):
    # SQLite's own opening of a journal cannot be refused from here; test_journals.py locks them.
    touched = {path for step in scene.steps if step.kind != "begin" for path in step.paths}
    changed = [scene.folder / name for name in differences(scene.before, scene.after)]
    for path in scene.some([path for path in changed if path in touched]):
        if message := scene.attempt(holding(path), path):
            assert path.name in message
            assert "another program" in message


def test_when_the_program_is_killed(scene):
    undone = []
    for content in scene.some(list(scene.crashes), 4 * SPREAD):
        restore(scene.folder, dict(content))
        for place in {record.parent for record in scene.folder.rglob(".*.change")}:
            if (place / "log.sqlite").exists():
                with suppress(StudyError):  # Undone, it may be no study.
                    reader.Study.open(place)
            else:
                recover(place)
        found = without_scraps(scene.state(scene.folder))
        if found != scene.after:
            assert differences(found, scene.before) == [], scene.crashes[content]
            undone.append(content)
    # The command itself must also get over the latest of those crashes.
    restore(scene.folder, dict(undone[-1]))
    scene.run()
    assert differences(outline(scene.state(scene.folder)), outline(scene.after)) == []


def test_a_first_prepare_that_fails_leaves_no_study_and_resumes(base, tmp_path):
    command = Command("prepare other.toml --out fresh --workers 1", slow=True)
    scene = Scene(command, base, tmp_path)
    for number in scene.some(range(len(scene.steps))):
        shutil.rmtree(scene.folder / "fresh")
        try:
            with watching(scene.folder, disk_full_at(number)):
                run(command.line, scene.folder)
        except (ReaderError, OSError):
            with pytest.raises(ReaderError):
                reader.Study.open(scene.folder / "fresh")
            run(command.line, scene.folder)
        assert outline(state(scene.folder)) == outline(scene.after), scene.steps[number]
        assert reader.verify_study(scene.folder / "fresh").faults == ()
