"""``reader demo``."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from reader.cli.output import progress_bar


def demo(
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="[DIR]", help="Default: sessions/demo, or sessions/demo-series."),
    ] = None,
    simulated: Annotated[
        bool, typer.Option("--simulated", help="Let simulated readers answer; open no window.")
    ] = False,
    study: Annotated[
        Literal["flicker", "series"],
        typer.Option(help="Compare images by flicker, or search CT series for nodules."),
    ] = "flicker",
) -> None:
    """Run a small demonstration study, from generated images to a report."""
    from reader.kiosk.demo import DEFAULT_FOLDERS, run_demo

    shown = run_demo(
        folder or DEFAULT_FOLDERS[study],
        study=study,
        simulated=simulated,
        say=typer.echo,
        stage=progress_bar,
    )
    if shown.report is None:
        typer.echo(
            "Nothing was answered, so there is no report. Run the same command to try again."
        )
        return
    if shown.simulated:
        typer.echo("Simulated readers: these results are not evidence about real readers.")
    for line in shown.report.headlines:
        typer.echo(line.replace("\N{NO-BREAK SPACE}", " "))
    if not shown.finished:
        typer.echo("The session is not finished. Run the same command to continue.")
    typer.echo(
        f"Protocol: {shown.protocol}\nStudy:    {shown.study}\nReport:   {shown.report.path}"
    )
