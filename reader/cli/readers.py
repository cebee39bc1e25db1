"""``reader readers``."""

from typing import Annotated

import typer

from reader.cli.arguments import StudyArgument


def readers(
    study: StudyArgument,
    add: Annotated[str | None, typer.Option(metavar="ID", help="A new reader.")] = None,
    withdraw: Annotated[
        str | None, typer.Option(metavar="ID", help="A reader who withdraws.")
    ] = None,
    reason: Annotated[str, typer.Option(help="The reason, which appears in the report.")] = "",
    panel: Annotated[bool, typer.Option("--panel", help="Add to the independent panel.")] = False,
) -> None:
    """Add or withdraw a reader."""
    from reader.study.admin.roster import add_reader, withdraw_reader

    if (add is None) == (withdraw is None):
        raise typer.BadParameter("Give either --add or --withdraw.")
    if add is not None:
        add_reader(study, add, reason=reason, panel=panel)
        typer.echo(f'Added reader "{add}". No other schedule has changed.')
    if withdraw is not None:
        withdraw_reader(study, withdraw, reason=reason)
        typer.echo(f'Withdrew reader "{withdraw}". The answers so far are kept.')
