"""``reader prepare``."""

from pathlib import Path
from typing import Annotated

import typer

from reader.cli.arguments import ProtocolArgument, SchedulerOption, WorkersOption
from reader.cli.output import list_skipped, print_table, progress_bar, quoted, warn


def prepare(
    protocol: ProtocolArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="STUDY", help="Default: sessions/<name>.")
    ] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Make a study folder: stimuli and each reader's schedule."""
    from reader.study.build.prepare import prepare_study
    from reader.study.build.rates import RATE_HEADER, achieved_rates

    try:
        with progress_bar() as progress:
            prepared = prepare_study(
                protocol, out=out, workers=workers, scheduler=scheduler, progress=progress
            )
    except KeyboardInterrupt:
        typer.echo("Interrupted. Run the same command to continue.", err=True)
        raise typer.Exit(130) from None
    study = prepared.study
    list_skipped(prepared.skipped)
    warn(prepared.warnings)
    if rates := achieved_rates(study):
        print_table(RATE_HEADER, [rate.cells() for rate in rates])
        typer.echo(f"Ratios are relative to {study.ratio_basis}.")
    typer.echo(f"Prepared {study.path}. To start reading:")
    typer.echo(f"  reader run {quoted(study.path)} --reader {quoted(study.readers[0])}")
