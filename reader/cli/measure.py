"""``reader measure``."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from reader.cli.arguments import SchedulerOption, WorkersOption
from reader.cli.long_output import end_run, print_json, print_long_table, resumable, wrote
from reader.cli.output import print_table, progress_bar, warn
from reader.core.errors import ReaderError
from reader.core.files import transaction
from reader.metrics.registry import MEASURE_KEYS, MEASURES, checked_keys

if TYPE_CHECKING:
    from reader.metrics.files import Options
    from reader.metrics.viewing import DistanceRule, Viewing

Row = Mapping[str, object]

_FOLDER_KEYS = ("mse", "psnr", "psnr_windowed", "ssim", "ms_ssim", "moran_peak_ratio")

JsonOption = Annotated[bool, typer.Option("--json", help="Print the results as JSON.")]
CsvOption = Annotated[
    Path | None,
    typer.Option(
        "--csv",
        metavar="X.csv",
        help="Also write the results to this file. A repeated run skips completed images.",
    ),
]
MaskOption = Annotated[
    Path | None, typer.Option(metavar="IMAGE", help="Measure only where this image is not zero.")
]
FrameOption = Annotated[
    int | None, typer.Option(metavar="N", help="The frame of multi-frame files, from 1.")
]


def measure(
    original: Annotated[
        Path | None, typer.Argument(metavar="ORIGINAL", help="An image, a folder or a study.")
    ] = None,
    other: Annotated[
        Path | None,
        typer.Argument(metavar="[OTHER]", help="Its version, or a folder of same-named versions."),
    ] = None,
    measures: Annotated[
        str | None,
        typer.Option(
            metavar="KEYS",
            help='Such as psnr,ssim,vdp; or "all". Default: all for a pair, a few for folders, '
            "and the protocol's for a study.",
        ),
    ] = None,
    window: Annotated[
        str | None,
        typer.Option(
            metavar="CENTER,WIDTH",
            help='Measure 8-bit grey levels through this window, a preset, or "own" for the '
            "original's. Default: stored values; for a study, the grey levels that readers saw.",
        ),
    ] = None,
    stored: Annotated[
        bool, typer.Option("--stored", help="Measure stored values, even with a window or a study.")
    ] = False,
    mask: MaskOption = None,
    frame: FrameOption = None,
    images: Annotated[
        list[str] | None, typer.Option("--image", metavar="ID", help="Only this image of a study.")
    ] = None,
    luminance: Annotated[
        str | None, typer.Option(metavar="MIN,MAX", help="The display's cd/m². Default: 0.8,408.8.")
    ] = None,
    pitch: Annotated[
        float | None, typer.Option(metavar="MM", help="The display's pixel pitch. Default: 0.2065.")
    ] = None,
    distance: Annotated[
        str | None, typer.Option(metavar="NEAR,FAR", help="Viewing distance in cm. Default: 32,78.")
    ] = None,
    zoom: Annotated[
        float | None,
        typer.Option(metavar="Z", help="Display pixels per image pixel. Default: 1."),
    ] = None,
    as_json: JsonOption = False,
    csv: CsvOption = None,
    plots: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write maps and plots to this folder.")
    ] = None,
    list_keys: Annotated[bool, typer.Option("--list", help="List the metrics.")] = False,
    workers: WorkersOption = None,
    by_slice: Annotated[
        bool, typer.Option("--by-slice", help="For a study of series, give a row for each slice.")
    ] = False,
    distance_rule: Annotated[
        Literal["maximum", "midpoint"] | None,
        typer.Option(
            case_sensitive=False,
            help="Over a range of distances, take each pixel's highest probability, or the middle "
            "distance alone, as HDR-VDP 1.7.1 does. Default: maximum, or the study's rule.",
        ),
    ] = None,
    room: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help='Start from a published reading room. "kim" is that of Kim et al. (2008): the '
            "default display and distances, with zoom 2.9 and the midpoint rule.",
        ),
    ] = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Compute objective quality metrics of a pair of images, two folders or a study."""
    if list_keys:
        worse = {"higher": "higher", "lower": "lower", "away": "higher or lower"}
        listed = ((m.key, m.title, m.unit, worse[m.worse]) for m in MEASURES.values())
        return print_table(("Key", "Metric", "Unit", "Worse if"), listed)
    if original is None:
        raise ReaderError("Give two images, two folders or a study. See `reader measure --help`.")
    check_outputs(csv, plots)

    from reader.images.window import parse_window
    from reader.metrics.files import Options, read_mask
    from reader.metrics.viewing import Viewing, reading_room

    keys = _keys(measures)
    display = _Display(luminance, pitch, distance, zoom, distance_rule)
    options = Options(
        keys=keys or (_FOLDER_KEYS if original.is_dir() else MEASURE_KEYS),
        windowed=not stored and (window is not None or other is None),
        window=None if window in (None, "own") else parse_window(str(window)),
        mask=None if mask is None else read_mask(mask),
    )
    if other is None:
        if frame is not None or zoom is not None or room is not None:
            raise ReaderError(
                "A study fixes its own frames and zoom. Leave out --frame, --zoom and --room."
            )
        rows = _of_study(
            original, keys, options, display, images or [], plots, workers, scheduler, csv, by_slice
        )
        return _print_rows(rows, as_json=as_json, csv=csv)
    if images or by_slice:
        option = "--image picks from" if images else "--by-slice is for"
        raise ReaderError(f"{option} a study. Leave it out when you name files or folders.")
    options = replace(options, viewing=display.over(reading_room(room) if room else Viewing()))
    if original.is_dir() and other.is_dir():
        return _of_folders(original, other, options, frame, plots, workers, scheduler, as_json, csv)
    if scheduler is not None:
        raise ReaderError("--scheduler is for two folders or a study. Leave it out for one pair.")
    return _of_pair(original, other, options, frame, plots, as_json, csv)


def check_outputs(csv: Path | None, plots: Path | None) -> None:
    """Refuse unusable places for the results before the work, not after it."""
    if csv is not None and (csv.suffix.casefold() != ".csv" or csv.is_dir()):
        raise ReaderError(f"{csv}: give --csv the name of a file that ends in .csv.")
    if plots is not None and plots.exists() and not plots.is_dir():
        raise ReaderError(f"{plots} is a file. Give --plots a folder.")


def _print_rows(rows: Sequence[Row], *, as_json: bool, csv: Path | None) -> None:
    if as_json:
        typer.echo(json.dumps(rows, indent=2, allow_nan=False))
    elif csv is not None:
        typer.echo(wrote(csv, len(rows)))
    elif rows:
        print_table(list(rows[0]), ([_cell(value) for value in row.values()] for row in rows))


class _Display:
    """The options that describe the display, as typed."""

    def __init__(
        self,
        luminance: str | None,
        pitch: float | None,
        distance: str | None,
        zoom: float | None,
        rule: DistanceRule | None,
    ) -> None:
        self.luminance = _numbers("--luminance", luminance, counts=(2,), example="0.8,408.8")
        self.distance = _numbers("--distance", distance, counts=(1, 2), example="32,78 or 50")
        self.pitch, self.zoom, self.rule = pitch, zoom, rule

    def over(self, viewing: Viewing) -> Viewing:
        if self.luminance:
            ends = self.luminance[0], self.luminance[1]
            viewing = replace(viewing, luminances=None, luminance_range=ends)
        return replace(
            viewing,
            distances_cm=self.distance or viewing.distances_cm,
            pixel_pitch_mm=viewing.pixel_pitch_mm if self.pitch is None else self.pitch,
            zoom=viewing.zoom if self.zoom is None else self.zoom,
            distance_rule=self.rule or viewing.distance_rule,
        )


@contextmanager
def saving(plots: Path | None) -> Iterator[Path | None]:
    """A folder to draw in. The plots, and a table written meanwhile, appear together."""
    if plots is None:
        yield None
        return
    with transaction(plots) as files, files.drafting() as draft:
        yield draft


def _of_pair(
    original: Path,
    other: Path,
    options: Options,
    frame: int | None,
    plots: Path | None,
    as_json: bool,
    csv: Path | None,
) -> None:
    from reader.metrics.files import measure_files

    for path in (original, other):
        if not path.exists():
            raise ReaderError(f"{path} does not exist. Give two images or two folders.")
    with progress_bar() as progress, saving(plots) as draft:
        result = measure_files(
            original, other, options, frame=frame, plots=draft, progress=progress
        )
        write_rows(csv, [result.values])
    warn(result.notes)
    if as_json:
        return typer.echo(json.dumps(result.values, indent=2, allow_nan=False))
    rows = [
        (key, f"{_cell(value)} {MEASURES[key].unit}", MEASURES[key].title)
        for key, value in result.values.items()
    ]
    print_table(("Key", "Value", "Metric"), rows)
    typer.echo(
        f"\nMeasured on {result.basis}{'' if options.mask is None else ', within the mask'}."
    )
    if any(key.startswith("vdp") for key in result.values):
        typer.echo(f"HDR-VDP assumes {options.viewing.describe()}.")
    if plots is not None:
        typer.echo(f"Maps and plots are in {plots}.")
    return None


def _of_folders(
    originals: Path,
    others: Path,
    options: Options,
    frame: int | None,
    plots: Path | None,
    workers: int | None,
    scheduler: str | None,
    as_json: bool,
    csv: Path | None,
) -> None:
    from reader.metrics.files import open_measures

    with resumable(csv) as stack:
        with progress_bar() as progress:
            results = stack.enter_context(
                open_measures(
                    originals,
                    others,
                    options,
                    frame=frame,
                    plots=plots,
                    progress=progress,
                    workers=workers,
                    scheduler=scheduler,
                    csv=csv,
                )
            )
        warn(results.notes())
        warn(f"{name}: {note}" for name, each in results.pairs() for note in each.notes)
        if as_json:
            print_json({"file": name, **each.values} for name, each in results.pairs())
        elif csv is not None:
            typer.echo(wrote(csv, results.run.ledger.count()))
        else:
            print_long_table(
                ("file", *options.keys),
                lambda: (
                    (name, *map(_cell, each.values.values())) for name, each in results.pairs()
                ),
            )
        end_run(results.run)


def _of_study(
    path: Path,
    keys: Sequence[str],
    options: Options,
    display: _Display,
    images: Sequence[str],
    plots: Path | None,
    workers: int | None,
    scheduler: str | None,
    csv: Path | None,
    by_slice: bool,
) -> list[Row]:
    from reader.study import measures
    from reader.study.store.folder import Study, is_study

    if path.exists() and not is_study(path):
        raise ReaderError(
            f"{path} is not a study. Give the image or folder to compare it with too."
        )
    if isinstance(options.window, int):
        raise ReaderError("A study keeps one window of each file. Give CENTER,WIDTH or a preset.")
    study = Study.open(path)
    departures = measures.Departures(
        stored=not options.windowed,
        window=options.window,
        mask=options.mask,
        viewing=display.over(measures.study_viewing(study)),
        images=images,
    )
    with progress_bar() as progress:
        frame = (measures.slice_measures if by_slice else measures.study_measures)(
            study,
            keys=keys or None,
            progress=progress,
            workers=workers,
            departures=departures,
            scheduler=scheduler,
        )
        records = frame.astype(object).where(frame.notna(), None).to_dict("records")
        rows: list[Row] = [{str(k): v for k, v in row.items()} for row in records]
        with saving(plots) as draft:
            if draft is not None:
                measures.write_study_plots(study, draft, departures=departures, progress=progress)
            write_rows(csv, rows)
    if left_out := measures.unmeasurable(study, departures):
        warn(
            [
                f"Not measured where it differs from the original in size, slices, colour or the "
                f"scale of its stored values: {', '.join(left_out)}."
            ]
        )
    elif frame.empty:
        warn(["The study has no processed versions to measure."])
    return rows


def _keys(typed: str | None) -> tuple[str, ...]:
    words = (typed or "").casefold().replace("-", "_").replace(",", " ").split()
    return MEASURE_KEYS if "all" in words else checked_keys(words)


def _numbers(
    option: str, typed: str | None, *, counts: tuple[int, ...], example: str
) -> tuple[float, ...]:
    if typed is None:
        return ()
    try:
        numbers = tuple(map(float, typed.split(",")))
    except ValueError:
        numbers = ()
    if len(numbers) not in counts:
        raise ReaderError(f'{option} "{typed}" is not understood. Write it as in {example}.')
    return numbers


def _cell(value: object) -> str:
    return f"{value:z.6g}" if isinstance(value, float) else "" if value is None else str(value)


def write_rows(path: Path | None, rows: Sequence[Row]) -> None:
    """Write rows to a CSV file, if one is named."""
    if path is not None:
        from pandas import DataFrame

        from reader.core.spreadsheets import write_csv

        write_csv(path, DataFrame([dict(row) for row in rows]))
