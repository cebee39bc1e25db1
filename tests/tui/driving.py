"""Using the app as a person does: by keys and clicks, waiting for what is on the screen."""

import asyncio
import time

from textual.widgets import Input

from reader.tui.app import CoordinatorApp
from reader.tui.controls import Menu, Push
from reader.tui.dialogs import Dialog, Waiting
from reader.tui.editor.fields import Field
from reader.tui.editor.screen import Editor

PATIENCE = 180

PROTOCOL = """\
# A comment that must stay.
name = "small"
seed = 1  # drawn by lot
readers = ["A", "007"]

[images.lung]
path = "ct"
window = "lung"

[[conditions]]
codec = "jpeg2000"
ratios = [5, 10]

[[tasks]]
kind = "same-different"

[sessions]
count = 2
min_gap = "14 days"
"""


class User:
    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    @property
    def text(self):
        """Everything on the screen; nothing while the app itself holds back drawing."""
        if self.app._batch_count:
            return ""
        strips = self.app.screen._compositor.render_strips()
        return "\n".join(strip.text for strip in strips).replace("\N{NO-BREAK SPACE}", " ")

    async def until(self, holds):
        deadline = time.monotonic() + PATIENCE
        while not holds():
            assert time.monotonic() < deadline, self.text
            await asyncio.sleep(0.05)

    async def sees(self, *texts):
        def shown():
            screen = self.text
            assert "bug in reader" not in screen, screen
            return all(text in screen for text in texts)

        await self.until(shown)
        await self.settled()

    async def settled(self):
        """Until the form is built, and a dialog has its focus or a page its keys back."""

        def ready():
            screen = self.app.screen
            if isinstance(screen, Dialog):
                return isinstance(screen, Waiting) or screen.focused is not None
            return not (screen.in_flow or getattr(screen, "form_is_stale", False))

        await self.until(ready)
        await self.pilot.pause(0)

    async def press(self, *keys):
        for key in keys:
            await self.pilot.press(key)

    async def type(self, text):
        """Replace what the focused input holds."""
        await self.until(lambda: isinstance(self.app.focused, Input))
        self.app.focused.select_all()
        self.app.focused.replace(text, *self.app.focused.selection)
        await self.pilot.pause(0)

    async def click(self, widget):
        def in_view():
            widget.scroll_visible(animate=False, immediate=True)
            screen, corner = self.app.screen, widget.region.offset
            return (
                screen.region.contains_point(corner) and screen.get_widget_at(*corner)[0] is widget
            )

        await self.pilot.pause()
        await self.until(in_view)
        assert await self.pilot.click(widget), self.text

    async def push(self, label):
        def buttons():
            return [b for b in self.app.screen.query(Push) if b.label.plain == label and b.display]

        await self.until(buttons)
        await self.click(buttons()[0])

    async def click_text(self, text):
        await self.sees(text)
        await self.until(lambda: text in self.text)
        y, line = next((y, row) for y, row in enumerate(self.text.split("\n")) if text in row)
        await self.pilot.click(offset=(line.index(text) + 1, y))

    async def field(self, *location):
        def fields():
            return [f for f in self.app.screen.query(Field) if f.location == location]

        await self.until(lambda: fields() and not self.app.screen.form_is_stale)
        await self.pilot.pause(0)
        return fields()[0]

    async def fill(self, location, text):
        line = (await self.field(*location)).query(Input).first()
        await self.until(lambda: line.focus().has_focus)
        await self.type(text)

    async def pick(self, location, label):
        menu = (await self.field(*location)).query(Menu).first()
        menu.value = menu.labels.index(label)
        await self.pilot.pause()

    async def edit(self, name="p.toml"):
        """Open the only protocol from the home screen."""
        await self.sees(name)
        await self.until(lambda: self.app.screen.query_one("#protocols").focus().has_focus)
        await self.press("enter")
        await self.until(lambda: isinstance(self.app.screen, Editor) and self.app.screen.form.part)
        await self.settled()
        return self.app.screen


def drive(journey, root, background, *, size=(80, 24), **options):
    """Run ``journey(user)`` in the app."""

    async def run():
        app = CoordinatorApp(root, background, **options)
        try:
            async with app.run_test(size=size, notifications=True) as pilot:
                await journey(User(pilot))
        finally:
            app.clean_up()

    asyncio.run(run())
