"""With every phrase replaced, no task shows a word of English."""

import re

import pytest

from reader.kiosk import painter
from reader.kiosk.events import Keystroke
from reader.kiosk.room import use_language
from reader.protocol.phrases import standard_phrases
from reader.tasks.registry import TASK_TYPES
from tests.kiosk.offscreen import ENTER, keys, read
from tests.kiosk.studies import make_study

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


@pytest.mark.parametrize("kind", TASK_TYPES)
def test_a_room_runs_wholly_in_its_language(tmp_path, monkeypatch, kind):
    task = f'kind = "{kind}"\n{MORE_KEYS.get(kind, "")}'
    study = make_study(tmp_path, task, count=2, ratios=[8], more=phrase_table())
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
