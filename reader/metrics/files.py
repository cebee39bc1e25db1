"""Measuring image files: one pair, or two folders."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from reader.core.errors import ReaderError
from reader.core.ledger import Finished
from reader.core.progress import Progress, no_progress
from reader.core.rounds import RoundJob, Rounds
from reader.images.archive.frames import Frame, load_of, or_failure
from reader.images.archive.run import Run, Work, open_run
from reader.images.grey import GreyMapping, grey_mapping, window_warnings
from reader.images.image import Image
from reader.images.read import read_image
from reader.images.window import WindowChoice
from reader.metrics.arrays import Mask, Pixels
from reader.metrics.pair import Pair, measure_pair
from reader.metrics.registry import DECIBEL_LIMIT, MEASURE_KEYS, checked_keys
from reader.metrics.viewing import Viewing


@dataclass(frozen=True, kw_only=True, eq=False)
class Options:
    """What to measure, and how.

    With ``windowed``, every metric is taken on the 8-bit grey levels; otherwise only those that
    model vision are. ``window`` gives those levels; the default is the original's own.
    """

    keys: Sequence[str] = MEASURE_KEYS
    windowed: bool = False
    window: WindowChoice | None = None
    mask: Mask | None = None
    viewing: Viewing = field(default_factory=Viewing)


@dataclass(frozen=True)
class Measured:
    """One pair's values by key. ``basis`` says in words which pixel values were compared."""

    values: dict[str, float]
    basis: str
    notes: tuple[str, ...]


@dataclass(frozen=True)
class FolderResults:
    """Results by the original's path within its folder. ``failures`` could not be measured."""

    pairs: dict[str, Measured]
    notes: tuple[str, ...]
    failures: tuple[str, ...]


@dataclass(frozen=True)
class FolderResultsOnDisk:
    """What :class:`FolderResults` holds, read a row at a time while :func:`open_measures` lasts."""

    run: Run
    folders: tuple[Path, Path]

    def pairs(self) -> Iterator[tuple[str, Measured]]:
        """Each original's path within its folder, and its pair's values."""
        for row in self.run.ledger.rows():
            yield row["file"], Measured(row["values"], row["basis"], tuple(row["notes"]))

    def notes(self) -> Iterator[str]:
        """A sentence for each image that has no partner, and for each copy of an edited table."""
        yield from self.run.notices
        for folder, listing in zip(self.folders, self.run.listings, strict=True):
            for frame in listing.unpaired():
                yield f"{folder / frame.name} has no matching file in the other folder."


def read_mask(path: str | Path) -> Mask:
    """A mask from an image file: true where it is not zero."""
    return np.asarray(np.atleast_3d(read_image(path).pixels).any(axis=2))


def make_pair(
    original: Pixels, other: Pixels, *, bits: int, mapping: GreyMapping, options: Options
) -> Pair:
    """The pair for two arrays of stored values, both shown through the original's mapping."""
    shown = mapping.apply(original), mapping.apply(other)
    if options.windowed:
        return Pair(*shown, 255, options.mask, shown, options.viewing)
    return Pair(original, other, 2**bits - 1, options.mask, shown, options.viewing)


def measure_files(
    original: str | Path,
    other: str | Path,
    options: Options | None = None,
    *,
    frame: int | None = None,
    plots: str | Path | None = None,
    progress: Progress = no_progress,
) -> Measured:
    """Measure one file against its original, and write maps and plots to the folder ``plots``.

    Parameters
    ----------
    original
        The reference image.
    other
        The processed image.
    options
        The metrics, and the window, mask and viewing conditions.
    frame
        The frame of a multi-frame file, from 1.
    plots
        A folder for maps and plots. Default: none are drawn.
    progress
        Called with the stage, the count done and the total.

    Returns
    -------
    Measured
        The values by key, and notes on how the files were read.

    Raises
    ------
    ReaderError
        A file cannot be read, or the two differ in size.
    """
    options = options or Options()
    keys = checked_keys(options.keys)
    first, second = read_image(original, frame=frame), read_image(other, frame=frame)
    pixels, scale_notes = _on_the_originals_scale(first, second)
    notes = [*first.notes, *second.notes, *scale_notes, *window_warnings(first, options.window)]
    mapping = grey_mapping(first, options.window)
    try:
        pair = make_pair(
            first.pixels, pixels, bits=first.bits_stored, mapping=mapping, options=options
        )
    except ReaderError as error:
        raise ReaderError(f"{original} and {other}: {error}") from None
    values = measure_pair(pair, keys, progress=progress)
    if plots is not None:
        from reader.metrics.plots import write_plots

        write_plots(pair, plots, progress=progress)
    if np.array_equal(pair.original, pair.other):
        notes.append(f"The images are identical. An infinite SNR is given as {DECIBEL_LIMIT:g} dB.")
    basis = f"stored values, peak {pair.peak:g}"
    if options.windowed:
        basis = f"grey levels, window {mapping.window.center:g},{mapping.window.width:g}, peak 255"
    return Measured(values, basis, tuple(dict.fromkeys(notes)))


def measure_folders(
    originals: str | Path,
    others: str | Path,
    options: Options | None = None,
    *,
    frame: int | None = None,
    plots: str | Path | None = None,
    progress: Progress = no_progress,
    workers: int | None = None,
    scheduler: str | None = None,
    csv: str | Path | None = None,
) -> FolderResults:
    """Measure each image against the original of the same path, or path but for its suffix.

    Parameters
    ----------
    originals
        The folder of reference images.
    others
        The folder of processed images.
    options
        The metrics, and the window, mask and viewing conditions.
    frame
        The frame of a multi-frame file, from 1.
    plots
        A folder for maps and plots. Default: none are drawn.
    progress
        Called with the stage, the count done and the total.
    workers
        The most processes to use. Default: one for each core.
    scheduler
        The address of a Dask cluster to run on, or "local".
    csv
        A table to write as the work goes on. A later call with it skips what is done.

    Returns
    -------
    FolderResults
        Each pair's values, and the pairs that failed.

    Raises
    ------
    ReaderError
        A folder is missing, or no image has a matching file.
    """
    with open_measures(
        originals,
        others,
        options or Options(),
        frame=frame,
        plots=plots,
        progress=progress,
        workers=workers,
        scheduler=scheduler,
        csv=csv,
    ) as results:
        failures = tuple(results.run.ledger.failures())
        return FolderResults(dict(results.pairs()), tuple(results.notes()), failures)


@contextmanager
def open_measures(
    originals: str | Path,
    others: str | Path,
    options: Options,
    *,
    frame: int | None = None,
    plots: str | Path | None = None,
    progress: Progress = no_progress,
    workers: int | None = None,
    scheduler: str | None = None,
    csv: str | Path | None = None,
) -> Iterator[FolderResultsOnDisk]:
    """As :func:`measure_folders`, but the results stay on disk, so that memory stays flat."""
    options = replace(options, keys=checked_keys(options.keys))
    drawn = Path(plots) if plots else None
    with open_run(
        [originals, others],
        frame=frame,
        csv=csv,
        plots=drawn,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    ) as run:
        first, second = run.listings
        if not first.pair_with(second):
            raise ReaderError(
                f"No image in {others} has the name of one in {originals}. "
                "Give each version its original's name; the suffix may differ."
            )
        work = Work(
            stage="Measuring",
            settings=("measure", options),
            parts=partial(first.pairs, second),
            rounds=partial(_measure, options, drawn),
            header=("file", *options.keys),
            cells=lambda row: (row["file"], *row["values"].values()),
            is_divisible=False,
            size=lambda pair: 1,
            outputs=lambda pair: sorted((drawn / pair[0].name).glob("[!.]*")) if drawn else (),
        )
        run.do(work)
        yield FolderResultsOnDisk(run, (Path(originals), Path(others)))


def _measure(options: Options, plots: Path | None, pair: Sequence[Frame]) -> Rounds[Finished]:
    original, other = pair
    if fault := original.fault or other.fault:
        return Finished(failures=[(original.place, fault)])
    folder = plots and plots / original.name
    call = partial(
        measure_files, original.path, other.path, options, frame=original.number, plots=folder
    )
    load = 1.0 if plots else load_of([original])
    (outcome,) = yield [RoundJob(partial(or_failure, original.path, call, other.path), load)]
    if isinstance(outcome, str):
        return Finished(failures=[(original.place, outcome)])
    return Finished([(original.place, {"file": original.name, **asdict(outcome)})])


def _on_the_originals_scale(original: Image, other: Image) -> tuple[Pixels, list[str]]:
    """The other image's values as the original would store them, and what to know about that."""
    ours, theirs = original.steps, other.steps
    scales = (ours.slope, ours.intercept), (theirs.slope, theirs.intercept)
    # A PNG or TIFF made from a DICOM file has no rescale of its own: it holds the stored values.
    bare_copy = bool(original.modality) != bool(other.modality) and (1, 0) in scales
    if scales[0] != scales[1] and ours.slope and not bare_copy:
        values = (other.pixels * theirs.slope + theirs.intercept - ours.intercept) / ours.slope
        return np.rint(values), [
            "The files' rescales differ; the other image was converted to the original's."
        ]
    notes = []
    if original.bits_allocated != other.bits_allocated:
        notes.append(
            f"The original has {original.bits_stored} bits and the other image "
            f"{other.bits_stored}. Their values are compared as stored, so check that they share "
            "a scale."
        )
    if ours.inverted != theirs.inverted or ours.modality_lut != theirs.modality_lut:
        notes.append("The files differ in polarity or modality LUT; the original's was used.")
    return other.pixels, notes
