"""One slot's pixels, drawn at any magnification and in any window."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pygame
from numpy.typing import NDArray
from pygame import Surface

from reader.images.window import Window
from reader.kiosk.pictures import Correction, Picture, Pictures, to_surface
from reader.viewer.geometry import Area, Placement
from reader.viewer.resampling import AREA, resample
from reader.viewer.usage import REPLICATION
from reader.viewer.viewport import Viewport

_TILE_WIDTH, _TILE_HEIGHT = 4096, 64
_KEPT_PIXELS = 64_000_000
_KEPT_FRAMES = 3
_AHEAD_PIXELS = 16_000_000
"""The largest image that is resampled whole before it is asked for."""
_BAND = 32
"""Rows worked on at a time, so that what lies between the steps stays in the cache."""
_GREY = 0x010101

_Table = NDArray[np.uint32] | None
"""The screen's colour for each stored value; None for pixels that are grey levels already."""


class ImageRenderer:
    """At a whole magnification pixels are replicated. At any other they are resampled, in tiles.

    Tiles are kept, so that moving the image only copies them. The area filter is applied to the
    stored values if the reader has set a window, so that changing it again only looks them up.
    """

    def __init__(self, picture: Picture, correction: Correction) -> None:
        self._picture, self.correction = picture, correction
        self._tiles: dict[tuple[bool, tuple[int, int], Area], NDArray[Any]] = {}
        self._kept = 0
        self._windowed: tuple[Window | None, NDArray[np.uint8]] = None, picture.levels

    def method(self, placement: Placement) -> str:
        """The name of the filter that lies between the prepared pixels and the screen."""
        replicated = self._blocks(placement.rect.size) and not self._picture.shape.resized
        return REPLICATION if replicated else self._picture.interpolation

    def draw(self, surface: Surface, rect: Area, within: Area, window: Window | None) -> None:
        """Draw what lies ``within`` of the image spread over ``rect``, on a 32-bit surface."""
        shown = rect.clip(within)
        if shown.empty:
            return
        part, blocks = shown.moved(-rect.left, -rect.top), self._blocks(rect.size)
        pixels, table = self._source(window, resampled=blocks is None)
        if blocks == (1, 1):
            self._paint(surface, shown, pixels[part.slices], table)
        elif blocks:
            step = _BAND * 2 * blocks[1]
            for top in range(0, shown.height, step):
                band = shown.clip(Area(shown.left, shown.top + top, shown.width, step))
                piece = band.moved(-rect.left, -rect.top)
                self._replicate(surface, band, pixels, table, piece, blocks)
        else:
            for tile in _tiles_of(rect.size, part):
                piece = tile.clip(part)
                made = self._tile(pixels, rect.size, tile)
                cut = made[piece.moved(-tile.left, -tile.top).slices]
                self._paint(surface, piece.moved(*rect.topleft), cut, table)

    def prepare(self, size: tuple[int, int], *, values: bool = True) -> Iterator[None]:
        """Resample the image for a size that may be asked for next, a tile at each step.

        Without ``values`` it is made ready for the prepared window only.
        """
        picture, windowed = self._picture, self._windowed[0] is not None
        if self._blocks(size) or size[0] * size[1] > _AHEAD_PIXELS or windowed:
            return
        sources: list[NDArray[Any]] = [picture.levels]
        if values and picture.values is not None and picture.interpolation == AREA:
            sources.append(picture.values)
        for pixels in sources:
            for tile in _tiles_of(size, Area(0, 0, *size)):
                if (pixels is picture.values, size, tile) not in self._tiles:
                    self._tile(pixels, size, tile)
                    yield

    def _blocks(self, size: tuple[int, int]) -> tuple[int, int] | None:
        """The screen pixels across and down for each of the picture's, if both are whole."""
        rows, columns = self._picture.levels.shape[:2]
        return (
            None if size[0] % columns or size[1] % rows else (size[0] // columns, size[1] // rows)
        )

    def _source(self, window: Window | None, *, resampled: bool) -> tuple[NDArray[Any], _Table]:
        picture = self._picture
        takes_levels = picture.shape.resized or (resampled and picture.interpolation != AREA)
        if window and picture.values is not None and not takes_levels:
            present = np.arange(picture.value_range[0], picture.value_range[1] + 1)
            greys = np.array(self.correction or range(256), np.uint32) * _GREY
            table = np.zeros(1 << 16, np.uint32)
            # Negative values fall at the table's end, where their unsigned view looks for them.
            table[present] = greys[picture.mapping.with_window(window).apply(present)]
            return picture.values, table
        if window != self._windowed[0]:
            self._windowed, self._tiles, self._kept = (window, picture.windowed(window)), {}, 0
        return self._windowed[1], None

    def _tile(self, pixels: NDArray[Any], size: tuple[int, int], tile: Area) -> NDArray[Any]:
        key = pixels is self._picture.values, size, tile
        made = self._tiles.pop(key, None)
        if made is None:
            made = resample(pixels, size, tile, self._picture.interpolation)
            self._kept += made.size
            while self._kept > _KEPT_PIXELS:
                self._kept -= self._tiles.pop(next(iter(self._tiles))).size
        self._tiles[key] = made  # The least recently used come first.
        return made

    def _paint(self, surface: Surface, area: Area, pixels: NDArray[Any], table: _Table) -> None:
        if table is None:
            surface.blit(to_surface(pixels, self.correction), area.topleft)
            return
        index = pixels.view(np.uint16) if pixels.dtype == np.int16 else pixels
        target = pygame.surfarray.pixels2d(surface).T[area.slices]
        band = np.empty((_BAND, area.width), np.intp)
        for top in range(0, area.height, _BAND):
            rows = band[: area.height - top]
            rows[:] = index[top : top + _BAND]
            if target.flags.c_contiguous:
                table.take(rows, out=target[top : top + _BAND], mode="wrap")
            else:
                target[top : top + _BAND] = table.take(rows, mode="wrap")

    def _replicate(
        self,
        surface: Surface,
        area: Area,
        pixels: NDArray[Any],
        table: _Table,
        part: Area,
        blocks: tuple[int, int],
    ) -> None:
        across, down = blocks
        left, top = part.left // across, part.top // down
        right, bottom = -(-part.right // across), -(-part.bottom // down)
        covered = Area(left, top, right - left, bottom - top)
        small = Surface(covered.size, 0, surface)
        self._paint(small, Area(0, 0, *covered.size), pixels[covered.slices], table)
        wide = pygame.transform.scale(small, (covered.width * across, covered.height))
        rows = pygame.surfarray.pixels2d(wide).T[:, part.left % across :][:, : part.width]
        target = pygame.surfarray.pixels2d(surface).T[area.slices]
        for line in range(min(down, area.height)):
            lines, first = target[line::down], (part.top + line) // down - top
            lines[:] = rows[first : first + len(lines)]


class Renderers:
    """The renderers of a trial: for each series, those of the frames last asked for."""

    def __init__(self, pictures: Pictures, correction_of: Callable[[Viewport], Correction]) -> None:
        self._pictures, self._correction_of = pictures, correction_of
        self._kept: dict[tuple[int, int], dict[int, ImageRenderer]] = defaultdict(dict)

    def of(self, viewport: Viewport) -> ImageRenderer:
        """That of the frame which a viewport shows."""
        kept = self._kept[viewport.slot, viewport.view]
        renderer = kept.pop(viewport.frame, None) or ImageRenderer(
            self._pictures.of(viewport), self._correction_of(viewport)
        )
        if len(kept) >= _KEPT_FRAMES:
            del kept[next(iter(kept))]
        kept[viewport.frame] = renderer
        return renderer


def _tiles_of(size: tuple[int, int], part: Area) -> Iterator[Area]:
    """The tiles of an image of this size that a part of it touches."""
    for top in range(part.top - part.top % _TILE_HEIGHT, part.bottom, _TILE_HEIGHT):
        for left in range(part.left - part.left % _TILE_WIDTH, part.right, _TILE_WIDTH):
            yield Area(left, top, _TILE_WIDTH, _TILE_HEIGHT).clip(Area(0, 0, *size))
