"""A contact sheet: every original of a study, small, as its readers will see it."""

import io
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from PIL import Image as Pillow
from PIL import ImageDraw, ImageFont
from PIL.PngImagePlugin import PngInfo

from reader.core.errors import ReaderError
from reader.core.files import remove, transaction, write_atomically
from reader.core.progress import Progress, no_progress
from reader.core.typesetting.fonts import FontChain
from reader.images.grey import GreyMapping, grey_mapping
from reader.images.image import Image, ImageError
from reader.images.overview import thumbnail_through
from reader.images.pictures import SHEET_MARK
from reader.images.series import Series
from reader.images.series_window import series_mapping, slice_mapping
from reader.protocol.load import load_protocol
from reader.study.build.sources import Source, StudyInputs, gather
from reader.study.store.lesions import Lesion

_SIDE, _GAP, _LINE = 320, 12, 18
_COLUMNS, _ROWS = 6, 5
_PAPER, _INK, _FAINT, _ALARM = "#303338", "#f0f0f0", "#b4b9c0", "#ff8a80"
_LESION, _SMALLEST_OUTLINE = "#ffd60a", 4


def write_contact_sheet(
    protocol: str | Path, *, out: str | Path, progress: Progress = no_progress
) -> list[Path]:
    """Draw every original of a protocol through its window, with shutters and black-outs applied.

    Of a series it draws the first, the middle and the last slice, and the slice through each
    lesion's centre. The lesion table's lesions are outlined.

    Parameters
    ----------
    protocol
        The protocol file.
    out
        A PNG file. It takes 30 images; further pages are ``NAME-2.png`` and so on. They name the
        source files and show the lesions, so keep them from readers.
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
    tiles, size = [tile for s in inputs.sources for tile in _tiles(s)], _COLUMNS * _ROWS
    pages = [_page_path(out, number) for number in range(1, -(-len(tiles) // size) + 1)]
    for path in (path for path in pages if path.exists() and not _is_sheet(path)):
        raise ReaderError(f"{path} exists and is not a contact sheet. Choose another name.")
    with transaction(out.parent):
        for index, path in enumerate(pages):
            progress("Contact sheet", index, len(pages))
            title = f"{inputs.protocol.name}: page {index + 1} of {len(pages)}"
            title += ". Lesions are outlined in yellow." * any(tile.lesions for tile in tiles)
            page = _page(inputs, tiles[index * size : (index + 1) * size], title)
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


class _Tile(NamedTuple):
    """A single image, or one slice of a view."""

    source: Source
    view: Series | None = None
    frame: int = 0
    lesions: Sequence[Lesion] = ()
    """Those whose centre is on it."""


def _tiles(source: Source) -> list[_Tile]:
    tiles = []
    for number, view in enumerate(source.views):
        lesions = [each for each in source.lesions or () if each.view == number]
        frames = {0, len(view) // 2, len(view) - 1, *(each.frame for each in lesions)}
        tiles += [
            _Tile(source, view, frame, [each for each in lesions if each.frame == frame])
            for frame in sorted(frames)
        ]
    return tiles or [_Tile(source, lesions=source.lesions or ())]


def _outline(picture: Pillow.Image, image: Image, lesion: Lesion) -> None:
    """Draw a lesion on the thumbnail of the image that holds its centre."""
    draw = ImageDraw.Draw(picture)
    across, down = picture.width / image.columns, picture.height / image.rows
    extents = [
        ((left + right) / 2, (top + bottom) / 2, (right - left) / 2, (bottom - top) / 2)
        for frame, left, top, right, bottom in lesion.boxes
        if frame == lesion.frame
    ]
    own = lesion.half_width or lesion.radius, lesion.half_height or lesion.radius
    is_box = bool(extents or lesion.half_width or lesion.half_height)
    for column, row, half_width, half_height in extents or [(lesion.x, lesion.y, *own)]:
        x, y = (column + 0.5) * across, (row + 0.5) * down
        wide = max(half_width * across, _SMALLEST_OUTLINE)
        high = max(half_height * down, _SMALLEST_OUTLINE)
        shape = draw.rectangle if is_box else draw.ellipse
        shape((x - wide, y - high, x + wide, y + high), outline=_LESION, width=2)


def _page_path(out: Path, number: int) -> Path:
    return out if number == 1 else out.with_stem(f"{out.stem}-{number}")


def _is_sheet(path: Path) -> bool:
    try:
        with Pillow.open(path) as picture:
            return bool(picture.info.get(SHEET_MARK[0]) == SHEET_MARK[1])
    except OSError:
        return False


def _page(inputs: StudyInputs, tiles: Sequence[_Tile], title: str) -> Pillow.Image:
    across, down, top = _SIDE + _GAP, _SIDE + 3 * _LINE + _GAP, _LINE + 2 * _GAP
    columns, rows = min(max(len(tiles), 2), _COLUMNS), -(-len(tiles) // _COLUMNS)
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
    mapping_of = cache(series_mapping)
    for index, (source, view, frame, lesions) in enumerate(tiles):
        x, y = _GAP + index % _COLUMNS * across, top + index // _COLUMNS * down
        window = inputs.protocol.images[source.image_set].window
        try:
            image = view.read(frame) if view else source.read()
            mapping = (
                slice_mapping(mapping_of(view, window), image)
                if view
                else grey_mapping(image, window)
            )
            picture = Pillow.fromarray(thumbnail_through(image, _SIDE, mapping))
            for lesion in lesions:
                _outline(picture, image, lesion)
            page.paste(picture, (x + (_SIDE - picture.width) // 2, y + _SIDE - picture.height))
            facts, colour = _facts(image, mapping), _FAINT
        except ImageError:
            facts, colour = "Cannot be shown; `reader render` says why", _ALARM
        info = view.frames[frame] if view else source.info
        name = "/".join(info.path.parts[-2:]) + f", frame {info.frame}" * bool(info.frame)
        heading = [source.id, f"patient {source.patient}", view.name if view else ""]
        heading += [f"slice {frame + 1} of {len(view)}"] if view and len(view) > 1 else []
        write(", ".join(filter(None, heading)), x, y + _SIDE + 3, _INK)
        write(name, x, y + _SIDE + 3 + _LINE, _FAINT)
        write(facts, x, y + _SIDE + 3 + 2 * _LINE, colour)
    return page


def _facts(image: Image, mapping: GreyMapping) -> str:
    shown = f"window {mapping.window.center:.6g}/{mapping.window.width:.6g}"
    if image.samples == 3 or mapping.steps.voi_luts:
        shown = "colour" if image.samples == 3 else "VOI LUT"
    return f"{image.modality} {image.columns} × {image.rows}, {shown}"
