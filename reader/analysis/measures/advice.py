"""The highest compression ratio of each image or series, by a study's cut-off or the Moran rule."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path

from reader.analysis import wording
from reader.analysis.measures.advised import Advice, Found, ImageAdvice, Rule, SeriesAdvice
from reader.analysis.measures.criterion import Criterion, codec_named, study_criterion
from reader.analysis.measures.cutoff_rule import CutoffRule
from reader.analysis.measures.moran_rule import MoranRule
from reader.analysis.measures.ratio_search import HIGHEST_RATIO, LOWEST_RATIO, highest_safe_ratio
from reader.codecs.rated import Codec
from reader.core.ledger import Finished, Row
from reader.core.progress import Progress, no_progress
from reader.core.rounds import Rounds, side_by_side
from reader.images.archive.frames import Frame
from reader.images.archive.run import Run, Work, open_run
from reader.images.archive.series import stacks_of
from reader.metrics.arrays import Mask
from reader.metrics.curve import MoranCurve
from reader.stats import cutoffs

__all__ = [
    "HIGHEST_RATIO",
    "LOWEST_RATIO",
    "Advice",
    "AdviceOnDisk",
    "ImageAdvice",
    "Method",
    "SeriesAdvice",
    "advise_by_moran",
    "advise_by_study",
    "cutoff_method",
    "highest_safe_ratio",
    "moran_method",
    "open_advice",
]

_MORAN_RULE = (
    "The recommended compression ratio is that at which the Moran peak ratio returns to its "
    "starting value after an initial dip. If there is no dip or no return, the rule gives no "
    "ratio. Chen et al. (2003) found this dip in the curves of MR and CR, but not of CT. Ratios "
    "are relative to the bits allocated."
)
_MORAN_WARNING = (
    "The Moran rule is not validated against readers, and compression at its ratio may be "
    "visible. A study's cut-off (--study) is the better guide."
)


@dataclass(frozen=True)
class Method:
    """A rule for ratios, with what is said about it. ``settings`` are all that it depends on."""

    rule: Rule
    settings: object
    codec: Codec
    measure: str
    description: str
    warnings: tuple[str, ...]
    plots: Path | None = None


def cutoff_method(criterion: Criterion) -> Method:
    """Ratios by a study's cut-off."""
    bare = replace(criterion, description="", warnings=())
    key = criterion.measure.key
    return Method(
        CutoffRule(bare), bare, criterion.codec, key, criterion.description, criterion.warnings
    )


def moran_method(codec: str, mask: Mask | None = None, plots: Path | None = None) -> Method:
    """Ratios by the Moran rule. Each image's curve is drawn in the folder ``plots``."""
    chosen = codec_named(codec)
    rule, warnings = MoranRule(chosen, mask, plots), (_MORAN_WARNING,)
    return Method(rule, (chosen, mask), chosen, "moran_peak_ratio", _MORAN_RULE, warnings, plots)


@dataclass(frozen=True)
class AdviceOnDisk:
    """What :class:`Advice` holds, read one row at a time while :func:`open_advice` lasts."""

    method: Method
    run: Run

    def images(self) -> Iterator[ImageAdvice]:
        """Every image, in the order of their names."""
        return (_image_advice(row["image"]) for row in self.run.ledger.rows())

    def summary(self) -> Iterator[ImageAdvice | SeriesAdvice]:
        """Each series, and each image that is in none."""
        for row in self.run.ledger.rows():
            if series := row.get("series"):
                yield SeriesAdvice(**series | {"unlike_study": tuple(series["unlike_study"])})
            elif not row["image"]["series"]:
                yield _image_advice(row["image"])

    def series(self) -> Iterator[SeriesAdvice]:
        """Each series."""
        return (each for each in self.summary() if isinstance(each, SeriesAdvice))

    def warnings(self) -> tuple[str, ...]:
        """Why the advice may not hold, and where an edited table was kept."""
        count = unlike = lossy = 0
        for row in self.run.ledger.rows():
            count += 1
            unlike += bool(row["image"]["unlike_study"])
            lossy += row["lossy"]
        texts = {
            f"{unlike} of {count} images differ in kind from the study's, so its cut-off may not "
            "apply to them.": unlike,
            f"{lossy} images have already undergone lossy compression; losses add up.": lossy,
        }
        applying = (text for text, applies in texts.items() if applies)
        return (*self.method.warnings, *applying, *self.run.notices)

    def whole(self) -> Advice:
        """All of it in memory."""
        method = self.method
        return Advice(
            tuple(self.images()),
            method.codec.title,
            method.measure,
            method.description,
            self.warnings(),
            tuple(self.run.ledger.failures()),
            tuple(self.series()),
        )


@contextmanager
def open_advice(
    images: str | Path,
    method: Method,
    *,
    by_slice: bool = False,
    frame: int | None = None,
    csv: str | Path | None = None,
    progress: Progress = no_progress,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Iterator[AdviceOnDisk]:
    """Advise on an archive of any size, and keep the results on disk while the block lasts.

    ``method`` comes from :func:`cutoff_method` or :func:`moran_method`. The other arguments and
    the errors are those of :func:`advise_by_study`.
    """
    plots = method.plots
    with open_run(
        [images],
        frame=frame,
        csv=csv,
        plots=plots,
        codecs=[method.codec.codec],
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    ) as run:
        work = Work(
            stage="Compressing and measuring",
            settings=("advise", method.settings, by_slice),
            parts=run.listings[0].by_series,
            rounds=partial(_advise, method.rule, by_slice),
            header=(
                "file",
                "ratio",
                method.measure,
                "note",
                "unlike_study",
                "series",
                "most_demanding",
            ),
            cells=_cells,
            outputs=lambda part: [plots / f"{each.name}.png" for each in part] if plots else (),
        )
        run.do(work)
        yield AdviceOnDisk(method, run)


def advise_by_study(
    images: str | Path,
    study: str | Path,
    *,
    codec: str | None = None,
    measure: str | None = None,
    rule: cutoffs.Rule = "sensitive",
    task: str | None = None,
    frame: int | None = None,
    progress: Progress = no_progress,
    workers: int | None = None,
    scheduler: str | None = None,
    by_slice: bool = False,
    csv: str | Path | None = None,
) -> Advice:
    """The highest ratio, to 0.1, before the metric reaches the cut-off of a study's readers.

    A series has one ratio, that of its most demanding slice. The defaults are the study's first
    codec, metric and pair task.

    Parameters
    ----------
    images
        An image file, a folder, a pattern or a DICOMDIR.
    study
        A study that readers have read.
    codec
        The codec's name.
    measure
        The metric's key.
    rule
        Which cut-off to use; see docs/advice.md.
    task
        The pair task whose answers set the cut-off.
    frame
        The frame of a multi-frame file, from 1.
    progress
        Called with the stage, the count done and the total.
    workers
        The most processes to use. Default: one for each core.
    scheduler
        The address of a Dask cluster to run on, or "local".
    by_slice
        Give each slice of a series its own ratio.
    csv
        A table to write as the work goes on. A later call with it skips what is done.

    Returns
    -------
    Advice
        The ratio of each image and series, the rule that gave it, and the files that failed.

    Raises
    ------
    ReaderError
        No image is found, or the study gives no cut-off, or lacks the codec, metric or task.
    """
    criterion = study_criterion(
        study, codec=codec, measure=measure, rule=rule, task=task, progress=progress
    )
    with open_advice(
        images,
        cutoff_method(criterion),
        by_slice=by_slice,
        frame=frame,
        csv=csv,
        progress=progress,
        workers=workers,
        scheduler=scheduler,
    ) as advice:
        return advice.whole()


def advise_by_moran(
    images: str | Path,
    *,
    codec: str = "jpeg2000",
    mask: Mask | None = None,
    frame: int | None = None,
    progress: Progress = no_progress,
    workers: int | None = None,
    scheduler: str | None = None,
    by_slice: bool = False,
    csv: str | Path | None = None,
) -> Advice:
    """The ratio at which each image's Moran curve returns to its starting level (Chen 2003).

    A series has one ratio, and only its most demanding slice has a ``curve``.

    Parameters
    ----------
    images
        An image file, a folder, a pattern or a DICOMDIR.
    codec
        The codec's name.
    mask
        Where to measure. Default: the body.
    frame
        The frame of a multi-frame file, from 1.
    progress
        Called with the stage, the count done and the total.
    workers
        The most processes to use. Default: one for each core.
    scheduler
        The address of a Dask cluster to run on, or "local".
    by_slice
        Give each slice of a series its own ratio and curve.
    csv
        A table to write as the work goes on. A later call with it skips what is done.

    Returns
    -------
    Advice
        The ratio of each image and series, their curves, and the files that failed.

    Raises
    ------
    ReaderError
        The codec is unknown or has no rate, or no image is found.
    """
    with open_advice(
        images,
        moran_method(codec, mask),
        by_slice=by_slice,
        frame=frame,
        csv=csv,
        progress=progress,
        workers=workers,
        scheduler=scheduler,
    ) as advice:
        return advice.whole()


def _advise(rule: Rule, by_slice: bool, frames: Sequence[Frame]) -> Rounds[Finished]:
    stacks = yield from stacks_of(frames)
    are_series = [len(stack) > 1 and not by_slice for stack in stacks]
    results = yield from side_by_side(
        [
            (rule.together if is_series else rule.each)(stack)
            for stack, is_series in zip(stacks, are_series, strict=True)
        ]
    )
    rows = [row for each in zip(results, are_series, strict=True) for row in _rows(*each)]
    failures = [(f.place, text) for found in results for f, text in found.failures.items()]
    return Finished(rows, failures)


def _rows(found: Found, is_series: bool) -> list[tuple[bytes, Row]]:
    frames = sorted(found.advised, key=lambda frame: frame.place)
    images = [found.advised[frame] for frame in frames]
    extra: list[Row] = [{} for _ in frames]
    if is_series and images:
        left_out = f"{wording.count(len(found.failures), 'slice')} left out" * bool(found.failures)
        note = "; ".join(filter(None, (images[0].note, left_out)))
        images = [replace(each, series=images[0].file, note=note) for each in images]
        first = images[0]
        series = SeriesAdvice(
            first.file,
            len(images),
            first.ratio,
            next((each.value for each in images if each.file == first.most_demanding), None),
            first.most_demanding,
            note,
            max((each.unlike_study for each in images), key=len),
        )
        extra[0] = {"series": asdict(series)}
    return [
        (frame.place, {"image": asdict(image), "lossy": frame.lossy, **more})
        for frame, image, more in zip(frames, images, extra, strict=True)
    ]


def _image_advice(stored: Row) -> ImageAdvice:
    curve = stored["curve"] and MoranCurve(**{k: tuple(v) for k, v in stored["curve"].items()})
    return replace(ImageAdvice(**stored), unlike_study=tuple(stored["unlike_study"]), curve=curve)


def _cells(row: Row) -> list[object]:
    image = _image_advice(row["image"])
    unlike = "; ".join(image.unlike_study)
    return [
        image.file,
        image.ratio,
        image.value,
        image.note,
        unlike,
        image.series,
        image.most_demanding,
    ]
