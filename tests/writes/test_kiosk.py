"""``run`` and ``consensus`` lose nothing and say so in the window, whichever write fails."""

from contextlib import contextmanager, nullcontext
from unittest import mock

import reader
from reader.core.errors import ReaderError, explain
from reader.kiosk import run
from reader.kiosk.events import Press, Release
from reader.kiosk.film import meeting
from reader.kiosk.views.pair import PairView
from reader.study.standards.consensus import open_meeting
from tests.films import MARKING, mark_session, marking_study
from tests.kiosk.offscreen import ENTER, MemoryScreen, Robot, keys
from tests.kiosk.studies import records
from tests.studies import small_study, write_images
from tests.writes.faults import disk_full_at, watching
from tests.writes.folders import restore, snapshot


def attempt(module, command, script, study, watcher=None):
    """Run a command in a window in memory. Returns its error's text, and the scenes' titles."""
    titles = []

    @contextmanager
    def open_room(*_):
        screen = MemoryScreen((640, 480))
        screen.on_flip = lambda: titles.append(screen.title)
        try:
            yield Robot(script, screen)
        finally:
            titles.append(screen.title)

    with (
        mock.patch.object(module, "open_room", open_room),
        mock.patch("pygame.display.get_driver", return_value="memory"),
        watching(study.path, watcher) if watcher else nullcontext(),
    ):
        try:
            command(study.path)
        except ReaderError as error:
            return explain(error), titles
    return None, titles


def click(robot):
    position = robot.scene.grid.viewports[0].shown.center
    return [Press(position), Release(position)]


def reading(robot):
    """Pause once and answer each pair; put one mark on each page; close any other screen."""
    paused = False
    for _ in range(40):
        if not robot.title.startswith("trial"):
            yield ENTER
        elif not paused:
            paused = True
            yield from keys("p")
        elif isinstance(robot.scene, PairView):
            yield keys("space 2 enter")
        elif not robot.scene.state.marks:
            yield click(robot)
        else:
            yield ENTER
        yield 1


def answers(study):
    return [(record.trial, record.body["answer"]) for record in records(study, "answer")]


def test_whichever_write_fails_reading_resumes_with_each_trial_answered_once(tmp_path):
    write_images(tmp_path / "images", count=1)
    study = small_study(
        tmp_path,
        conditions=[{"codec": "jpeg2000", "ratios": [4]}],
        tasks=[{"kind": "same-different", "controls": 0}, MARKING | {"columns": 1, "rows": 1}],
        sessions={"count": 1},
    )

    def read(watcher=None):
        return attempt(run, lambda path: run.run_session(path, "A"), reading, study, watcher)

    start, steps = snapshot(study.path), []
    assert read(steps.append)[0] is None
    whole, stops = answers(study), set()
    assert len(whole) == 3
    assert records(study, "draft")
    for number, step in enumerate(steps):
        restore(study.path, start)
        message, titles = read(disk_full_at(number))
        saved = answers(study)
        assert saved == whole[: len(saved)], step
        shown = [int(title.split()[1]) for title in titles if title.startswith("trial")]
        assert len(saved) >= max(shown, default=1) - 1, step
        assert reader.verify_study(study.path).faults == (), step
        if message:
            stops.add(len(saved))
            assert "No space" in message, step
            assert not titles or titles[-1] == "reading has stopped", step
            assert read()[0] is None, step
        assert answers(study) == whole, step
    assert stops == {0, 1, 2}


def deciding(robot):
    """Mark a lesion, and settle the image."""
    for _ in range(20):
        if robot.title.endswith("– decide"):
            yield ENTER if robot.scene.state.marks else click(robot)
        else:
            yield from keys("l" if robot.title == "every image is decided" else "enter")
        yield 1


def decided(study):
    found = open_meeting(study.path)
    return [found.decision(dispute.case) for dispute in found.disputes]


def test_whichever_write_fails_the_panel_is_told_and_its_decisions_stand(tmp_path):
    write_images(tmp_path / "images", count=1)
    study = marking_study(tmp_path, task={"columns": 1, "rows": 1})
    mark_session(study, "A", dict.fromkeys(study.images, ((10, 10),)))
    mark_session(study, "B")

    def meet(watcher=None):
        return attempt(meeting, meeting.run_consensus, deciding, study, watcher)

    def logged():
        with study.log() as log:
            return [(record.kind, record.body) for record in log.records()]

    start, steps = snapshot(study.path), []
    assert meet(steps.append)[0] is None
    whole, log, stops = decided(study), logged(), set()
    assert [decision.state for decision in whole] == ["settled"]
    for number, step in enumerate(steps):
        restore(study.path, start)
        message, titles = meet(disk_full_at(number))
        saved = logged()
        assert saved == log[: len(saved)], step
        assert reader.verify_study(study.path).faults == (), step
        if message:
            stops.add(len(log) - len(saved))
            assert "No space" in message, step
            assert titles[-1] == "the consensus has stopped", step
            assert meet()[0] is None, step
        assert decided(study) == whole, step
    assert stops == {1, 2}
