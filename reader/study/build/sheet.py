"""A contact sheet: every original of a study, small, as its readers will see it."""

import io
from collections.abc import Sequence
from pathlib import Path

from PIL import Image as Pillow
from PIL import ImageDraw, ImageFont
from PIL.PngImagePlugin import PngInfo

from reader.core.errors import ReaderError
from reader.core.files import remove, transaction, write_atomically
from reader.core.progress import Progress, no_progress
from reader.core.typesetting.fonts import FontChain
from reader.images.grey import grey_mapping
from reader.images.image import Image, ImageError
from reader.images.overview import thumbnail_of
from reader.images.pictures import SHEET_MARK
from reader.images.window import WindowChoice
from reader.protocol.load import load_protocol
from reader.study.build.sources import Source, StudyInputs, gather

_SIDE, _GAP, _LINE = 320, 12, 18
_COLUMNS, _ROWS = 6, 5
_PAPER, _INK, _FAINT, _ALARM = "#303338", "#f0f0f0", "#b4b9c0", "#ff8a80"


def write_contact_sheet(
    protocol: str | Path, *, out: str | Path, progress: Progress = no_progress
) -> list[Path]:
    """Draw every original of a protocol through its window, with shutters and black-outs applied.

    Parameters
    ----------
    protocol
        The protocol file.
    out
        A PNG file. It takes 30 images; further pages are ``NAME-2.png`` and so on. They name the
        source files, so keep them from readers.
    progress
        Called with a stage, the count done and the total.

    Returns
    -------
    list of Path
        The pages written.

    Raises
    ------
    ReaderError
        If the protocol or its images are at fault, or a page would replace another kind of file.
    """
    out = Path(out)
    if out.suffix.casefold() != ".png":
        raise ReaderError(f"{out}: a contact sheet is a PNG. Give it a name that ends in .png.")
    inputs = gather(load_protocol(protocol), Path(protocol).parent, progress=progress)
    sources, size = inputs.sources, _COLUMNS * _ROWS
    pages = [_page_path(out, number) for number in range(1, -(-len(sources) // size) + 1)]
    for path in (path for path in pages if path.exists() and not _is_sheet(path)):
        raise ReaderError(f"{path} exists and is not a contact sheet. Choose another name.")
    with transaction(out.parent):
        for index, path in enumerate(pages):
            progress("Contact sheet", index, len(pages))
            title = f"{inputs.protocol.name}: page {index + 1} of {len(pages)}"
            page = _page(inputs, sources[index * size : (index + 1) * size], title)
            file, text = io.BytesIO(), PngInfo()
            text.add_text(*SHEET_MARK)
            page.save(file, "PNG", pnginfo=text, compress_level=3)
            write_atomically(path, file.getvalue())
        # A page left from a longer study could show what has since been blacked out.
        number = len(pages) + 1
        while _is_sheet(stale := _page_path(out, number)):
            remove(stale)
            number += 1
    progress("Contact sheet", len(pages), len(pages))
    return pages


def _page_path(out: Path, number: int) -> Path:
    return out if number == 1 else out.with_stem(f"{out.stem}-{number}")


def _is_sheet(path: Path) -> bool:
    try:
        with Pillow.open(path) as picture:
            return bool(picture.info.get(SHEET_MARK[0]) == SHEET_MARK[1])
    except OSError:
        return False


def _page(inputs: StudyInputs, sources: Sequence[Source], title: str) -> Pillow.Image:
    across, down, top = _SIDE + _GAP, _SIDE + 3 * _LINE + _GAP, _LINE + 2 * _GAP
    columns, rows = min(max(len(sources), 2), _COLUMNS), -(-len(sources) // _COLUMNS)
    page = Pillow.new("RGB", (_GAP + columns * across, top + rows * down), _PAPER)
    draw, fonts = ImageDraw.Draw(page), FontChain(None, title)

    def write(text: str, x: int, y: int, colour: str, width: int = _SIDE) -> None:
        """One line, which loses its start if it is too long: a path's end tells most."""
        text = " ".join(text.split())[-200:]
        face = fonts.faces_for(text or " ")[-1]
        font = ImageFont.truetype(face.path, 13, index=face.index)
        while draw.textlength(text, font) > width:
            text = f"…{text[2:]}"
        draw.text((x, y), text, colour, font)

    write(title, _GAP, _GAP, _INK, page.width - 2 * _GAP)
    for index, source in enumerate(sources):
        x, y = _GAP + index % _COLUMNS * across, top + index // _COLUMNS * down
        window = inputs.protocol.images[source.image_set].window
        try:
            image = source.read()
            picture = Pillow.fromarray(thumbnail_of(image, _SIDE, window))
            page.paste(picture, (x + (_SIDE - picture.width) // 2, y + _SIDE - picture.height))
            facts, colour = _facts(image, window), _FAINT
        except ImageError:
            facts, colour = "Cannot be shown; `reader render` says why", _ALARM
        name = "/".join(source.info.path.parts[-2:])
        frame = f", frame {source.info.frame}" if source.info.frame else ""
        write(f"{source.id}, patient {source.patient}", x, y + _SIDE + 3, _INK)
        write(name + frame, x, y + _SIDE + 3 + _LINE, _FAINT)
        write(facts, x, y + _SIDE + 3 + 2 * _LINE, colour)
    return page


def _facts(image: Image, window: WindowChoice | None) -> str:
    mapping = grey_mapping(image, window)
    shown = f"window {mapping.window.center:.5g}/{mapping.window.width:.5g}"
    if image.samples == 3 or mapping.steps.voi_luts:
        shown = "colour" if image.samples == 3 else "VOI LUT"
    return f"{image.modality} {image.columns} × {image.rows}, {shown}"
