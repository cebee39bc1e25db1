"""``reader bundle``."""

from pathlib import Path
from typing import Annotated

import typer

from reader.cli.output import progress_bar


def bundle(
    system: Annotated[str, typer.Argument(metavar="SYSTEM", help="windows or linux.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")],
    python: Annotated[
        str | None, typer.Option(metavar="3.N", help="The workstation's Python. Default: this one.")
    ] = None,
) -> None:
    """Make a folder from which a workstation with no network installs."""
    from reader.bundle.make import make_bundle

    with progress_bar() as progress:
        made = make_bundle(system, out=out, python=python, progress=progress)
    typer.echo(f"Wrote {len(made.packages)} packages for {made.target} to {made.path}.")
    typer.echo(f"Copy the folder to the workstation, and run in it: {made.command}")
