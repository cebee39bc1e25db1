"""The main screens at 80 x 24, as text, so that no font or colour depth matters.

After a deliberate change, run these with ``UPDATE_SNAPSHOTS=1`` and read the difference.
"""

import os
from pathlib import Path

from reader.study.build.prepare import prepare_study

FOLDER = Path(__file__).with_name("snapshots")


async def compare(user, name):
    def shown():
        return "".join(f"{line.rstrip()}\n" for line in user.text.split("\n"))

    path = FOLDER / f"{name}.txt"
    if os.environ.get("UPDATE_SNAPSHOTS"):
        await user.pilot.pause(1)
        path.write_bytes(shown().encode())
    expected = path.read_text(encoding="utf-8")
    for _ in range(100):  # The last frame may not be drawn yet.
        if shown() == expected:
            break
        await user.pilot.pause(0.1)
    assert shown() == expected


def test_the_first_question_and_the_palette(use, root):
    (root / "p.toml").unlink()

    async def journey(user):
        await user.sees("What do you want to find out?")
        await compare(user, "question")
        await user.press("ctrl+p")
        await user.until(lambda: "Leave reader" in user.text)
        await compare(user, "palette")

    use(journey)


def test_the_editor(use):
    async def journey(user):
        await user.edit()
        await user.sees("Can be scheduled")
        await user.until(lambda: not user.app.screen.summary.job.busy)
        await compare(user, "editor")
        await user.press("ctrl+l")
        await user.sees("Settings")
        await compare(user, "plan")

    use(journey)


def test_the_home_screen_the_reading_room_and_the_results(use, root):
    prepare_study(root / "p.toml", out=root / "small", workers=1)

    async def journey(user):
        await user.sees("Progress")
        await compare(user, "home")
        await user.press("enter")
        await user.sees("Readers by sessions")
        await compare(user, "room")
        await user.press("r")
        await user.sees("trials are answered")
        await compare(user, "results")

    use(journey)
