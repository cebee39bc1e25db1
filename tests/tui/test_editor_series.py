import tomllib

from reader.tui.editor.fields import LineInput
from tests.images.volumes import write_stack
from tests.tui.driving import PROTOCOL


def test_series_are_listed_as_they_are_chosen(use, root):
    for number, name in enumerate(["lung", "soft tissue"], 1):
        write_stack(root / "export" / name, [0, 2, 4, 8], series=number, SeriesDescription=name)
    text = 'name = "s"\nseed = 1\nreaders = ["A"]\n[images.ct]\npath = "export"\n'
    (root / "p.toml").write_text(text + '[[tasks]]\nkind = "marking"\n')

    async def journey(user):
        editor = await user.edit()
        await user.click_text("Images")
        await user.sees("Image 1 of 8")
        await user.pick(("images", "ct", "case"), "series")
        await user.fill(("images", "ct", "series_description"), "soft")
        editor.form.scroll_home(animate=False)
        await user.sees("1 of 2 series taken", "Series 1 of 1")
        await user.push("Files")
        await user.sees("Series taken: 1", "seem to be missing", "Series left out: 1")

    use(journey)


def test_groups_of_readers_reach_the_file(use, root):
    async def journey(user):
        editor = await user.edit()
        field = await user.field("reader_groups")
        for count, (name, members) in enumerate([("residents", "A, 007"), ("x", "B")], 1):
            field.query_one("#append").press()
            await user.until(lambda count=count: len(field.query(LineInput)) == 2 * count)
            await user.until(lambda: field.query(LineInput)[-2].has_focus)
            await user.type(name)
            await user.press("tab")
            await user.type(members)
        groups = tomllib.loads(editor.document.text)["reader_groups"]
        assert groups == {"residents": ["A", "007"], "x": ["B"]}
        for left in (2, 0):
            field.query("Push").last().press()
            await user.until(lambda left=left: len(field.query(LineInput)) == left)
        assert editor.document.text == PROTOCOL

    use(journey)


def test_a_question_shows_the_keys_of_its_type(use, root):
    (root / "p.toml").write_text(PROTOCOL + '[[tasks]]\nkind = "rating"\n')
    question = ("tasks", 1, "questions", 0)

    async def journey(user):
        editor = await user.edit()
        editor.open_page("tasks", 1)
        (await user.field(*question[:3])).query_one("#append").press()
        await user.until(lambda: editor.form.field_at((*question, "low")).key.name == "low")

        def shown():
            names = ("low", "options")
            return [name for name in names if editor.form.field_at((*question, name)).display]

        await user.until(lambda: shown() == ["low"])
        assert editor.document.get(question).keys() == {"name", "text", "labels"}
        await user.pick((*question, "type"), "choice")
        await user.until(lambda: shown() == ["options"])

    use(journey)


def test_the_open_summary_follows_the_check(use, root):
    async def journey(user):
        editor = await user.edit()
        editor.summary.open_in_full()
        await user.until(lambda: user.pilot.app.screen.query(".message Words"))
        editor.document.set(("images", "lung", "path"), "nowhere")
        editor.summary.check(root / "study")
        message = user.pilot.app.screen.query_one(".message Words")
        await user.until(lambda: "Cannot be prepared yet" in str(message.render()))

    use(journey)
