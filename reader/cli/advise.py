"""``reader advise``."""

from __future__ import annotations

import json
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from reader.cli.arguments import WorkersOption
from reader.cli.measure import (
    CsvOption,
    FrameOption,
    JsonOption,
    MaskOption,
    check_outputs,
    fail_on,
    write_rows,
)
from reader.cli.output import print_table, progress_bar, warn
from reader.core.errors import ReaderError
from reader.core.files import transaction

if TYPE_CHECKING:
    from reader.analysis.measures.advice import Advice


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
        typer.Option(help="Default: sensitive, which missed no visible version in the study."),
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
) -> None:
    """Each image's highest compression ratio within a study's cut-off, or by the Moran rule."""
    check_outputs(csv, plots)
    if study is None and (measure or cutoff or task):
        raise ReaderError("--measure, --cutoff and --task choose a study's cut-off. Add --study.")
    if study is not None and (mask or plots):
        raise ReaderError("--mask and --plots belong to the Moran rule. Leave them or --study out.")

    from reader.analysis.measures.advice import advise_by_moran, advise_by_study
    from reader.metrics.files import read_mask

    with progress_bar() as progress:
        if study is None:
            advice = advise_by_moran(
                images,
                codec=(codec or "jpeg2000").casefold(),
                mask=None if mask is None else read_mask(mask),
                frame=frame,
                progress=progress,
                workers=workers,
            )
        else:
            advice = advise_by_study(
                images,
                study,
                codec=codec,
                measure=measure and measure.casefold().replace("-", "_"),
                rule=cutoff or "sensitive",
                task=task,
                frame=frame,
                progress=progress,
                workers=workers,
            )
    folder = plots or (csv and csv.parent)
    with transaction(folder) if folder else nullcontext():
        if plots is not None:
            _plot(advice, plots)
        write_rows(csv, _rows(advice))
    _show(advice, as_json=as_json)
    fail_on(advice.failures)


def _plot(advice: Advice, folder: Path) -> None:
    from reader.metrics.plots import write_curve

    for each in advice.images:
        if each.curve is not None:
            title = f"{Path(each.file).name}, {advice.codec}"
            write_curve(folder / f"{each.file}.png", each.curve, title=title)


def _rows(advice: Advice) -> list[dict[str, object]]:
    return [
        {
            "file": each.file,
            "ratio": each.ratio,
            advice.measure: each.value,
            "note": each.note,
            "unlike_study": "; ".join(each.unlike_study),
        }
        for each in advice.images
    ]


def _show(advice: Advice, *, as_json: bool) -> None:
    if as_json:
        typer.echo(json.dumps(asdict(advice), indent=2, allow_nan=False))
    else:
        lines = [
            (
                each.file,
                "none" if each.ratio is None else f"{each.ratio:.1f}:1",
                "" if each.value is None else f"{each.value:.6g}",
                "; ".join(filter(None, (each.note, *each.unlike_study))),
            )
            for each in advice.images
        ]
        print_table(("File", f"Ratio, {advice.codec}", advice.measure, "Notes"), lines)
        typer.echo(f"\n{advice.rule}")
    warn(advice.warnings)
