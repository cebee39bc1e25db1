"""Printing the results of a run over an archive, which may be too many to hold in memory."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from reader.images.archive.run import Run


@contextmanager
def resumable(csv: Path | None) -> Iterator[ExitStack]:
    """A stack to keep a run open in. After Ctrl-C, say how to go on."""
    try:
        with ExitStack() as stack:
            yield stack
    except KeyboardInterrupt:
        if csv is not None:
            typer.echo("Stopped. The same command will continue from here.", err=True)
        raise


def end_run(run: Run) -> None:
    """Say what was not done again. If images were left out, list them and end with status 1."""
    if run.reused:
        typer.echo(f"Results kept from an earlier run: {run.reused:,}.", err=True)
    if count := sum(1 for _ in run.ledger.failures()):
        typer.echo(f"Error: Left out of the results ({count}):", err=True)
        for message in run.ledger.failures():
            typer.echo(f"  {message}", err=True)
        raise typer.Exit(1)


def wrote(csv: Path, rows: int) -> str:
    """The sentence that reports a table."""
    return f"Wrote {csv}: {rows:,} row{'s' * (rows != 1)}."


def print_long_table(header: Sequence[str], rows: Callable[[], Iterable[Sequence[str]]]) -> None:
    """As ``print_table``, but it goes through the rows twice instead of keeping them."""
    widths = list(map(len, header))
    for row in rows():
        widths = list(map(max, widths, map(len, row)))
    for row in chain([header], rows()):
        typer.echo("  ".join(map(str.ljust, row, widths)).rstrip())


def print_json(value: object) -> None:
    """As ``json.dumps`` with an indent of 2. An iterator, also as a key's value, is a list."""
    for text in _json_pieces(value, "\n"):
        typer.echo(text, nl=False)
    typer.echo()


def _json_pieces(value: object, newline: str) -> Iterator[str]:
    members: Iterable[tuple[str, object]]
    if isinstance(value, Iterator):
        brackets, members = "[]", (("", each) for each in value)
    elif isinstance(value, dict) and any(isinstance(each, Iterator) for each in value.values()):
        brackets, members = "{}", ((f"{json.dumps(key)}: ", each) for key, each in value.items())
    else:
        yield json.dumps(value, indent=2, allow_nan=False).replace("\n", newline)
        return
    before = brackets[0]
    for label, member in members:
        yield f"{before}{newline}  {label}"
        yield from _json_pieces(member, f"{newline}  ")
        before = ","
    yield brackets if before == brackets[0] else newline + brackets[1]
