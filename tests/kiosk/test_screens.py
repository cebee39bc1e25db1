"""Every screen keeps its buttons in reach and off the image, whatever the monitor and the text."""

from itertools import combinations

import numpy as np
import pytest

from reader.kiosk.events import Keystroke
from reader.kiosk.views.registry import VIEWS, view_type
from reader.tasks.registry import TASK_TYPES
from tests.kiosk.offscreen import ENTER, MemoryScreen, read
from tests.kiosk.studies import image_area, levels, make_study, trials

SIZES = [(800, 600), (1366, 768), (1280, 1024), (3440, 1440), (2048, 2560)]
LONG = "Prüfen Sie die Lungenfenster sorgfältig. " * 48
TASKS = {
    "2afc": f'flicker = 3\nadjust_window = true\ninstructions = "{LONG}"',
    "blur-match": "flicker = 3\nrevisit = true",
    "rating": f'[[tasks.questions]]\nname = "q"\ntext = "{LONG[:99]}"\nlow = 0\nhigh = 10',
    "measurement": f'instructions = "{"x" * 500}\\u0000\\u200b\\n\\n\\tend"',
}


def check_buttons(robot, within):
    areas = [target.area for target in robot.painter.targets]
    assert all(within.contains(area) and min(area.size) >= 11 for area in areas)
    assert not any(a.colliderect(b) for a, b in combinations(areas, 2))


@pytest.mark.parametrize("kind", TASKS)
def test_buttons_are_in_reach_and_nothing_lies_over_the_image(tmp_path, kind):
    study = make_study(tmp_path, f'kind = "{kind}"\n{TASKS[kind]}', count=1, ratios=[8])

    def script(robot):
        whole = robot.screen.surface.get_rect()
        check_buttons(robot, whole)
        yield ENTER
        yield ENTER  # Refused, with a notice.
        check_buttons(robot, robot.painter.layout.panel)
        expected = image_area(levels(study, trials(study)[0]), robot.screen.size)
        assert np.array_equal(robot.image(), expected)
        yield Keystroke("?")
        check_buttons(robot, whole)

    for size in SIZES:
        read(study, script, MemoryScreen(size))


def test_every_task_has_a_view_that_names_its_keys():
    tasks = [task() for task in TASK_TYPES.values()]
    tasks += [TASK_TYPES[kind](layout="side-by-side") for kind in ("2afc", "ranking")]
    for kind in ("text", "length"):
        tasks.append(TASK_TYPES["rating"](questions=[{"name": "q", "text": "?", "type": kind}]))
    assert VIEWS.keys() == {task.presentation.view for task in tasks}
    for task in tasks:
        assert "Enter" in dict(view_type(task).keys(task))
