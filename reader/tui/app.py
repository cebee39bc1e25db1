"""The coordinator's app."""

from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.theme import Theme

from reader.tui.dialogs import Ask, Waiting
from reader.tui.editor.screen import Editor
from reader.tui.home import Home
from reader.tui.page import Page
from reader.tui.palette import PageCommands
from reader.tui.shell import Shell
from reader.tui.text import AMBER, GREEN, RED

# Dark, since it may stand beside a diagnostic monitor in a dimmed room.
_THEME = Theme(
    name="reader",
    primary="#2f7fc1",
    secondary="#3d5a78",
    accent="#6cb8f0",
    foreground="#dde3ea",
    background="#12161c",
    surface="#1a2029",
    panel="#27303c",
    success=GREEN,
    warning=AMBER,
    error=RED,
    variables={"text-muted": "#8f9aaa", "footer-background": "#1a2029"},
)


class CoordinatorApp(Shell):
    """Protocols, studies and results in one working folder."""

    TITLE = "reader"
    CSS_PATH = "app.tcss"
    COMMANDS = {PageCommands}  # noqa: RUF012
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (120, "-wide")]  # noqa: RUF012
    VERTICAL_BREAKPOINTS = [(0, "-low"), (36, "-high")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("ctrl+q", "quit", "Quit", show=False, priority=True),
        Binding("ctrl+p", "command_palette", "Commands", show=False, priority=True),
    ]
    _asking_to_quit = False

    def on_mount(self) -> None:
        self.register_theme(_THEME)
        self.theme = _THEME.name
        self.animation_level = "none"
        self.push_screen(Home())

    def action_command_palette(self) -> None:
        """Open the palette, but not over a dialog, which must be answered first."""
        if isinstance(self.screen, Page) and not self.screen.in_flow:
            super().action_command_palette()

    async def action_quit(self) -> None:
        """Leave, after asking if that would lose edits or stop work."""
        losses = [s.loss for s in self.screen_stack if isinstance(s, Waiting | Editor) and s.loss]
        if not losses:
            self.exit()
        elif not self._asking_to_quit:
            self._asking_to_quit = True
            self.push_screen(Ask("Quit?", "\n".join(losses), ["Stay", "Quit"]), self._quit_if)

    def _quit_if(self, answer: str | None) -> None:
        self._asking_to_quit = False
        if answer == "Quit":
            self.exit()
