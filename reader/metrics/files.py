"""Measuring image files: one pair, or two folders."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from reader.core.errors import ReaderError
from reader.core.parallel import run_jobs
from reader.core.progress import Progress, no_progress
from reader.images.grey import GreyMapping, grey_mapping, window_warnings
from reader.images.image import Image
from reader.images.read import read_image
from reader.images.scan import Frames, ImageInfo, scan_images
from reader.images.window import WindowChoice
from reader.metrics.arrays import Mask, Pixels
from reader.metrics.pair import Pair, measure_pair
from reader.metrics.registry import DECIBEL_LIMIT, MEASURE_KEYS, checked_keys
from reader.metrics.viewing import Viewing


@dataclass(frozen=True, kw_only=True, eq=False)
class Options:
    """What to measure, and how.

    With ``windowed``, every measure is taken on the 8-bit grey levels; otherwise only those that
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

    Returns
    -------
    FolderResults
        Each pair's values, and the pairs that failed.

    Raises
    ------
    ReaderError
        A folder is missing, or no image has a partner.
    """
    options = options or Options()
    checked_keys(options.keys)
    first, first_failures = list_images(originals, frame=frame, progress=progress)
    second, second_failures = list_images(others, frame=frame, progress=progress)
    partners = _partners(first, second)
    if not partners:
        raise ReaderError(
            f"No image in {others} has the name of one in {originals}. "
            "Give each version its original's name; the suffix may differ."
        )
    jobs = [
        _Job(name, first[name], second[partner], options, Path(plots, name) if plots else None)
        for name, partner in partners.items()
    ]
    outcomes = dict(run_jobs("Measuring", _run, jobs, workers=workers, progress=progress))
    alone = [Path(originals, name) for name in first if name not in partners]
    alone += [Path(others, name) for name in sorted(second.keys() - partners.values())]
    in_order = {name: outcomes[name] for name in partners}
    return FolderResults(
        {name: each for name, each in in_order.items() if isinstance(each, Measured)},
        tuple(f"{path} has no partner in the other folder." for path in alone),
        (*first_failures, *second_failures, *(e for e in in_order.values() if isinstance(e, str))),
    )


def list_images(
    path: str | Path, *, frame: int | None = None, progress: Progress = no_progress
) -> tuple[dict[str, ImageInfo], list[str]]:
    """A folder's or file's images by name ("a/b.dcm", "a/c.dcm#2"), and what is damaged."""
    path = Path(path).absolute()
    frames: Frames = "all" if frame is None else [frame]
    scan = scan_images([path], base=path.parent, frames=frames, progress=progress)
    damaged = [f"{each.path}: {each.reason}" for each in scan.damaged]
    if not scan.found:
        remedy = damaged[0] if damaged else "Give DICOM, PNG or TIFF files."
        raise ReaderError(f"{path} holds no image that can be read. {remedy}")

    def name(info: ImageInfo) -> str:
        within = path.is_dir() and info.path.is_relative_to(path)
        text = info.path.relative_to(path).as_posix() if within else info.path.name
        return text if info.frame is None else f"{text}#{info.frame}"

    return {name(info): info for info in scan.found}, damaged


@dataclass(frozen=True)
class _Job:
    name: str
    original: ImageInfo
    other: ImageInfo
    options: Options
    plots: Path | None


def _run(job: _Job) -> tuple[str, Measured | str]:
    paths = job.original.path, job.other.path
    try:
        return job.name, measure_files(
            *paths, job.options, frame=job.original.frame, plots=job.plots
        )
    except ReaderError as error:
        return job.name, str(error)


def _partners(first: dict[str, ImageInfo], second: dict[str, ImageInfo]) -> dict[str, str]:
    def stem(name: str, info: ImageInfo) -> tuple[Path, int | None]:
        # In a name made from a UID, the digits after the last dot are no suffix.
        bare = info.path.name if info.path.suffix[1:].isdigit() else info.path.stem
        return Path(name).with_name(bare), info.frame

    by_stem = defaultdict(list)
    for name, info in second.items():
        if name not in first:
            by_stem[stem(name, info)].append(name)
    candidates = {
        name: [name] if name in second else by_stem[stem(name, info)]
        for name, info in first.items()
    }
    return {name: found[0] for name, found in candidates.items() if len(found) == 1}


def _on_the_originals_scale(original: Image, other: Image) -> tuple[Pixels, list[str]]:
    """The other image's values as the original would store them, and what to know about that."""
    ours, theirs = original.steps, other.steps
    scales = (ours.slope, ours.intercept), (theirs.slope, theirs.intercept)
    # A PNG or TIFF made from a DICOM file has no rescale of its own: it holds the stored values.
    bare_copy = bool(original.modality) != bool(other.modality) and (1, 0) in scales
    if scales[0] != scales[1] and ours.slope and not bare_copy:
        values = (other.pixels * theirs.slope + theirs.intercept - ours.intercept) / ours.slope
        return np.rint(values), [
            "The files' rescales differ; the other image was put on the original's."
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
