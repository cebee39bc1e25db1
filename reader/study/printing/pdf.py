"""Just enough of PDF 1.4 to print film: pages of exact images and filled shapes.

Images are stored raw, because a compressed size would tell how much detail each one has lost.
That makes files large, so every object goes to the file as soon as it is made.
"""

from collections.abc import Iterable, Sequence
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from reader.tasks.film import Rectangle

_POINTS = 72
_CATALOGUE, _PAGES, _INFORMATION = 1, 2, 3


class PdfWriter:
    """Draws in inches from the top left corner. ``finish`` makes the file whole."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._offsets: dict[int, int] = {}
        self._last = _INFORMATION
        self._pages: list[int] = []
        self._images: list[int] = []
        self._drawing: list[str] = []
        file.write(b"%PDF-1.4\n%\xe2\xe3\xcf\xd3\n")

    def image(self, pixels: NDArray[np.uint8], box: Rectangle) -> None:
        """Stretch grey levels or RGB over a box."""
        number = self._add(
            f"/Type /XObject /Subtype /Image /Width {pixels.shape[1]} /Height {pixels.shape[0]} "
            f"/ColorSpace /Device{'Gray' if pixels.ndim == 2 else 'RGB'} /BitsPerComponent 8",
            pixels.tobytes(),
        )
        self._images.append(number)
        matrix = _numbers(box.width, 0, 0, -box.height, box.left, box.bottom)
        self._drawing.append(f"q {matrix} cm /I{number} Do Q")

    def boxes(self, boxes: Iterable[Rectangle], *, grey: float) -> None:
        """Fill rectangles; ``grey`` runs from 0, black, to 1."""
        self._drawing += [f"{grey} g {_numbers(*box)} re f" for box in boxes]

    def outline(self, contours: Iterable[Sequence[tuple[float, float]]], *, grey: float) -> None:
        """Fill one shape that may have holes, such as a line of letters."""
        self._drawing.append(f"{grey} g")
        for first, *others in contours:
            self._drawing += [f"{_numbers(*first)} m", *(f"{_numbers(*p)} l" for p in others), "h"]
        self._drawing.append("f")

    def end_page(self, width: float, height: float) -> None:
        """Make a page of what was drawn since the last."""
        flip = f"{_numbers(_POINTS, 0, 0, -_POINTS, 0, height * _POINTS)} cm"
        content = self._add("", "\n".join([flip, *self._drawing]).encode())
        images = " ".join(f"/I{number} {number} 0 R" for number in self._images)
        size = _numbers(width * _POINTS, height * _POINTS)
        self._pages.append(
            self._add(
                f"/Type /Page /Parent {_PAGES} 0 R /MediaBox [0 0 {size}] "
                f"/Resources << /XObject << {images} >> >> /Contents {content} 0 R"
            )
        )
        self._images, self._drawing = [], []

    def finish(self, title: str) -> None:
        """Write the list of pages and the index."""
        kids = " ".join(f"{number} 0 R" for number in self._pages)
        self._put(_PAGES, f"/Type /Pages /Kids [{kids}] /Count {len(self._pages)}")
        self._put(_INFORMATION, f"/Title <FEFF{title.encode('utf-16-be').hex()}>")
        self._put(_CATALOGUE, f"/Type /Catalog /Pages {_PAGES} 0 R")
        start, size = self._file.tell(), self._last + 1
        index = "".join(f"{self._offsets[number]:010} 00000 n \n" for number in range(1, size))
        self._file.write(
            f"xref\n0 {size}\n0000000000 65535 f \n{index}trailer\n<< /Size {size} "
            f"/Root {_CATALOGUE} 0 R /Info {_INFORMATION} 0 R >>\n"
            f"startxref\n{start}\n%%EOF\n".encode()
        )

    def _add(self, entries: str, stream: bytes | None = None) -> int:
        self._last += 1
        self._put(self._last, entries, stream)
        return self._last

    def _put(self, number: int, entries: str, stream: bytes | None = None) -> None:
        self._offsets[number] = self._file.tell()
        if stream is None:
            self._file.write(f"{number} 0 obj\n<< {entries} >>\nendobj\n".encode())
        else:
            head = f"{number} 0 obj\n<< {entries} /Length {len(stream)} >>\nstream\n"
            self._file.writelines([head.encode(), stream, b"\nendstream\nendobj\n"])


def _numbers(*values: float) -> str:
    return " ".join(f"{value:.5f}" for value in values)
