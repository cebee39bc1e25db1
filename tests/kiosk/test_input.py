"""Keyboards and mice of every kind come to the same events."""

from types import SimpleNamespace

import pygame
import pytest

from reader.kiosk.events import Composing, Input, Keystroke, Press, Typed, Wheel
from reader.kiosk.keyboard import key_name


@pytest.mark.parametrize(
    ("key", "scancode", "text", "name"),
    [
        (ord("&"), pygame.KSCAN_1, "&", "1"),  # French
        (ord("+"), pygame.KSCAN_1, "+", "+"),  # Czech
        (ord("ě"), pygame.KSCAN_2, "ě", "2"),
        (ord("1"), pygame.KSCAN_1, "+", "+"),  # Swiss
        (ord("6"), pygame.KSCAN_6, "-", "-"),  # French
        (ord("3"), pygame.KSCAN_3, "\u0663", "3"),  # Persian
        (pygame.K_KP_PERIOD, pygame.KSCAN_KP_PERIOD, ",", "."),
        (pygame.K_KP_2, pygame.KSCAN_KP_2, "", "2"),  # Num Lock off
        (pygame.K_KP_ENTER, pygame.KSCAN_KP_ENTER, "\r", "enter"),
        (ord("ß"), pygame.KSCAN_MINUS, "?", "?"),  # German
        (ord("7"), pygame.KSCAN_7, "?", "?"),  # Russian
        (ord("ь"), pygame.KSCAN_M, "ь", "m"),
        (ord("a"), pygame.KSCAN_Q, "A", "a"),  # French, Caps Lock on
        (pygame.K_LSHIFT, pygame.KSCAN_LSHIFT, "", None),
    ],
)
def test_keys_are_named_alike_on_any_layout(key, scancode, text, name):
    assert key_name(key, scancode, text) == name


@pytest.fixture
def poll(monkeypatch):
    screen = SimpleNamespace(pixel_ratio=2.0, spread=None, keep_in_front=bool)
    screen.offset_of, screen.is_first = lambda window: 0, lambda window: True
    source = Input(screen)
    monkeypatch.setattr(pygame.mouse, "get_pos", lambda: (0, 0))
    monkeypatch.setattr(pygame.key, "get_mods", lambda: 0)

    def poll(now, kind=None, **fields):
        raw = [pygame.Event(kind, fields)] if kind else []
        monkeypatch.setattr(pygame.event, "get", lambda: raw)
        return source.poll(now)

    poll.source = source
    return poll


@pytest.mark.parametrize("text_arrives", ["before the turn", "after the turn", "never"])
def test_a_letter_typed_at_the_turn_to_text_counts_once(poll, monkeypatch, text_arrives):
    monkeypatch.setattr("reader.kiosk.keyboard.allow_input_methods", bool)
    letter = {"key": pygame.K_e, "scancode": pygame.KSCAN_E, "unicode": "e", "mod": 0}
    poll.source.accept_text(False)
    events = poll(0, pygame.KEYDOWN, **letter)
    poll.source.accept_text(text_arrives == "after the turn")
    if text_arrives != "never":
        events += poll(0, pygame.TEXTINPUT, text="e")
    poll.source.accept_text(True)
    events += poll(0, pygame.KEYDOWN, **letter) + poll(0, pygame.TEXTINPUT, text="e")
    assert [each.text if isinstance(each, Typed) else each.text_ahead for each in events] == [
        "e",
        "",
        "e",
    ]


def test_only_arrows_repeat_and_only_while_held(poll):
    enter = {"key": pygame.K_RETURN, "scancode": pygame.KSCAN_RETURN, "unicode": "\r", "mod": 0}
    arrow = enter | {"key": pygame.K_UP, "scancode": pygame.KSCAN_UP, "unicode": ""}
    assert poll(0, pygame.KEYDOWN, **enter) + poll(1) == [Keystroke("enter")]
    assert poll(2, pygame.KEYDOWN, **arrow) + poll(2.1) + poll(3) == [Keystroke("up")] * 2
    assert poll(9, pygame.KEYUP, **arrow) + poll(10) == []


def test_a_syllable_comes_before_the_key_that_finished_it(monkeypatch):
    # The order in which Fcitx 5 sends them.
    space = {"key": pygame.K_SPACE, "scancode": pygame.KSCAN_SPACE, "unicode": " ", "mod": 0}
    raw = [pygame.Event(pygame.KEYDOWN, space)]
    raw += [pygame.Event(pygame.TEXTINPUT, text=text) for text in " 한"]
    monkeypatch.setattr(
        pygame.event, "get", lambda: [*raw, pygame.Event(pygame.TEXTEDITING, text="")]
    )
    events = Input(SimpleNamespace(spread=None, keep_in_front=bool)).poll(0)
    assert events == [Typed("한"), Composing(""), Keystroke("space"), Typed(" ")]


def test_the_wheel_is_never_a_press_and_ignores_natural_scrolling(poll):
    assert poll(0, pygame.MOUSEBUTTONDOWN, button=4, pos=(1, 1)) == []
    assert poll(0, pygame.MOUSEWHEEL, y=1, flipped=False) == [Wheel(1)]
    assert poll(0, pygame.MOUSEWHEEL, y=-1, flipped=True) == [Wheel(1)]


def test_the_small_steps_of_a_trackpad_add_up(poll):
    def swipe(*steps):
        events = (poll(0, pygame.MOUSEWHEEL, y=0, precise_y=s, flipped=False) for s in steps)
        return [wheel.steps for wheels in events for wheel in wheels]

    assert swipe(*[0.1] * 25) == [1, 1]
    assert swipe(-0.6, -0.6, -2.9) == [-1, -3]


def test_presses_are_in_real_pixels_and_double_clicks_are_marked(poll):
    presses = [poll(now, pygame.MOUSEBUTTONDOWN, button=1, pos=(5, 6))[0] for now in (0, 0.2, 2)]
    assert presses == [Press((10, 12)), Press((10, 12), double=True), Press((10, 12))]
