"""Real keyboard layouts on a real X server. Keys are pressed by their place, as fingers do."""

import sys

import pytest

from tests.kiosk.harness import wait_until
from tests.kiosk.studies import make_study, records

# Prints what arrives up to Enter: first with input methods off, then with them on.
LISTENER = """
import time
from reader.kiosk.events import Input, Keystroke, Typed
from reader.kiosk.loop import open_console
with open_console() as console:
    source, heard = Input(console.screen), []
    for title in ("keys", "text"):
        source.accept_text(title == "text")
        console.screen.present()
        source.poll(0)
        console.screen.set_title(title)
        while heard[-1:] != ["enter"]:
            time.sleep(0.005)
            for event in source.poll(0):
                if isinstance(event, Keystroke):
                    heard.append(event.name)
                elif isinstance(event, Typed):
                    heard.append(f"<{event.text}>")
        print(*heard[:-1])
        heard.clear()
"""
# X key codes: 10 to 19 are the digits' row, 87 and 86 the number pad's 1 and +, 91 its point.
PAD = ("87 86 82 91", "1 + - .")
LAYOUTS = {
    "us": ("10 shift+21 21 20 shift+11 60 33", "1 + + - . p", "shift+21", "+ <+>"),
    "ch": ("10 shift+10 61 shift+20 shift+11", "1 + - ?", "shift+10", "+ <+>"),
    "cz": ("10 shift+10 11 shift+11 61", "+ 1 2 2 -", "10", "+ <+>"),
    "fr": ("15 shift+15 10 shift+21 24 ctrl+15 ctrl+10", "- 6 1 + a - 1", "15", "- <->"),
    "de": ("35 61 shift+20 29", "+ - ? z", "47", "<ö>"),
    "ru": ("33 shift+16 10", "p ? 1", "33", "p <з>"),
}


def press(desktop, keys):
    for key in keys.split():
        *held, code = key.split("+")
        # By code too, or xdotool adds the modifiers that it thinks a name needs.
        held = [{"shift": "50", "ctrl": "37"}[name] for name in held]
        steps = [("keydown", each) for each in (*held, code)]
        steps += [("keyup", each) for each in (code, *held)]
        desktop.xdotool(*(word for step in steps for word in step))


@pytest.fixture
def layout(desktop):
    def use(name):
        desktop.key("Shift_L")  # The first key from xdotool resets the server's layout.
        desktop.run("setxkbmap", name)

    yield use
    use("us")


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_key_is_the_sign_that_it_types(desktop, layout, name):
    keys, names, text_keys, text = LAYOUTS[name]
    layout(name)
    listener = desktop.start("-c", LISTENER, command=[sys.executable])
    desktop.wait_for("keys")
    press(desktop, f"{keys} {PAD[0]} 36")
    desktop.wait_for("text")
    press(desktop, f"{text_keys} 36")
    assert desktop.finish(listener)[1].splitlines() == [f"{names} {PAD[1]}", text]


def test_the_swiss_zoom_key_zooms_and_picks_no_answer(desktop, layout, tmp_path):
    study = make_study(tmp_path, 'kind = "rating"', count=1, ratios=[8])
    layout("ch")
    desktop.start("run", study.path, "--reader", "A")
    desktop.wait_for("instructions")
    press(desktop, "36")
    desktop.wait_for("trial 1")
    press(desktop, "shift+10 36 13 36")
    (answer,) = wait_until(lambda: records(study, "answer"))
    assert (answer.body["answer"]["values"], answer.body["zoom"]) == ([4], 2)
