"""What an image set's path holds, and how its window makes the images look."""

from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from rich.color import Color
from rich.segment import Segment
from rich.style import Style
from textual.app import ComposeResult
from textual.containers import HorizontalGroup, VerticalGroup
from textual.content import Content
from textual.message import Message
from textual.strip import Strip
from textual.widget import Widget

from reader.core.errors import ReaderError
from reader.images.overview import describe_scan, thumbnail
from reader.images.scan import ImageInfo, Scan
from reader.protocol.document import ProtocolDocument
from reader.protocol.outline import usable_image_set
from reader.tui.controls import Push, Words
from reader.tui.dialogs import Ask
from reader.tui.editor.questions import lacks_ct_window
from reader.tui.editor.work import scan_set
from reader.tui.shell import Latest
from reader.tui.text import BAD, GOOD, MUTED, WARN, lines, near, plain

_MOST_LISTED = 200
_NOTHING = Scan((), (), ())


class Picture(Widget):
    """Two pixels to a character, one above the other."""

    pixels: NDArray[np.uint8] = np.zeros((0, 0, 3), np.uint8)

    def show(self, pixels: NDArray[np.uint8]) -> None:
        """Draw these RGB levels."""
        self.pixels = np.pad(pixels, ((0, len(pixels) % 2), (0, 0), (0, 0)))
        self.styles.height, self.styles.width = len(self.pixels) // 2, pixels.shape[1]
        self.refresh()

    def render_line(self, y: int) -> Strip:
        rows = [
            [Color.from_rgb(*rgb) for rgb in r] for r in self.pixels[2 * y : 2 * y + 2].tolist()
        ]
        pairs = zip(*rows, strict=True)
        return Strip([Segment("▀", Style(color=upper, bgcolor=lower)) for upper, lower in pairs])


class Found(HorizontalGroup):
    """How many images a set has, what was skipped, and one image through the set's window."""

    class WindowWanted(Message):
        """The user has asked to choose a window for a set of CT images."""

        def __init__(self, name: str, scan: Scan) -> None:
            super().__init__()
            self.name, self.scan = name, scan

    def __init__(self, document: ProtocolDocument, name: str) -> None:
        super().__init__()
        self._document, self._set = document, name
        self._scan, self._index = _NOTHING, 0
        self._scanned: object = None
        self._drawn: object = None
        self._scanning = Latest(self, "scan", delay=0.3)
        self._drawing = Latest(self, "preview", delay=0.1)

    def compose(self) -> ComposeResult:
        yield Picture()
        with VerticalGroup():
            yield Words(id="found")
            yield Words(id="caption")
            with HorizontalGroup(id="browsing"):
                yield Push("Files", self._list, id="files")
                yield Push("◂", partial(self._step, -1), classes="step")
                yield Push("▸", partial(self._step, 1), classes="step")
            button = Push("Choose a CT window", self._want_window, primary=True, id="ct-window")
            button.display = False
            yield button

    def _want_window(self) -> None:
        self.post_message(self.WindowWanted(self._set, self._scan))

    def look(self) -> None:
        """Scan again if the set's choice of images has changed, and draw again if need be."""
        image_set = usable_image_set(self._document, self._set)
        self.display = image_set is not None
        if image_set is None:
            self._scanning.cancel()
            self._scanned = None
            return
        if (image_set.path, image_set.frames, image_set.include) != self._scanned:
            self._scanned = (image_set.path, image_set.frames, image_set.include)
            self._say(_NOTHING, plain("Looking for images…", MUTED))
            work = partial(scan_set, image_set, self._document.path.parent)
            self._scanning.request(work, self._show)
        self.query_one("#ct-window").display = lacks_ct_window(self._scan, image_set.window)
        if not self._scan.found:
            return
        info, window = self._scan.found[self._index], image_set.window
        if (info, window, image_set.black_out) != self._drawn:
            self._drawn, screen = (info, window, image_set.black_out), self.app.size
            side = max(min(screen.width // 4, screen.height - 6, 64), 16)
            draw = partial(
                thumbnail,
                info.path,
                side=side,
                window=window,
                frame=info.frame,
                black_out=image_set.black_out,
            )
            self._drawing.request(draw, partial(self._draw, info))

    def _step(self, steps: int) -> None:
        self._index = (self._index + steps) % max(len(self._scan.found), 1)
        self.look()

    def _show(self, scan: Scan | ReaderError) -> None:
        if isinstance(scan, ReaderError):
            self._say(_NOTHING, plain(f"✗ {scan}", BAD))
            return
        found = describe_scan(scan).replace(": ", "\n  ")
        left_out = sum(file.extra is not None for file in scan.skipped)
        strays = len(scan.skipped) - left_out
        text = lines(
            plain(f"✓ {found}", GOOD) if scan.found else plain(f"✗ {found} here.", BAD),
            plain(f"{strays:,} skipped: not images", WARN) if strays else None,
            plain(f"{left_out:,} left out: see Files", WARN) if left_out else None,
            plain(f"✗ {len(scan.damaged):,} cannot be used", BAD) if scan.damaged else None,
        )
        self._say(scan, text)
        self.look()

    def _say(self, scan: Scan, text: Content) -> None:
        self._scan, self._index, self._drawn = scan, 0, None
        self._drawing.cancel()
        self.query_one("#found", Words).show(text)
        self.query_one("#caption", Words).show("")
        self.query_one(Picture).display = False
        self.query_one("#browsing").display = scan != _NOTHING
        self.query(".step").set(display=len(scan.found) > 1)

    def _draw(self, info: ImageInfo, pixels: NDArray[np.uint8] | ReaderError) -> None:
        picture = self.query_one(Picture)
        picture.display = not isinstance(pixels, ReaderError)
        if isinstance(pixels, ReaderError):
            about = plain(pixels, BAD)
        else:
            picture.show(pixels)
            about = plain(info.path.name + (f", frame {info.frame}" if info.frame else ""), MUTED)
        place = plain(f"Image {self._index + 1:,} of {len(self._scan.found):,}", "bold")
        self.query_one("#caption", Words).show(lines(place, about))

    def _list(self) -> None:
        scan = self._scan
        paths = [file.path for group in (scan.damaged, scan.skipped, scan.found) for file in group]
        ends = (min(paths), max(paths))
        top = next((p for p in ends[0].parents if p in ends[1].parents), Path())
        groups = {
            ("Cannot be used", BAD): [f"{near(f.path, top)}: {f.reason}" for f in scan.damaged],
            ("Skipped", WARN): [f"{near(f.path, top)}: {f.reason}" for f in scan.skipped],
            ("Found", GOOD): list(dict.fromkeys(near(info.path, top) for info in scan.found)),
        }
        text = [plain(f"In {top}", MUTED)]
        for (heading, style), files in groups.items():
            more = [f"and {len(files) - _MOST_LISTED:,} more"] * (len(files) > _MOST_LISTED)
            if files:
                text.append(plain(f"\n{heading}: {len(files):,}", f"bold {style}"))
                text.append(plain("\n".join(files[:_MOST_LISTED] + more)))
        self.app.push_screen(Ask(f"Files of {self._set}", lines(*text), classes="wide"))
