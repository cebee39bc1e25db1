"""The rows of a lesion table that are about series: points, boxes on slices, and masks."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from reader.core.tables import InputTable, TableError
from reader.images.cases import frame_numbers, same_spelling
from reader.images.image import ImageError
from reader.images.series import Series
from reader.images.series_tables import Named, SeriesMatcher
from reader.study.build.lesion_shapes import joined, of_boxes, of_mask, stacked
from reader.study.build.lesion_table import lesion_of_row, numbers_by_row
from reader.study.store.lesions import Lesion, SliceBox

_SLICE_NOTE = (
    'the column "slice" counts from 1 in the order shown (head first, if axial), which need not be '
    'that of the Instance Numbers or of a volume\'s third axis. For those, use "file" and "frame".'
)


@dataclass
class Drawing:
    """What the rows put on one series. Boxes are by reader and by the lesion's name, if any."""

    whole: list[tuple[str, Lesion]] = field(default_factory=list)
    boxes: dict[tuple[str, str], list[SliceBox]] = field(default_factory=lambda: defaultdict(list))

    def lesions(self, series: Series) -> list[Lesion]:
        """The boxes stacked, and the readers' outlines joined."""
        outlines = [
            (reader, of_boxes(stack, series))
            for (reader, name), boxes in self.boxes.items()
            for stack in ([boxes] if name else stacked(boxes))
        ]
        return joined([*outlines, *self.whole], series)


def lesions_in_series(
    table: InputTable, folder: Path, cases: Sequence[Sequence[Series]], notes: list[str]
) -> tuple[list[tuple[Lesion, ...]], set[int]]:
    """Each case's lesions, and the rows that name a series. Masks are found from ``folder``."""
    everything = [series for views in cases for series in views]
    named, frames = SeriesMatcher(everything).named_in(table), frame_numbers(table)
    drawn: dict[int, Drawing] = defaultdict(Drawing)
    used = set()
    for index, (row, given) in enumerate(zip(table.rows, numbers_by_row(table), strict=True)):
        place = table.where(index)
        chosen = series_of_row(named[index], row.get("view", ""), frames[index], place)
        used |= {index} if chosen else set()
        for series in chosen:
            if row.get("mask"):
                masked = masked_lesions(
                    folder / row["mask"].replace("\\", "/"), series, cases, place
                )
                drawn[id(series)].whole += [(row.get("reader", ""), each) for each in masked]
                notes += [f"{place}: the mask is empty."] * (not masked)
            elif given or not {"x", "xmin", "mask"} & set(table.columns):
                draw_row(
                    drawn[id(series)], series, row, given, named[index].file, frames[index], place
                )
    if used and "slice" in table.columns:
        notes.append(f"In {table.name}, {_SLICE_NOTE}")
    return [
        tuple(
            lesion.model_copy(update={"view": view})
            for view, series in enumerate(views)
            for lesion in drawn[id(series)].lesions(series)
        )
        for views in cases
    ], used


def series_of_row(named: Named, view: str, frame: int | None, place: str) -> list[Series]:
    """The one series that a row is about; several only where image sets share it."""
    series = named.series
    if view and any(each.name for each in series):
        names = {same_spelling(each.name): each.name for each in series}
        if same_spelling(view) not in names:
            raise TableError(
                f'{place}: "{view}" is not its view. Use {" or ".join(names.values())}.'
            )
        series = [each for each in series if same_spelling(each.name) == same_spelling(view)]
    if frame and named.file and len(series) > 1:
        series = [s for s in series if _index_of(s, named.file, frame) is not None] or series
    if len({(each.info.path, each.info.frame) for each in series}) > 1:
        raise TableError(
            f"{place} fits {len(series)} series, such as {series[0].file_name} and "
            f'{series[1].file_name}. Name one of its files, or add a column "view", '
            '"series_number" or "series_description".'
        )
    return series


def masked_lesions(
    path: Path, series: Series, cases: Sequence[Sequence[Series]], place: str
) -> list[Lesion]:
    """The lesions of the mask that a row names. One that is among the cases is refused."""
    volumes = (view.info for views in cases for view in views if view.info.format == "NIfTI")
    if any(
        info.path.name == path.name and path.exists() and info.path.samefile(path)
        for info in volumes
    ):
        raise TableError(
            f"{place}: the mask {path} is also among the images, so readers would see it. Keep "
            "masks in a folder that the image set's path does not reach."
        )
    try:
        return of_mask(path, series)
    except ImageError as error:
        raise TableError(f"{place}: {error}") from None


def draw_row(
    drawn: Drawing,
    series: Series,
    row: Mapping[str, str],
    given: Mapping[str, float],
    file: Path | None,
    frame: int | None,
    place: str,
) -> None:
    """Add a row's point or box, on its slice as that is shown."""
    as_shown = "slice" in given or "z_mm" in given
    if as_shown:
        index, size = _shown_index(series, given, place), (series.rows, series.columns)
    else:
        index = _file_index(series, file, frame, place)
        size = series.info.turned.pair(series.info.rows, series.info.columns)
    flat = lesion_of_row(given, *size, series.spacing, place)
    x, y, wide, high = flat.x, flat.y, flat.half_width, flat.half_height
    if not as_shown:
        x, y = series.info.turned.point(x, y, series.info.rows, series.info.columns)
        x, y = series.turn.point(x, y, series.rows, series.columns)
        wide, high = series.turn.pair(*series.info.turned.pair(wide, high))
    reader = row.get("reader", "")
    if wide or high:
        box = SliceBox(index, x - wide, y - high, x + wide, y + high)
        drawn.boxes[reader, row.get("lesion", "")].append(box)
    else:
        z_mm = given.get("z_mm", series.positions[index]) if series.positions else None
        drawn.whole.append((reader, Lesion(x=x, y=y, radius=flat.radius, frame=index, z_mm=z_mm)))


def _shown_index(series: Series, given: Mapping[str, float], place: str) -> int:
    number, z_mm = given.get("slice"), given.get("z_mm")
    if number is not None and not (number.is_integer() and 1 <= number <= len(series)):
        raise TableError(
            f"{place}: {series.file_name} has no slice {number:g}. Count from 1 to {len(series)}."
        )
    if z_mm is None or series.positions is None:
        if number is None:
            raise TableError(f'{place}: {series.file_name} has no positions. Give a "slice".')
        return int(number) - 1
    away = np.abs(np.subtract(series.positions, z_mm))
    reach = np.abs(np.diff(series.positions)).max(initial=1.0)
    if away.min() > reach:
        raise TableError(
            f"{place}: z_mm {z_mm:g} is outside {series.file_name}, which runs from "
            f"{series.positions[0]:g} to {series.positions[-1]:g} mm. Check the sign."
        )
    if number is not None and away[int(number) - 1] > reach:
        raise TableError(
            f"{place}: z_mm {z_mm:g} is on slice {away.argmin() + 1}, not on slice {number:g}. "
            "Slices count from 1 in the order shown; keep one of the two columns."
        )
    return int(away.argmin())


def _file_index(series: Series, file: Path | None, frame: int | None, place: str) -> int:
    if len(series) == 1:
        return 0
    if file is None and len(series.files) == 1:
        file = series.info.path
    if file is None or (frame is None and series.info.frame):
        raise TableError(
            f"{place} does not say which of the {len(series)} slices of {series.file_name} it is "
            'on. Name the slice\'s own file, or add a column "frame", "slice" or "z_mm".'
        )
    index = _index_of(series, file, frame or 1)
    if index is None:
        raise TableError(f"{place}: {series.file_name} has no frame {frame} in {file.name}.")
    return index


def _index_of(series: Series, file: Path, frame: int) -> int | None:
    places = ((info.path, info.frame or 1) for info in series.frames)
    return next((index for index, place in enumerate(places) if place == (file, frame)), None)
