"""Forms in the kiosk: keys, clicks, text, the aid's lock, feedback and series."""

import re
import tomllib

import numpy as np
import pytest

from reader.analysis.load import load_data
from reader.core.typesetting.lines import line_of
from reader.kiosk import painter
from reader.kiosk.events import Composing, Keystroke, Press, Release, Typed, Wheel
from reader.kiosk.render.overlay import OVERLAY
from reader.kiosk.room import use_language
from reader.kiosk.scales import numbered
from reader.kiosk.views.form import FormView
from reader.study.build.prepare import prepare_study
from reader.study.export.files import export_study
from reader.study.export.tables import study_tables
from reader.tasks.rating import RatingTask
from tests.aids import FINDINGS, aided_protocol, write_cases
from tests.kiosk.harness import wait_until
from tests.kiosk.offscreen import ENTER, MemoryScreen, drag, keys, read
from tests.kiosk.studies import make_study, records, trials
from tests.kiosk.test_language import phrase_table
from tests.kiosk.test_series import series_study

RATING = 'kind = "rating"\nzoom = "fit"\nadjust_window = true\n'
IMAGE = (470, 300)


def ask(name, keys=""):
    return f'[[tasks.questions]]\nname = "{name}"\ntext = "{name}?"\n{keys}\n'


FORM = (
    ask("birads", 'type = "choice"\noptions = ["0", "1", "2", "3", "4A", "4B", "5"]')
    + ask("change", "low = -2\nhigh = 2")
    + ask("signs", 'type = "choices"\noptions = ["Mass", "Calcification", "Distortion"]')
    + ask("note", 'type = "text"\noptional = true')
)
MARKS = (
    ask("nodules", 'type = "marks"')
    + ask("sure", 'about = "nodules"\npurpose = "roc"')
    + ask("size", 'about = "nodules"\ntype = "length"')
)


def typed(text):
    return [event for letter in text for event in (Keystroke(letter), Typed(letter))]


def click(position):
    return [Press(position), Release(position)]


def forms(study):
    return [record.body["answer"] for record in records(study, "answer")]


def aid_is_drawn(robot):
    return (robot.pixels() == OVERLAY).all(axis=2).any()


def aided_study(folder, findings=FINDINGS, **options):
    write_cases(folder, findings)
    (folder / "p.toml").write_text(aided_protocol(**options))
    return prepare_study(folder / "p.toml", out=folder / "study", workers=1).study


def test_what_is_typed_is_what_is_labelled_and_text_stays_text(tmp_path):
    study = make_study(tmp_path, RATING + FORM, count=1)

    def script(robot):
        yield ENTER
        yield keys("1 enter - 2 enter 3 1 enter")
        yield [*typed("=p?bk+x"), Keystroke("backspace"), Composing("ka"), ENTER, Typed("結節")]
        yield ENTER
        yield keys("4 4 down 1")
        yield robot.click("Calcification")
        yield robot.click("Confirm")

    read(study, script)
    assert [each["form"] for each in forms(study)] == [
        {"birads": "1", "change": -2, "signs": ["Mass", "Distortion"], "note": "=p?bk+結節"},
        {"birads": "4B", "change": 1, "signs": ["Calcification"]},
    ]


@pytest.mark.parametrize("more", ["", "optional = true"])
def test_a_number_that_is_half_typed_or_off_the_scale_cannot_be_confirmed(tmp_path, more):
    form = ask("q", f"low = -2\nhigh = 2\n{more}")
    study = make_study(tmp_path, f"{RATING}all_at_once = true\n{form}", count=1)

    def script(robot):
        yield ENTER
        assert robot.scene.hints()[0][0] == "− 0–9"
        yield keys("1 - enter")
        yield robot.click("Confirm")
        yield keys("7 enter - 2")
        for name in ("×1", "0"):
            yield Wheel(2, position=robot.area(name).center)
        yield ENTER

    read(study, script)
    assert forms(study) == [{"form": {"q": -2}}]


def test_a_sign_stays_before_its_digits_beside_arabic():
    line = line_of(numbered(-2, "أسوأ"))
    assert line.right_to_left
    assert {line.levels[line.text.index(each)] for each in "−2"} == {2}


@pytest.mark.parametrize("form", [FORM, FORM + MARKS], ids=["plain", "tools"])
def test_moving_the_image_changes_no_answer_and_a_draft_is_resumed(tmp_path, form):
    study, drafts = make_study(tmp_path, RATING + form, count=1), []

    def script(robot):
        yield ENTER
        yield keys("3 enter 1 enter 2 enter")
        yield typed("seen")
        yield 0.3
        drafts.append(robot.scene.machine.draft)
        for _ in range(3):
            yield [*keys("up f r"), Keystroke("left", shift=True), Keystroke("up", control=True)]
            for position in (IMAGE, robot.area("Mass").center, (683, 700)):
                yield [Wheel(-1, position=position), Wheel(1, position=position)]
            for button in ("middle", "right", *["left"] * (form == FORM)):
                yield drag(IMAGE, robot.area("Mass").center, button)
        assert robot.scene.machine.draft == drafts[0]

    def resumed(robot):
        yield ENTER
        assert robot.scene.machine.draft == drafts[0]

    read(study, script)
    assert drafts[0]["form"]["note"] == "seen"
    read(study, resumed)


def test_every_question_of_a_long_form_can_be_reached_by_clicking(tmp_path):
    form = "".join(ask(f"q{n}") for n in range(20))
    study = make_study(tmp_path, f"{RATING}all_at_once = true\n{form}", count=1)

    def script(robot):
        yield ENTER
        for number in range(20):
            names = [target.name for target in robot.painter.targets]
            if f"q{number}?" not in names:
                yield robot.click(f"Questions below: {20 - number}")
            row = robot.area(f"q{number}?")
            buttons = (t.area for t in robot.painter.targets if t.name == str(number % 5 + 1))
            yield click(next(area for area in buttons if row.contains(area)).center)
        yield robot.click("Confirm")

    read(study, script)
    assert forms(study) == [{"form": {f"q{n}": n % 5 + 1 for n in range(20)}}]


def test_marks_and_their_lengths_keep_their_slices(tmp_path):
    study = series_study(tmp_path, RATING + MARKS, spacing=(1.0, 1.0))

    def script(robot):
        yield ENTER
        yield keys("home pagedown pagedown")
        yield click(IMAGE)
        yield keys("4 enter pagedown")
        yield drag((400, 200), (500, 200))
        yield keys("enter end")
        yield click((300, 100))
        yield keys("2 enter n enter enter")

    read(study, script)
    frames = study_tables(study).frames
    assert frames["marks"][["slice", "confidence"]].to_numpy().tolist() == [[3, 4], [12, 2]]
    sizes = frames["mark_answers"].query("question == 'size'")
    assert (sizes["slice"].iloc[0], sizes["response"].isna().tolist()) == (4, [False, True])


def test_the_aid_shows_only_once_the_unaided_answer_is_on_disk_for_good(tmp_path):
    study, screen = aided_study(tmp_path, more='zoom = "fit"\nredo = true'), MemoryScreen()

    def script(robot):
        def check():
            assert (
                not aid_is_drawn(robot) or "unaided" in records(study, "draft")[-1].body["answer"]
            )

        yield ENTER
        screen.on_flip = check
        yield keys("2 o")
        before = robot.pixels()[:600]
        assert not aid_is_drawn(robot)
        yield [ENTER, ENTER]
        assert aid_is_drawn(robot)
        yield keys("o")
        assert np.array_equal(robot.pixels()[:600], before)

    def resumed(robot):
        yield ENTER
        assert aid_is_drawn(robot)
        yield [Keystroke("z", control=True), *keys("backspace 5 enter")]
        assert not aid_is_drawn(robot)
        yield keys("b")
        yield keys("4 enter")

    read(study, script, screen)
    assert not forms(study)
    read(study, resumed)
    assert forms(study) == [{"unaided": {"quality": 2}, "form": {"quality": n}} for n in (5, 4)]


def test_only_practice_is_given_the_truth_and_only_after_the_answer(tmp_path):
    write_cases(tmp_path)
    (tmp_path / "p.toml").write_text(
        'name = "n"\nseed = 1\nreaders = ["A"]\n[reference]\nlesions = "lesions.csv"\n'
        '[images.read]\npath = "images/3.png"\n[images.learn]\npath = "images/0.png"\n'
        f'[[tasks]]\n{RATING}feedback = true\npractice = 1\npractice_images = "learn"\n'
        + ask("nodules", 'type = "marks"')
    )
    study = prepare_study(tmp_path / "p.toml", out=tmp_path / "study", workers=1).study

    def script(robot):
        yield ENTER
        view = robot.scene
        for place in ((20, 30), (55, 5)):
            yield click(view.viewport.placement.to_screen(place))
        assert not aid_is_drawn(robot)
        yield [ENTER, ENTER, *keys("delete")]
        assert aid_is_drawn(robot)
        assert view.context.feedback.sentences(view.state.marks) == (
            "This case is abnormal. Lesions found: 1 of 1. False positives: 1."
        )
        yield 0.6
        yield ENTER
        yield ENTER
        assert robot.scene.context.feedback is None
        yield keys("n enter")

    assert read(study, script) == "finished"


@pytest.mark.parametrize("labelled", [False, True])
def test_preferring_the_original_on_either_side_is_exported_as_negative(tmp_path, labelled):
    task = f'{RATING}layout = "side-by-side"\nlabel_reference = {str(labelled).lower()}\n'
    study = make_study(tmp_path, task + ask("q", 'purpose = "comparison"'))
    on_left = [trial.slots[0].version == "original" for trial in trials(study)]

    def script(robot):
        yield ENTER
        assert len(robot.scene.grid.viewports) == 2
        for left in on_left:
            yield keys("- 2 enter" if left else "2 enter")

    read(study, script)
    rows = study_tables(study).frames["responses"]
    assert sum(on_left) == (4 if labelled else 2)
    assert set(zip(rows["against"], rows["response"], strict=True)) == {("original", -2)}


@pytest.mark.parametrize("task", ["rating", "marking", "measurement"])
def test_a_concurrent_aid_is_drawn_from_the_start_in_its_own_arm_alone(tmp_path, task):
    more = '[sessions]\ncount = 2\nmin_gap = "1 day"'
    more = "columns = 1\nrows = 1\npages_between = 0\n" * (task == "marking") + more
    study = aided_study(tmp_path, reading="concurrent", task=task, more=more)
    answer = {"rating": "3 enter", "marking": "enter", "measurement": "n enter"}[task]

    def script(robot):
        yield ENTER
        for trial in trials(study):
            assert aid_is_drawn(robot) == (trial.slots[0].version != "original")
            yield keys(answer)
            if task == "marking":
                yield 1.0
                yield ENTER

    assert read(study, script) == "finished"


def test_text_from_real_keyboards_survives_a_kill_and_is_exported_as_text(tmp_path, desktop):
    study = make_study(tmp_path, RATING + ask("note", 'type = "text"'), count=1, ratios=[8])
    text = "=pü é жб"

    def start():
        desktop.start("run", study.path, "--reader", "A")
        desktop.wait_for("instructions")
        desktop.key("Return")
        desktop.wait_for("trial 1")

    def saved():
        return [each.body["answer"]["form"].get("note") for each in records(study, "draft")]

    try:
        desktop.key("Shift_L")  # The first key from xdotool resets the server's layout.
        desktop.run("setxkbmap", "de")
        start()
        desktop.key("equal", "p", "udiaeresis", "space", "dead_acute", "e", "space")
        wait_until(lambda: text[:6] in saved(), saved)
        desktop.reset()
        desktop.run("setxkbmap", "ru")
        start()
        desktop.key("Cyrillic_zhe", "Cyrillic_be", "Return")
        desktop.wait_for("trial 2")
    finally:
        desktop.run("setxkbmap", "us")
    export_study(study, out=tmp_path / "out")
    assert f"'{text}" in (tmp_path / "out" / "responses.csv").read_text(encoding="utf-8-sig")
    rows = load_data(tmp_path / "out").responses
    assert (rows["response"].tolist(), rows["value"].isna().all()) == ([text], True)


def test_a_form_with_an_aid_shows_no_english_in_another_language(tmp_path, monkeypatch):
    options = 'type = "choices"\noptions = ["Ж", "Я"]'
    form = MARKS + ask("signs", options) + ask("note", 'type = "text"\noptional = true')
    form = re.sub(r'text = "\w+\?"', 'text = "Ж?"', form)
    findings = "file,x,y,case_score\n" + "".join(f"{n}.png,9,9,0.5\n" for n in range(4))
    study = aided_study(tmp_path, findings, more=f'zoom = "fit"\n{form}{phrase_table()}')
    drawn, draw = set(), painter.lettering

    def noting(line, *arguments, **options):
        drawn.add(line.text)
        return draw(line, *arguments, **options)

    def script(robot):
        use_language(robot.painter, study.protocol)
        monkeypatch.setattr(painter, "lettering", noting)
        yield from [*keys("5 enter ? enter enter"), click(IMAGE), *keys("4 enter enter")]
        yield drag((400, 200), (500, 200))
        yield from [*keys("enter n enter enter 7 right space enter"), Typed("Я"), ENTER]
        assert aid_is_drawn(robot)

    read(study, script)
    assert {line for line in drawn if re.search("[A-Za-z]{2}", line)} == set()


def test_the_footer_offers_only_keys_that_answer_the_question_in_hand(tmp_path):
    sizes = ask("size", 'type = "choice"\noptions = ["Under 10 mm", "10 to 30 mm"]')
    study = make_study(tmp_path, RATING + sizes + FORM, count=1)

    def script(robot):
        yield ENTER
        offered = []
        for _ in range(5):
            offered.append({key for key, _ in robot.scene.footer()})
            yield Keystroke("down")
        assert ["− 0–9" in each for each in offered] == [False, True, True, True, False]
        assert offered[-1] == {"↑ ↓", "Enter", "Esc"}

    read(study, script)
    task = RatingTask.model_validate(tomllib.loads(sizes)["tasks"])
    assert "type the answer" not in dict(FormView.keys(task)).values()
