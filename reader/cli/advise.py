"""``reader advise``."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from reader.cli.arguments import SchedulerOption, WorkersOption
from reader.cli.long_output import end_run, print_json, print_long_table, resumable, wrote
from reader.cli.measure import CsvOption, FrameOption, JsonOption, MaskOption, check_outputs, saving
from reader.cli.output import progress_bar, warn
from reader.core.errors import ReaderError

if TYPE_CHECKING:
    from reader.analysis.measures.advice import AdviceOnDisk, ImageAdvice, SeriesAdvice

_MOST_LINES_BESIDE_A_FILE = 1000


def advise(
    images: Annotated[Path, typer.Argument(metavar="IMAGES", help="A folder of images, or one.")],
    codec: Annotated[
        str | None,
        typer.Option(metavar="C", help="The codec. Default: the study's first, or jpeg2000."),
    ] = None,
    study: Annotated[
        Path | None,
        typer.Option(
            "--study", metavar="STUDY", help="Use this study's cut-off. Default: the Moran rule."
        ),
    ] = None,
    measure: Annotated[
        str | None, typer.Option(metavar="KEY", help="The metric. Default: the protocol's first.")
    ] = None,
    cutoff: Annotated[
        Literal["sensitive", "balanced"] | None,
        typer.Option(help="Default: sensitive, the cut-off with 100 % sensitivity in the study."),
    ] = None,
    task: Annotated[
        str | None, typer.Option(metavar="NAME", help="The study's pair task, if it has several.")
    ] = None,
    mask: MaskOption = None,
    frame: FrameOption = None,
    as_json: JsonOption = False,
    csv: CsvOption = None,
    plots: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write each image's Moran curve here.")
    ] = None,
    workers: WorkersOption = None,
    by_slice: Annotated[
        bool, typer.Option("--by-slice", help="Give each slice of a series its own ratio.")
    ] = False,
    scheduler: SchedulerOption = None,
) -> None:
    """Recommend a compression ratio for each image or series, from a study or the Moran rule."""
    check_outputs(csv, plots)
    if study is None and (measure or cutoff or task):
        raise ReaderError("--measure, --cutoff and --task choose a study's cut-off. Add --study.")
    if study is not None and (mask or plots):
        raise ReaderError("--mask and --plots belong to the Moran rule. Leave them or --study out.")

    from reader.analysis.measures.advice import cutoff_method, moran_method, open_advice
    from reader.analysis.measures.criterion import study_criterion
    from reader.images.archive.listing import is_one_file
    from reader.metrics.files import read_mask

    is_archive = not is_one_file(images)
    with resumable(csv if is_archive else None) as stack:
        with progress_bar() as progress, ExitStack() as writing:
            if study is None:
                # One file's plots and table appear together; an archive's, as they are made.
                drawn = plots if is_archive else writing.enter_context(saving(plots))
                region = None if mask is None else read_mask(mask)
                method = moran_method((codec or "jpeg2000").casefold(), region, drawn)
            else:
                criterion = study_criterion(
                    study,
                    codec=codec,
                    measure=measure and measure.casefold().replace("-", "_"),
                    rule=cutoff or "sensitive",
                    task=task,
                    progress=progress,
                )
                method = cutoff_method(criterion)
            advice = stack.enter_context(
                open_advice(
                    images,
                    method,
                    by_slice=by_slice,
                    frame=frame,
                    csv=csv,
                    progress=progress,
                    workers=workers,
                    scheduler=scheduler,
                )
            )
        if as_json:
            _print_json(advice)
        else:
            _print_text(advice, csv)
        warn(advice.warnings())
        end_run(advice.run)


def _print_json(advice: AdviceOnDisk) -> None:
    method = advice.method
    print_json(
        {
            "images": map(asdict, advice.images()),
            "codec": method.codec.title,
            "measure": method.measure,
            "rule": method.description,
            "warnings": advice.warnings(),
            "failures": advice.run.ledger.failures(),
            "series": map(asdict, advice.series()),
        }
    )


def _print_text(advice: AdviceOnDisk, csv: Path | None) -> None:
    method = advice.method
    if csv is None or sum(1 for _ in advice.summary()) <= _MOST_LINES_BESIDE_A_FILE:
        header = ("File", f"Ratio, {method.codec.title}", method.measure, "Notes")
        print_long_table(header, lambda: map(_line, advice.summary()))
        typer.echo()
    typer.echo(method.description)
    if csv is not None:
        typer.echo(wrote(csv, advice.run.ledger.count()))


def _line(each: ImageAdvice | SeriesAdvice) -> tuple[str, ...]:
    from reader.analysis.measures.advice import SeriesAdvice

    name = (
        f"{each.series} (series, {each.slices:,} slices)"
        if isinstance(each, SeriesAdvice)
        else each.file
    )
    worst = each.most_demanding and f"most demanding slice: {each.most_demanding}"
    return (
        name,
        "none" if each.ratio is None else f"{each.ratio:.1f}:1",
        "" if each.value is None else f"{each.value:.6g}",
        "; ".join(filter(None, (worst, each.note, *each.unlike_study))),
    )
