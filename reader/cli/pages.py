"""``reader pages``."""

from pathlib import Path
from typing import Annotated

import typer

from reader.cli.arguments import StudyArgument
from reader.cli.output import progress_bar


def pages(
    study: StudyArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")],
    reader: Annotated[str | None, typer.Option(metavar="ID", help="Only this reader.")] = None,
    session: Annotated[int | None, typer.Option(metavar="N", help="Only this session.")] = None,
) -> None:
    """Write a marking task's film pages as true-size PDF files."""
    from reader.study.printing.film_pdf import write_pages

    with progress_bar() as progress:
        files = write_pages(study, out=out, reader=reader, session=session, progress=progress)
    for file in files:
        typer.echo(f"Wrote {file}")
    typer.echo("Print at actual size, not fitted to the paper.")
