"""A box for choosing a folder or a file."""

import asyncio
import os
from functools import partial
from pathlib import Path

from textual import events
from textual.app import ComposeResult
from textual.widgets import Input, OptionList
from textual.widgets.option_list import Option

from reader.tui import shell
from reader.tui.controls import Push, Words
from reader.tui.dialogs import Dialog
from reader.tui.text import BAD, GOOD, MUTED, plain, printable

_MOST_LISTED = 500


def typed_path(typed: str, base: Path) -> Path:
    """A path as it is typed or pasted: perhaps in quotes, from ``~``, or relative to ``base``."""
    typed = typed.strip()
    if len(typed) > 1 and typed[0] == typed[-1] and typed[0] in "\"'":
        typed = typed[1:-1]
    at_home = typed.replace("\\", "/").partition("/")[0] == "~"
    return Path(os.path.normpath(Path(typed).expanduser() if at_home else base / typed))


def _is_folder(path: Path | os.DirEntry[str]) -> bool:
    try:
        return path.is_dir()
    except OSError:
        return False


def _listing(start: Path, suffix: str | None) -> tuple[Path, list[str], list[str]]:
    """The nearest folder that exists, with its folders and files."""
    folder = next(filter(_is_folder, (start, *start.parents)), start)
    with os.scandir(folder) as listing:
        entries = [entry for entry in listing if not entry.name.startswith(".")]
    entries.sort(key=lambda entry: entry.name.casefold())
    files = [e.name for e in entries if not _is_folder(e) and e.name.lower().endswith(suffix or "")]
    return folder, [entry.name for entry in entries if _is_folder(entry)], files


class Picker(Dialog[Path]):
    """Gives a folder or, unless ``suffix`` is None, a file whose name ends in it.

    With ``file_only``, no folder is offered.
    """

    AUTO_FOCUS = "OptionList"

    def __init__(
        self, heading: str, start: Path, *, suffix: str | None = None, file_only: bool = False
    ) -> None:
        super().__init__(heading, classes="tall")
        self.folder, self._suffix = Path(os.path.normpath(start)), suffix
        self._file_only = file_only
        self._targets: list[Path] = []

    def body(self) -> ComposeResult:
        yield Input(compact=True, select_on_focus=False)
        yield OptionList(compact=True)
        yield Words(id="remark")

    def buttons(self) -> ComposeResult:
        if not self._file_only:
            yield Push("Use this folder", self._use, primary=True, id="confirm")
        yield from super().buttons()

    def on_mount(self) -> None:
        self._go(self.folder)

    def on_key(self, event: events.Key) -> None:
        if event.is_printable and event.character and not isinstance(self.focused, Push):
            event.stop()
            self._begin_typing(event.character)

    def on_paste(self, event: events.Paste) -> None:
        self._begin_typing(event.text.strip().partition("\n")[0])

    def _begin_typing(self, text: str) -> None:
        line = self.query_one(Input)
        line.value = line.value + text if self.focused is line else text
        line.cursor_position = len(line.value)
        self.set_focus(line)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        path = typed_path(event.value, self.folder)
        if _is_folder(path):
            self._go(path)
        elif self._suffix is None or os.path.lexists(path) or "*" in event.value:
            self.answer(path)
        else:
            self.query_one("#remark", Words).show(plain(f"{path} does not exist.", BAD))

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        target = self._targets[event.option_index]
        if event.option_id in ("here", f"file {event.option_index}"):
            self.answer(target)
        else:
            self._go(target)

    def answer(self, result: Path | None) -> None:
        if result is None or printable(result) == str(result):
            super().answer(result)
        else:
            problem = "That name has characters that cannot be written down. Rename it."
            self.query_one("#remark", Words).show(plain(problem, BAD))

    def _use(self) -> None:
        typed = self.query_one(Input).value
        same = typed == printable(self.folder)
        self.answer(self.folder if same else typed_path(typed, self.folder))

    def _go(self, folder: Path) -> None:
        shell.start(self, partial(self._list, folder), group="listing")

    async def _list(self, wanted: Path) -> None:
        remark, line = self.query_one("#remark", Words), self.query_one(Input)
        typed = line.value
        try:
            folder, folders, files = await asyncio.to_thread(_listing, wanted, self._suffix)
        except OSError as error:
            remark.show(plain(f"{wanted} cannot be listed: {error.strerror}.", BAD))
            return
        self.folder = folder
        counts = f"{len(files):,} file{'s' * (len(files) != 1)}, "
        counts += f"{len(folders):,} folder{'s' * (len(folders) != 1)}"
        offer = plain("✓ Use this folder  " * (not self._file_only), f"bold {GOOD}")
        options = [
            Option(offer + plain(counts), id="here", disabled=self._file_only),
            Option(plain("↑ Up one level")),
            *(Option(plain(f"▸ {name}{os.sep}")) for name in folders[:_MOST_LISTED]),
        ]
        for name in files[:_MOST_LISTED]:
            label, number = plain(f"  {name}", MUTED), len(options)
            options.append(Option(label, id=f"file {number}", disabled=self._suffix is None))
        names = (*folders[:_MOST_LISTED], *files[:_MOST_LISTED])
        self._targets = [folder, folder.parent, *(folder / name for name in names)]
        listing = self.query_one(OptionList).set_options(options)
        listing.highlighted = int(self._file_only)
        if line.value == typed:  # On a slow drive, a path may have been typed meanwhile.
            line.value = printable(folder)
            listing.focus()
        cut = f"Only the first {_MOST_LISTED} are listed. " * (len(names) < len(folders + files))
        remark.show(plain(f"{cut}Enter opens a folder. Or type or paste a path.", MUTED))
