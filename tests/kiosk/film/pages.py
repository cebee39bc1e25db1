"""Where a page's parts lie on a screen, and its steps under a real X server."""

from types import SimpleNamespace

import pygame

from reader.kiosk.film.panel import Panel
from reader.kiosk.painter import Painter
from reader.tasks.marking import marks_of
from reader.viewer.arrangement import grids_on
from tests.kiosk.harness import wait_until
from tests.kiosk.studies import records


def panel_on(size):
    return Panel.of(Painter(SimpleNamespace(size=size, surface=pygame.Surface(size, depth=8))))


def page_of(study, trial, size):
    shown = study.protocol.task(trial.task).presentation
    cases = [study.images[slot.image].geometry for slot in trial.slots]
    return grids_on(size, shown, cases, [slot.cell for slot in trial.slots])[0]


def start_reading(desktop, study, trial=1):
    program = desktop.start("run", study.path, "--reader", "A")
    desktop.wait_for("instructions")
    desktop.key("Return")
    desktop.wait_for(f"trial {trial}")
    return program


def wait_for_marks(study, count, trial=1):
    """The page's saved marks, once there are so many."""

    def saved():
        drafts = [record for record in records(study, "draft") if record.trial == trial]
        return marks_of(drafts[-1].body["answer"]) if drafts else ()

    wait_until(lambda: len(saved()) == count, lambda: f"{count} marks; saved are {saved()}")
    return saved()


def wait_for_question(desktop):
    wait_until(lambda: desktop.title().endswith("leave?"), "the question whether to leave")


def leave_page(desktop):
    desktop.key("Return")
    wait_for_question(desktop)
    desktop.key("Return")
