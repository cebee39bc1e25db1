"""Small one-line widgets that the screens share."""

from collections.abc import Callable, Sequence
from typing import ClassVar

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.widget import Widget
from textual.widgets import Button, DataTable, Select, Static

from reader.tui.text import plain

FOCUS_BY_ARROWS: list[BindingType] = [
    Binding("up", "app.focus_previous", show=False),
    Binding("down", "app.focus_next", show=False),
]


class Menu(Select[int]):
    """A choice among labels, by index. Up and Down are left free to move between fields."""

    BINDINGS: ClassVar[list[BindingType]] = FOCUS_BY_ARROWS

    def __init__(self, labels: Sequence[str], index: int = 0, *, id: str | None = None) -> None:
        options = [(plain(label), number) for number, label in enumerate(labels)]
        super().__init__(options, value=index, allow_blank=False, compact=True, id=id)
        self.labels = list(labels)

    @property
    def index(self) -> int:
        """The chosen label's index."""
        return self.value if isinstance(self.value, int) else 0

    def offer(self, labels: Sequence[str], index: int = 0) -> None:
        """Replace the labels."""
        self.labels = list(labels)
        self.set_options((plain(label), number) for number, label in enumerate(labels))
        self.value = index


class YesNo(Widget, can_focus=True):
    """Yes or no."""

    ALLOW_SELECT = False
    BINDINGS: ClassVar[list[BindingType]] = [Binding("space,enter", "flip", show=False)]

    def __init__(self, value: bool, changed: Callable[[bool], None]) -> None:
        super().__init__()
        self.value, self._changed = value, changed

    def render(self) -> Content:
        return plain(" ● yes", "bold") if self.value else plain(" ○ no")

    def on_click(self) -> None:
        self.action_flip()

    def action_flip(self) -> None:
        self.value = not self.value
        self.refresh()
        self._changed(self.value)


class Push(Button):
    """A button one line high that calls a function."""

    def __init__(
        self,
        label: str,
        pressed: Callable[[], object],
        *,
        primary: bool = False,
        id: str | None = None,
        classes: str | None = None,
    ) -> None:
        super().__init__(
            plain(label), "primary" if primary else "default", compact=True, id=id, classes=classes
        )
        self.active_effect_duration = 0
        self._pressed = pressed

    def on_button_pressed(self, event: Button.Pressed) -> None:
        event.stop()
        self._pressed()

    def key_space(self, event: events.Key) -> None:
        event.stop()
        self.press()


class Words(Static):
    """Text that is never read as markup."""

    def __init__(
        self, text: Content | str = "", *, id: str | None = None, classes: str | None = None
    ) -> None:
        super().__init__(_content(text), markup=False, id=id, classes=classes)
        self.display = bool(text)

    def show(self, text: Content | str) -> None:
        """Replace the text. Empty text takes no room."""
        content = _content(text)
        if not (isinstance(self.content, Content) and content.is_same(self.content)):
            self.update(content)
        self.display = bool(text)


class RowTable(DataTable[Text]):
    """A table with a cursor on one row."""

    def __init__(self, title: str, *, fixed_columns: int = 0, id: str | None = None) -> None:
        super().__init__(
            cursor_type="row",
            cursor_foreground_priority="renderable",
            fixed_columns=fixed_columns,
            id=id,
        )
        self.border_title = title
        self._shown: object = None

    def fill(self, header: Sequence[str], rows: Sequence[Sequence[Text]]) -> None:
        """Show these rows, keeping the cursor's place."""
        if (header, rows) == self._shown:
            return
        self._shown, place, scroll = (header, rows), self.cursor_row, self.scroll_offset
        self.clear(columns=True)
        # Left to itself, the table can draw and cache its cells before it has measured them.
        for index, title in enumerate(header):
            self.add_column(title, width=max([len(title), *(r[index].cell_len for r in rows)]))
        self.add_rows(rows)
        self.move_cursor(row=place, scroll=False)
        self.scroll_to(*scroll, animate=False)


class TitleBar(Widget):
    """The top line: where you are."""

    def __init__(self, place: str) -> None:
        super().__init__()
        self._place = place

    def compose(self) -> ComposeResult:
        yield Words("reader", id="brand")
        yield Words(self._place, id="place")
        yield Words(id="state")

    def show(self, place: str, state: Content | str = "") -> None:
        """Name the place, with a remark at the right."""
        self.query_one("#place", Words).show(place)
        self.query_one("#state", Words).show(state)


def _content(text: Content | str) -> Content:
    return plain(text) if isinstance(text, str) else text
