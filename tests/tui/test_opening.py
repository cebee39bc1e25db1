"""Starting a study from a question, the command palette, and the demonstration."""

import shutil

from reader.protocol.load import load_protocol
from reader.protocol.templates import templates
from reader.tui.opening.aims import aims
from tests.tui.driving import PROTOCOL


async def command(user, words, title):
    await user.press("ctrl+p")
    await user.until(lambda: "Search for commands" in user.text)
    await user.type(words)
    await user.until(lambda: title in user.text)
    await user.press("enter")


async def choose_folder(user, heading, path):
    await user.sees(heading, "Up one level")
    await user.press(".")
    await user.type(str(path))
    await user.push("Use this folder")


def test_every_ready_made_protocol_answers_a_question():
    *questions, _ = aims().values()
    assert {name for aim in questions for name in aim.methods} == set(templates())


def test_visual_grading_asks_for_the_versions_and_opens_ready(use, root):
    shutil.copytree(root / "ct", root / "ir")

    async def journey(user):
        await user.sees("p.toml")
        await command(user, "grading", "New study: Visual grading")
        await user.sees("Which method?")
        await user.press("enter")
        await choose_folder(user, "Where is the reference version?", root / "ct")
        for heading in ("Name the study", "Which window", "Label the reference"):
            await user.sees(heading)
            await user.press("enter")
        await choose_folder(user, "Where is version 1?", root / "ir")
        await user.sees("Label the version")
        await user.type("[b]IR")
        await user.press("enter")
        await user.push("That is all")
        await user.sees("Your versions: [b]IR.", "The study can be prepared")
        await user.press("enter")
        await user.sees("4 images of 4 patients", "Can be scheduled")
        await command(user, "washout", "Washout period (Sessions)")
        field = await user.field("sessions", "min_gap")
        await user.until(lambda: field.has_focus_within)

    use(journey)
    protocol = load_protocol(root / "my-study.toml")
    assert [(v.folder, v.label) for v in protocol.conditions[0].versions] == [("ir", "[b]IR")]
    assert (protocol.images["ct"].window, protocol.sessions.count) == ("lung", 2)


def test_the_series_demonstration_opens_its_reading_room(use, root):
    async def journey(user):
        await user.sees("p.toml")
        await user.press("d")
        await user.sees("Series study")
        await user.press("down", "enter")
        await user.sees("Reading room · demo-series", "Guest", "● due")

    use(journey)
    protocol = load_protocol(root / "sessions" / "demo-series" / "protocol.toml")
    assert protocol.images["chest"].case == "series"


def test_versions_are_added_and_a_set_is_removed_with_its_task(use, root):
    extra = '[images.extra]\npath = "ct"\n[[tasks]]\nkind = "rating"\nimages = ["extra"]\n'
    (root / "p.toml").write_text(PROTOCOL + extra)

    async def journey(user):
        editor = await user.edit()
        editor.open_page("images", 1)
        await user.field("images", "extra", "path")
        await user.push("Remove")
        await user.sees('The task "rating" shows nothing else')
        await user.press("enter")
        await user.until(lambda: "extra" not in editor.document.text)
        editor.open_page("conditions")
        await user.push("Add my versions")
        await choose_folder(user, "Where is version 1?", root / "ir")
        await user.sees("Label the version")
        await user.type("IR")
        await user.press("enter")
        await user.push("That is all")
        await user.field("conditions", 1, "versions", 0, "folder")
        assert [arm.level.label for arm in editor.document.protocol.arms] == ["5:1", "10:1", "IR"]

    use(journey)
