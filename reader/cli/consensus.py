"""``reader consensus``."""

from typing import Annotated

import typer

from reader.cli.arguments import StudyArgument


def consensus(
    study: StudyArgument,
    monitor: Annotated[
        int | None, typer.Option(metavar="N", help="Which monitor, from 1. Default: the first.")
    ] = None,
) -> None:
    """Let a consensus panel decide or exclude the originals on which the readers' marks differ."""
    from reader.kiosk.film.meeting import run_consensus

    typer.echo(f"Originals: {run_consensus(study, monitor=monitor)}.")
