"""A try-out looks as the study will, but never tells a reader that answers are kept."""

from reader.kiosk.room import use_language
from reader.kiosk.visit import Outcome
from reader.protocol.load import load_protocol
from reader.study.build.tryout import TRYOUT_READER, prepare_tryout
from tests.kiosk.offscreen import ENTER, keys, read
from tests.kiosk.studies import make_study

GERMAN = '[room.phrases]\npaused = "Pause"\nanswers_saved = "Ihre Antworten sind gespeichert."'


def test_a_tryout_keeps_the_rooms_language_and_says_that_nothing_is_recorded(tmp_path):
    make_study(tmp_path, 'kind = "same-different"', size=64, ratios=[8], more=GERMAN)
    protocol = load_protocol(tmp_path / "protocol.toml")
    study, said = prepare_tryout(protocol, tmp_path, out=tmp_path / "try"), []

    def script(robot):
        use_language(robot.painter, study.protocol)
        yield ENTER
        yield from keys("p")
        card, farewell = robot.scene, Outcome(TRYOUT_READER, 1, "finished", 3, 3, None)
        texts = card.above, card.heading, card.text, str(farewell)
        said.extend(map(robot.painter.phrases.say, texts))

    read(study, script, reader=TRYOUT_READER)
    above, heading, paused, farewell = said
    assert (above, heading) == ("Reader Try-out  ·  Session 1 of 1  ·  Not recorded", "Pause")
    for text in (paused, farewell):
        assert "not recorded" in text
        assert not any(promise in text for promise in ("saved", "gespeichert", "continue"))
