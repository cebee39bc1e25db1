"""What an image set's path holds, and how its window makes the images look."""

from collections.abc import Sequence
from dataclasses import replace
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
from reader.images.choosing import describe_series, title_of
from reader.images.overview import describe_scan, series_thumbnail, thumbnail
from reader.images.scan import ImageInfo, Scan
from reader.images.series import Series
from reader.protocol.document import ProtocolDocument
from reader.protocol.outline import usable_image_set
from reader.study.build.series_cases import FoundSeries
from reader.tui.controls import Push, Words
from reader.tui.dialogs import Ask
from reader.tui.editor.jobs import ImageSetSurvey, survey_set
from reader.tui.editor.questions import lacks_ct_window
from reader.tui.shell import Latest
from reader.tui.text import BAD, GOOD, MUTED, WARN, lines, near, plain

_MOST_LISTED = 200
_NOTHING = Scan((), (), ())
_CHOOSING_IMAGES = {"path", "frames", "include"}
_CHOOSING_SERIES = {
    *_CHOOSING_IMAGES,
    "case",
    "case_list",
    "series_description",
    "series_number",
    "views",
}


class Thumbnail(Widget):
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


class ImageSetSummary(HorizontalGroup):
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
        self._series: Sequence[FoundSeries] = ()
        self._items: Sequence[ImageInfo | Series] = ()
        self._scanned: object = None
        self._drawn: object = None
        self._scanning = Latest(self, "scan", delay=0.3)
        self._drawing = Latest(self, "preview", delay=0.1)

    def compose(self) -> ComposeResult:
        yield Thumbnail()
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
        choosing = image_set.model_dump(
            include=_CHOOSING_IMAGES if image_set.case == "image" else _CHOOSING_SERIES
        )
        if choosing != self._scanned:
            self._scanned = choosing
            self._say(ImageSetSurvey(_NOTHING), plain("Looking for images…", MUTED))
            work = partial(survey_set, image_set, self._document.path.parent)
            self._scanning.request(work, self._show)
        self.query_one("#ct-window").display = lacks_ct_window(self._scan, image_set.window)
        if not self._items:
            return
        item, window, regions = self._items[self._index], image_set.window, image_set.black_out
        if (item, window, regions) != self._drawn:
            self._drawn, screen = (item, window, regions), self.app.size
            side = max(min(screen.width // 4, screen.height - 6, 64), 16)
            if isinstance(item, Series):
                draw = partial(series_thumbnail, replace(item, black_out=regions))
            else:
                draw = partial(thumbnail, item.path, frame=item.frame, black_out=regions)
            self._drawing.request(
                partial(draw, side=side, window=window), partial(self._draw, item)
            )

    def _step(self, steps: int) -> None:
        self._index = (self._index + steps) % max(len(self._items), 1)
        self.look()

    def _show(self, survey: ImageSetSurvey | ReaderError) -> None:
        if isinstance(survey, ReaderError):
            self._say(ImageSetSurvey(_NOTHING), plain(f"✗ {survey}", BAD))
            return
        scan = survey.scan
        found = describe_scan(scan).replace(": ", "\n  ")
        left_out = sum(file.extra is not None for file in scan.skipped)
        strays = len(scan.skipped) - left_out
        text = lines(
            plain(f"✓ {found}", GOOD) if scan.found else plain(f"✗ {found} here.", BAD),
            _about_series(survey),
            plain(f"{strays:,} skipped: not images", WARN) if strays else None,
            plain(f"{left_out:,} left out: see Files", WARN) if left_out else None,
            plain(f"✗ {len(scan.damaged):,} cannot be used", BAD) if scan.damaged else None,
        )
        self._say(survey, text)
        self.look()

    def _say(self, survey: ImageSetSurvey, text: Content) -> None:
        scan, choice = survey.scan, survey.choice
        self._scan, self._index, self._drawn = scan, 0, None
        self._series = choice.found if choice else ()
        self._items = [view for c in choice.cases for view in c.views] if choice else scan.found
        self._drawing.cancel()
        self.query_one("#found", Words).show(text)
        self.query_one("#caption", Words).show("")
        self.query_one(Thumbnail).display = False
        self.query_one("#browsing").display = scan != _NOTHING
        self.query(".step").set(display=len(self._items) > 1)

    def _draw(self, item: ImageInfo | Series, pixels: NDArray[np.uint8] | ReaderError) -> None:
        picture = self.query_one(Thumbnail)
        picture.display = not isinstance(pixels, ReaderError)
        if isinstance(pixels, ReaderError):
            about = plain(pixels, BAD)
        else:
            picture.show(pixels)
            about = plain(_caption(item), MUTED)
        noun = "Series" if isinstance(item, Series) else "Image"
        place = plain(f"{noun} {self._index + 1:,} of {len(self._items):,}", "bold")
        self.query_one("#caption", Words).show(lines(place, about))

    def _list(self) -> None:
        scan = self._scan
        paths = [file.path for group in (scan.damaged, scan.skipped, scan.found) for file in group]
        ends = (min(paths), max(paths))
        top = next((p for p in ends[0].parents if p in ends[1].parents), Path())

        def described(series: Series) -> str:
            name = series.file_name.removeprefix(str(top)).lstrip("/\\, ") or top.name
            return f"{series.name}{': ' * bool(series.name)}{name}\n  {describe_series(series)}"

        taken = [s for s, left_out in self._series if not left_out]
        files = [] if self._series else [near(info.path, top) for info in scan.found]
        groups = {
            ("Series that cannot be used", BAD): [
                f"{described(s)}: {s.fault}." for s in taken if s.fault
            ],
            ("Series taken", GOOD): [
                "\n  ".join((described(s), *s.notes)) for s in taken if not s.fault
            ],
            ("Series left out", WARN): [f"{described(s)}: {why}" for s, why in self._series if why],
            ("Cannot be used", BAD): [f"{near(f.path, top)}: {f.reason}" for f in scan.damaged],
            ("Skipped", WARN): [f"{near(f.path, top)}: {f.reason}" for f in scan.skipped],
            ("Found", GOOD): list(dict.fromkeys(files)),
        }
        text = [plain(f"In {top}", MUTED)]
        for (heading, style), files in groups.items():
            more = [f"and {len(files) - _MOST_LISTED:,} more"] * (len(files) > _MOST_LISTED)
            if files:
                text.append(plain(f"\n{heading}: {len(files):,}", f"bold {style}"))
                text.append(plain("\n".join(files[:_MOST_LISTED] + more)))
        self.app.push_screen(Ask(f"Files of {self._set}", lines(*text), classes="wide"))


def _about_series(survey: ImageSetSurvey) -> Content | None:
    if survey.choice is None:
        return None
    found, cases = survey.choice.found, survey.choice.cases
    if survey.problem:
        return plain(f"✗ {len(found):,} series, but no cases yet: F9 says why", BAD)
    taken = [view for case in cases for view in case.views]
    counts = f"{len(taken):,} of {len(found):,} series taken"
    counts += f", as {len(cases):,} case{'s' * (len(cases) != 1)}"
    faulty = sum(bool(view.fault) for view in taken)
    return lines(
        plain(f"✓ {counts}", GOOD) if taken else plain(f"✗ {counts}: see Files", BAD),
        plain(f"✗ {faulty:,} cannot be ordered: see Files", BAD) if faulty else None,
    )


def _caption(item: ImageInfo | Series) -> str:
    if isinstance(item, Series):
        title = item.name or title_of(item) or item.info.path.parent.name
        return f"{title}\n{describe_series(item)}"
    return item.path.name + f", frame {item.frame}" * bool(item.frame)
