import threading

import pytest
from textual.containers import VerticalScroll
from textual.widgets import Input

from reader.tui import picker
from reader.tui.dialogs import Ask, time_left


@pytest.mark.parametrize("key", ["left", "right", "up", "down", "tab"])
def test_any_arrow_reaches_the_other_answer(use, key):
    async def journey(user):
        answers = []
        await user.sees("p.toml")
        user.app.push_screen(Ask("Remove?", "Sure?", ["Remove", "Keep"]), answers.append)
        await user.sees("Sure?")
        await user.press(key, "enter")
        await user.pilot.pause()
        assert answers == ["Keep"]

    use(journey)


def test_arrows_scroll_a_long_message_and_enter_still_closes_it(use):
    async def journey(user):
        answers = []
        await user.sees("p.toml")
        message = "\n".join(f"line {number}" for number in range(60))
        user.app.push_screen(Ask("Help", message), answers.append)
        await user.sees("line 0")
        await user.press("down", "down", "down", "up")
        await user.pilot.pause()
        assert user.app.screen.query_one(VerticalScroll).scroll_y == 2
        await user.press("enter")
        await user.pilot.pause()
        assert answers == ["Close"]

    use(journey)


def test_a_path_typed_while_a_slow_folder_is_listed_is_kept(use, root, monkeypatch):
    typed, listing = threading.Event(), picker._listing
    monkeypatch.setattr(picker, "_listing", lambda *given: typed.wait(60) and listing(*given))

    async def journey(user):
        await user.sees("p.toml")
        user.app.push_screen(picker.Picker("Choose", root))
        await user.sees("Use this folder")
        await user.press("c", "t")
        typed.set()
        await user.sees("Up one level")
        line = user.app.screen.query_one(Input)
        assert (line.value, line.has_focus) == ("ct", True)
        await user.press("enter")
        await user.sees("cases.csv")

    use(journey)


@pytest.mark.parametrize(
    ("seconds", "done", "left", "words"),
    [
        (30, 20, 380, "about 10 minutes left"),
        (30, 10, 20, "about 1 minute left"),
        (30, 100, 20, ""),
        (30, 0, 20, ""),
        (2, 5, 900, ""),
    ],
)
def test_time_left_is_given_once_the_pace_is_known(seconds, done, left, words):
    assert time_left(seconds, done, left) == words


def test_where_a_file_is_wanted_no_folder_is_offered(use, root):
    chosen = []

    async def journey(user):
        await user.sees("p.toml")
        dialog = picker.Picker("Choose", root / "ct", suffix=".csv", file_only=True)
        user.app.push_screen(dialog, chosen.append)
        await user.sees("cases.csv")
        assert "Use this folder" not in user.text
        await user.press("down", "enter")
        await user.until(lambda: chosen)

    use(journey)
    assert chosen == [root / "ct" / "cases.csv"]
