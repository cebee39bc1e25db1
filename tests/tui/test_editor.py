import codecs
from typing import Literal, get_args

from pydantic import BaseModel, Field

from reader.codecs import registry
from reader.codecs.jpeg2000 import Jpeg2000
from reader.core.settings import Settings
from reader.protocol import outline
from reader.protocol.load import load_protocol
from reader.protocol.model import Protocol
from reader.tasks.rating import Derived
from reader.tasks.registry import TASK_TYPES
from reader.tui.controls import Menu, YesNo
from reader.tui.editor import fields
from reader.tui.editor.images import Thumbnail
from tests.tui.driving import PROTOCOL


class Tiling(Settings):
    side: int = Field(8, description="A tile's side.")


class PlugIn(Jpeg2000):
    codec: Literal["plug-in"] = "plug-in"
    tiling: Tiling | None = Field(None, description="Tiles.")
    passes: tuple[Tiling, ...] = Field((), description="Passes.")
    weights: dict[str, float] = Field(default_factory=dict, description="Weights.")


def tables_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from tables_in(argument)


def names_in(table, prefix=()):
    """Every key of a table and of those inside it, straight from pydantic."""
    for name, field in table.model_fields.items():
        if any(isinstance(marker, Derived) for marker in field.metadata):
            continue  # The protocol works it out, and no file gives it.
        yield (*prefix, name)
        for inner in tables_in(field.annotation):
            yield from names_in(inner, (*prefix, name))


async def keys_on_screen(user, editor):
    """Open every nested table, as a user would, and list the fields that can take the focus."""
    opened = set()
    while shut := [f for f in editor.form.query(fields.Field) if f.location not in opened]:
        opening = []
        for field in shut:
            opened.add(field.location)
            assert any(widget.focusable for widget in field.query("*")), field.location
            if isinstance(field, fields.TablesField):
                field.query_one("#append").press()
            elif any(shape.table for shape in field.key.shapes):
                menu = field.query(Menu).first()
                menu.value = len(menu.labels) - 1
            else:
                continue
            opening.append(field)
        for field in opening:
            await user.until(lambda field=field: field.query(fields.Field))
        if opening:
            await user.pilot.pause()
    depth = len(editor.form.page.location)
    return {tuple(p for p in location[depth:] if isinstance(p, str)) for location in opened}


def test_every_key_of_every_table_has_a_field(use, root, monkeypatch):
    codecs_known = registry.condition_types() | {"plug-in": PlugIn}
    monkeypatch.setattr(registry, "_discover", lambda: (codecs_known, {}))
    text = "[images.lung]\n"
    text += "".join(f'[[conditions]]\ncodec = "{codec}"\n' for codec in codecs_known)
    text += "".join(f'[[tasks]]\nkind = "{kind}"\n' for kind in TASK_TYPES)
    (root / "p.toml").write_text(text)
    parts = {
        name: list(tables_in(field.annotation)) for name, field in Protocol.model_fields.items()
    }
    top = {(name,) for name, tables in parts.items() if not tables}
    parts |= {"conditions": codecs_known.values(), "tasks": TASK_TYPES.values()}
    wanted = {("study", 0): top} | {
        (part, item): set(names_in(table))
        for part, tables in parts.items()
        for item, table in enumerate(tables)
    }

    async def journey(user):
        editor = await user.edit()
        assert editor.query_one("#parts").titles == [
            part.capitalize() for part in outline.protocol_parts()
        ]
        for (part, item), keys in wanted.items():
            editor.open_page(part, item)
            await user.settled()
            assert await keys_on_screen(user, editor) == keys, (part, item)

    use(journey)


def test_errors_show_at_the_field_and_the_summary_follows(use, root):
    async def journey(user):
        editor = await user.edit()
        await user.sees("Can be scheduled", "4 images", "8 trials", "3 minutes", "14 days", "MB")
        await user.click_text("Sessions")
        await user.fill(("sessions", "count"), "")
        await user.press("0")
        await user.sees("Sessions!", "1 problem", "count = 0", "unsaved")
        assert (await user.field("sessions", "count")).problems == ["Must be at least 1."]
        await user.press("backspace", "1")
        await user.click((await user.field("sessions", "once_per_patient")).query_one(YesNo))
        await user.sees("Cannot be prepared yet")
        assert "sessions.count" in editor.summary.in_full.plain
        await user.press("space")
        await user.fill(("sessions", "count"), "4")
        await user.sees("Can be scheduled", "42 days")
        await user.press("ctrl+s")
        await user.until(lambda: not editor.document.modified)

    use(journey)
    assert (root / "p.toml").read_text() == PROTOCOL.replace("count = 2", "count = 4")


def test_unions_tables_and_mappings_reach_the_file(use, root):
    async def journey(user):
        editor = await user.edit()
        await user.click_text("Images")
        await user.sees("4 images of 4 patients", "2 skipped", "Image 1 of 4")
        picture = editor.query_one(Thumbnail)
        brightness = picture.pixels.mean()
        await user.pick(("images", "lung", "window"), "center and width…")
        await user.fill(("images", "lung", "window", "center"), "300")
        await user.until(lambda: picture.pixels.mean() < brightness / 2)
        await user.push("Files")
        await user.sees("Skipped: 2", "cases.csv", "Found: 4")
        await user.press("escape")
        await user.click_text("Tasks")
        await user.pick(("tasks", 0, "flicker"), "a number…")
        await user.fill(("tasks", 0, "flicker"), "2.5")
        await user.pick(("tasks", 0, "region"), "a list…")
        await user.fill(("tasks", 0, "region"), "0, 0, 0.5, 1")
        await user.push("Add")
        await user.click_text("rating")
        await user.field("tasks", 1, "questions")
        await user.push("Change the default")
        await user.fill(("tasks", 1, "questions", 0, "text"), "Is it [b]sharp[/]?")
        await user.push("Add")
        await user.click_text("2afc")
        await user.pick(("tasks", 2, "kind"), "marking")
        await user.fill(("tasks", 2, "mix"), "lung = 12")
        await user.press("ctrl+s")
        await user.until(lambda: not editor.document.modified)

    use(journey, size=(160, 48))
    protocol = load_protocol(root / "p.toml")
    assert protocol.images["lung"].window.model_dump() == {"center": 300, "width": 1500}
    flicker, rating, marking = protocol.tasks
    assert (flicker.flicker, flicker.region) == (2.5, (0, 0, 0.5, 1))
    assert (rating.questions[0].text, marking.mix) == ("Is it [b]sharp[/]?", {"lung": 12})


def test_looking_at_every_tab_and_saving_changes_no_byte(use, root):
    text = PROTOCOL.replace("[5, 10]", "[ 5.0,1_0 ]").replace("seed", "description = 'a\tb'\nseed")
    content = codecs.BOM_UTF16_LE + text.replace("\n", "\r\n").encode("utf-16-le")
    (root / "p.toml").write_bytes(content)

    async def journey(user):
        editor = await user.edit()
        for _ in outline.protocol_parts():
            await user.press("f4")
            await user.settled()
        assert not editor.document.modified
        (root / "p.toml").unlink()
        await user.press("ctrl+s")
        await user.until((root / "p.toml").exists)

    use(journey)
    assert (root / "p.toml").read_bytes() == content


def test_broken_toml_is_mended_in_the_pane_and_a_stray_key_in_the_form(use, root):
    (root / "p.toml").write_text(PROTOCOL.replace("count = 2", 'count = 2\n[/]\n"[red]" = 1'))

    async def journey(user):
        editor = await user.edit()
        await user.sees("not valid TOML")
        await user.until(lambda: editor.source.has_focus)
        await user.press("delete", "delete", "delete")
        await user.until(lambda: editor.document.data)
        await user.press("f8")
        await user.sees("[red]", "Unknown key")
        await user.push("Remove this key")
        await user.sees("Can be scheduled")
        await user.press("ctrl+z")
        await user.sees("Unknown key")

    use(journey)


def test_nothing_is_lost_or_overwritten_unasked(use, root):
    theirs = PROTOCOL.replace("seed = 1", "seed = 99")

    async def journey(user):
        editor = await user.edit()
        await user.fill(("seed",), "5")
        await user.press("ctrl+q")
        await user.sees("are not saved")
        await user.press("enter")
        await user.settled()
        (root / "p.toml").write_text(theirs)
        await user.press("escape")
        await user.push("Save")
        await user.sees("Another program has changed")
        await user.press("enter")
        await user.settled()
        assert user.app.screen is editor
        assert (root / "p.toml").read_text() == theirs
        await user.press("ctrl+s")
        await user.push("Overwrite with mine")
        await user.until(lambda: not editor.document.modified)
        await user.fill(("seed",), "6")
        await user.press("escape")
        await user.push("Discard")
        await user.sees("Protocols")

    use(journey)
    assert load_protocol(root / "p.toml").seed == 5
