import os
import re
import shutil
import subprocess
import sys
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from reader.core.background import Background
from reader.core.clock import ManualClock
from reader.protocol.load import load_protocol
from reader.study.build.prepare import prepare_study
from reader.study.reading.access import Access
from reader.study.reading.sitting import open_sitting
from reader.study.reading.status import study_status
from reader.study.store.folder import Study, is_study
from reader.tui import jobs
from reader.tui.controls import Menu
from reader.tui.home import Home
from tests.kiosk.harness import Desktop
from tests.studies import folder_content, read_csv, read_session
from tests.support import run_reader
from tests.tui import chores
from tests.tui.driving import PROTOCOL, drive


@pytest.fixture
def study(root):
    """Reader A has finished a session today, and reader 007 is within one."""
    study = prepare_study(root / "p.toml", out=root / "sessions" / "small", workers=1).study
    clock = ManualClock(datetime.now(UTC))
    read_session(study, "A", clock)
    read_session(study, "007", clock, trials=1)
    return study


async def enter_room(user):
    await user.sees("small", "Progress")
    await user.press("enter")
    await user.sees("Readers by sessions")


def test_a_newcomer_gets_from_a_folder_to_a_recorded_answer(root, monkeypatch):
    (root / "p.toml").unlink()

    async def answer_a_trial(user, desktop):
        await user.until(lambda: desktop.title() == "instructions")
        desktop.xdotool("mousemove", 300, 300)
        desktop.key("Return")
        await user.until(lambda: desktop.title().startswith("trial 1 "))
        await user.until(
            lambda: desktop.key("space", "1", "Return") or "trial 1 " not in desktop.title()
        )
        await user.until(lambda: desktop.title().startswith("trial"))
        await user.push("Close the reading window…")
        await user.push("Close")

    async def journey(user):
        await user.sees("What do you want to find out?")
        await user.until(lambda: user.app.screen.query_one("#aims").has_focus)
        await user.press("enter")
        await user.sees("Which method?", "Same or different")
        await user.press("enter")
        await user.sees("Where are the images?", "Up one level")
        await user.press("down", "down", "enter")
        await user.sees("cases.csv")
        await user.press("enter")
        await user.sees("Name the study")
        await user.type("[b]first[/]")
        for heading in ("Name the", "Which window for the CT", "What is compared", "Fitted to"):
            await user.sees(heading)
            await user.press("enter")
        await user.sees("4 images of 4 patients", "Can be scheduled")
        before = folder_content(root)
        await user.press("ctrl+t")
        await answer_a_trial(user, desktop)
        await user.sees("Can be scheduled")
        assert folder_content(root) == before
        await user.press("ctrl+r")
        await user.sees("Study folder")
        await user.press("enter")
        await user.sees("is ready", "Achieved ratio", "jpeg2000 8:1")
        await user.press("enter")
        await user.sees("Reading room · [b]first[/]")
        await user.press("down", "enter")
        await user.sees("Reader B, session 1", "Monitor 1: 1366 × 768")
        await user.press("enter")
        await answer_a_trial(user, desktop)
        await user.sees("in progress")

    with Desktop() as desktop, closing(Background()) as background:
        for name in os.environ.keys() - desktop.env.keys():
            monkeypatch.delenv(name)
        for name, value in desktop.env.items():
            monkeypatch.setenv(name, value)
        drive(journey, root, background)
    (folder,) = (root / "sessions").iterdir()
    assert [reader.answered > 0 for reader in study_status(folder).readers] == [False, True, False]


def test_the_room_shows_progress_but_no_condition_and_logs_the_roster(use, study):
    async def journey(user):
        await enter_room(user)
        await user.sees("✓ done", "locked until", "◐ 1 of 4")
        assert not re.search(r"jpeg|\d:1\b|lung|original|same|different", user.text)
        await user.push("Add reader")
        await user.type("[/]Müller")
        await user.push("Add")
        await user.sees("Reader [/]Müller", "● due")
        await user.press("p")
        await user.type("1234")
        await user.push("Set")
        await user.sees("PINs differ")
        user.app.screen.query("Input").last().value = "1234"
        await user.push("Set")
        await user.sees("Reader [/]Müller has a new PIN")
        await user.press("up", "w")
        await user.sees("Withdraw reader 007?")
        await user.press("enter")
        await user.sees('Fill in "Reason"')
        await user.type("moved away")
        await user.press("enter")
        await user.sees("has been withdrawn")

    use(journey)
    after = Study.open(study.path)
    assert (after.readers, after.withdrawn()) == (("A", "007", "[/]Müller"), {"007": "moved away"})
    Access(after).check("[/]Müller", "1234")


def test_a_resting_reader_is_shown_and_starts_only_with_a_reason(use, root):
    (root / "p.toml").write_text(
        f'{PROTOCOL}[room]\nlongest_sitting = "1 minute"\nrest = "2 hours"'
    )
    study = prepare_study(root / "p.toml", out=root / "sessions" / "small", workers=1).study
    with open_sitting(study, "A") as sitting:
        sitting.log("longest_sitting")

    async def journey(user):
        await enter_room(user)
        await user.sees("resting until", "● due")
        await user.press("enter")
        await user.sees("has reached the reading time limit", "Open early")

    use(journey)


def test_the_kiosks_refusal_is_shown(use, study, monkeypatch):
    monkeypatch.setattr(jobs, "monitors", chores.two_monitors)
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")

    async def journey(user):
        await enter_room(user)
        await user.press("enter")
        await user.sees("Reader A, session 2", "locked until")
        await user.type("a deadline")
        await user.press("enter")
        await user.sees("Monitor 1")
        user.app.screen.query_one(Menu).value = 1
        await user.push("Start")
        await user.sees("That did not work", "There is no screen")
        assert user.app.kiosk.args[-3:] == ["--reader=A", "--monitor=2", "--override=a deadline"]

    use(journey)


def test_edits_after_reading_began_are_refused_or_logged(use, root, study):
    async def prepare(user):
        await user.press("ctrl+r")
        await user.sees("Study folder")
        await user.press("enter")

    async def journey(user):
        await user.edit()
        before = folder_content(study.path)
        await user.fill(("seed",), "2")
        await user.sees("Reading has begun")
        await prepare(user)
        await user.sees("seed: 1 to 2")
        await user.press("escape")
        await user.settled()
        assert folder_content(study.path) == before
        await user.fill(("seed",), "1")
        await user.fill(("readers",), "A, 007, C")
        await prepare(user)
        await user.sees("Amend the study?", 'new reader "C"')
        await user.type("a third opinion")
        await user.press("enter")
        await user.push("Go to the reading room")
        await user.sees("Readers by sessions", "● due")

    use(journey)
    with Study.open(study.path).log() as log:
        assert "a third opinion" in next(iter(log.records("reader_added"))).body["detail"]


def test_results_are_exported_analysed_opened_and_merged(use, root, study, monkeypatch):
    monkeypatch.setattr(jobs, "browse", chores.browse)
    report = root / "sessions" / "small-report" / "report.html"
    copy = shutil.copytree(study.path, root.parent / "other room")
    read_session(copy, "007", ManualClock(datetime.now(UTC) + timedelta(hours=1)), trials=2)

    async def journey(user):
        await enter_room(user)
        await user.press("r")
        await user.sees("5 of 16 trials", "not finished")
        await user.press("e")
        await user.sees("All readers")
        user.app.screen.query(Menu).first().value = 2
        await user.push("Export")
        await user.sees("Wrote to")
        await user.push("Close")
        await user.settled()
        await user.push("Open report")
        await user.sees("The report is", "is open in your browser")
        await user.press("v")
        await user.sees("Intact")
        await user.press("enter")
        await user.settled()
        await user.press("m")
        await user.sees("Up one level")
        await user.press(".")
        await user.type(str(copy))
        await user.push("Use this folder")
        await user.sees("New answers")
        await user.press("enter")
        await user.sees("7 of 16 trials")

    use(journey)
    rows = read_csv(root / "sessions" / "small-export-007" / "responses.csv")
    assert [row["reader"] for row in rows] == ["007"]
    assert report.exists()
    assert report.with_suffix(".opened").exists()


def test_a_plan_is_run_with_the_stated_goal(use, root):
    async def journey(user):
        await user.edit()
        await user.press("ctrl+l")
        await user.sees("Settings")
        await user.type("2")
        await user.sees("Must be at most 0.99")
        await user.type("0.6")
        lines = {field.key.name: field.query("Input") for field in user.app.screen.query("Field")}
        for key, typed in {"readers": "3, 6", "images": "10", "studies": "20"}.items():
            lines[key].first().value = typed
        await user.press("ctrl+r")
        await user.sees("60 % power", "Power with so many readers:  ■ 3  ■ 6")

    use(journey)
    assert len(read_csv(root / "p-plan" / "plan.csv")) == 2


def test_slow_work_leaves_the_app_alive_and_can_be_cancelled_or_quit(use, root, monkeypatch):
    monkeypatch.setattr(jobs, "prepare", chores.report_for_ever)

    async def start(user):
        await user.press("ctrl+r")
        await user.push("Prepare")
        await user.sees("Toiling: 1 of 2", "50%")
        return user.app.screen._job

    async def journey(user):
        await user.edit()
        await start(user)
        await user.push("Cancel")
        await user.sees("Cancelled.")
        started.append(await start(user))
        await user.press("ctrl+q")
        await user.sees("will be stopped")
        await user.press("right", "enter")
        await user.until(lambda: user.app.return_code == 0)

    started = []
    use(journey)
    assert "Cancelled" in str(started[0].future.exception(60))
    assert not is_study(root / "sessions" / "small")


def test_a_protocol_from_elsewhere_opens_and_stays_listed(use, root):
    elsewhere = root.parent / "[red]x.toml"
    elsewhere.write_text(PROTOCOL.replace("seed = 1", "seed = -1"))

    async def journey(user):
        await user.sees("p.toml", "not prepared")
        await user.click_text("o Open")
        await user.sees("Up one level")
        await user.press(".")
        await user.type(f'"{elsewhere}"')
        await user.press("enter")
        await user.sees("Must be at least 0")
        await user.type("3")
        await user.press("escape")
        await user.push("Save")
        await user.until(lambda: isinstance(user.app.screen, Home))
        await user.sees("[red]x.toml")

    use(journey)
    assert load_protocol(elsewhere).seed == 3


def test_with_no_terminal_the_app_says_what_to_do():
    result = run_reader(check=False)
    assert (result.returncode, "reader --help" in result.stderr) == (1, True)


def test_the_apps_own_process_loads_neither_pygame_nor_the_statistics():
    code = "import sys, reader.tui.app; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"pygame", "pandas", "matplotlib", "numba"} & set(loaded.stdout.split())
