"""With every phrase replaced, no task shows a word of English."""

import re

import numpy as np
import pytest

from reader.kiosk import painter
from reader.kiosk.events import Keystroke
from reader.kiosk.room import use_language
from reader.protocol.phrases import standard_phrases
from reader.tasks.registry import TASK_TYPES
from tests.kiosk.offscreen import ENTER, keys, read
from tests.kiosk.studies import make_study
from tests.stacks import Stack, with_stacks

MORE_KEYS = {
    "2afc": "flicker = 3\nadjust_window = true\nredo = true",
    "blur-match": "revisit = true",
    "rating": 'zoom = "fit"\nwindow_presets = ["lung", "mediastinum"]\npractice = 1',
    "marking": "columns = 1\nrows = 1\npages_between = 0\nconfidence = true",
    "measurement": 'lengths = ["Ж"]',
}
HEBREW = str.maketrans("abcdefghijklmnopqrstuvwxyz", "אבגדהוזחטיכלמנסעפצקרשתךםןף")


def made_up(english):
    return re.sub(
        r"\{\w+\}|[A-Za-z]", lambda m: m[0] if m[0][1:] else m[0].lower().translate(HEBREW), english
    )


def phrase_table():
    lines = (f"{name} = '{made_up(text)}'" for name, text in standard_phrases().items())
    return "[room.phrases]\n" + "\n".join(lines)


SIDE_BY_SIDE = 'layout = "side-by-side"\nrequire_all_slices = true\ncine_rate = 5\n'
ON_EXAMS = [
    f'{SIDE_BY_SIDE}kind = "2afc"\nmonitors = 2',
    f'{SIDE_BY_SIDE}kind = "ranking"',
    f'{SIDE_BY_SIDE}kind = "measurement"\nlengths = ["Ж"]',
    'kind = "blur-match"\nrevisit = true',
]


@pytest.mark.parametrize(
    "task", [*(f'kind = "{kind}"\n{MORE_KEYS.get(kind, "")}' for kind in TASK_TYPES), *ON_EXAMS]
)
def test_a_room_runs_wholly_in_its_language(tmp_path, monkeypatch, task):
    study = make_study(tmp_path, task, count=2, ratios=[8], more=phrase_table())
    if task in ON_EXAMS:
        views = [Stack(np.zeros((3, 8, 8), np.uint16), name) for name in "ЖЯ"]
        study = with_stacks(study, lambda *_: views)
        monkeypatch.setattr("reader.kiosk.second_monitor.list_monitors", tuple)
    drawn, draw = set(), painter.lettering

    def noting(line, *arguments, **options):
        drawn.add(line.text)
        return draw(line, *arguments, **options)

    def script(robot):
        use_language(robot.painter, study.protocol)
        monkeypatch.setattr(painter, "lettering", noting)
        yield Keystroke("5")
        yield from keys("0 enter ? enter p enter b enter pageup pagedown w 9 c c space enter")
        yield from keys("1 enter m right enter n")
        yield ENTER

    read(study, script)
    assert len(drawn) > 20
    assert {line for line in drawn if re.search("[A-Za-z]{2}", line)} == set()
