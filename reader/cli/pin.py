"""``reader pin``."""

import sys
from typing import Annotated

import typer

from reader.cli.arguments import StudyArgument


def pin(
    study: StudyArgument,
    reader: Annotated[str | None, typer.Option(metavar="ID", help="A reader's PIN.")] = None,
    supervisor: Annotated[bool, typer.Option("--supervisor", help="The supervisor's PIN.")] = False,
    clear: Annotated[bool, typer.Option("--clear", help="Remove the PIN.")] = False,
) -> None:
    """Set, reset or remove a PIN. It is typed at a prompt, or read from standard input."""
    from reader.study.reading.access import clear_pin, set_pin
    from reader.study.store.folder import Study

    if supervisor == (reader is not None):
        raise typer.BadParameter("Give either --reader or --supervisor.")
    opened = Study.open(study)
    holder = "the supervisor" if reader is None else f'reader "{opened.member(reader).reader}"'
    if clear:
        removed = clear_pin(opened, reader)
        typer.echo(f"Removed the PIN of {holder}." if removed else f"No PIN is set for {holder}.")
        return
    # Never an argument: the shell's history and the list of processes would show it.
    if sys.stdin.isatty():
        digits = typer.prompt(f"New PIN for {holder}", hide_input=True, confirmation_prompt=True)
    else:
        digits = sys.stdin.buffer.readline(100).decode("utf-8-sig", errors="replace")
    set_pin(opened, reader, digits)
    typer.echo(f"Set the PIN of {holder}.")
