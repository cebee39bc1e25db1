"""``reader new``."""

from pathlib import Path
from typing import Annotated

import typer

from reader.cli.output import print_table, quoted


def new(
    template: Annotated[
        str | None, typer.Argument(help="A ready-made protocol. Omit it to list them all.")
    ] = None,
    file: Annotated[Path | None, typer.Argument(help="Default: TEMPLATE.toml.")] = None,
) -> None:
    """Start a protocol from a ready-made one."""
    from reader.protocol.templates import new_protocol, templates

    if template is None:
        print_table(["Template", "Study"], [(t.name, t.summary) for t in templates().values()])
        return
    path = new_protocol(template, file or Path(f"{template.removesuffix('.toml')}.toml"))
    typer.echo(
        f"Wrote {path}. Point its paths at your images, then run: reader check {quoted(path)}"
    )
