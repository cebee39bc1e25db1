"""The ``reader`` program: its list of commands, and how failures are shown."""

import io
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from reader import __version__
from reader.core.errors import ReaderError, explain
from reader.core.process import tune_process

# Each is a module with a function of the same name. It imports its work only when called, which
# keeps `reader --help` quick.
COMMANDS = (
    "demo",
    "new",
    "check",
    "prepare",
    "run",
    "status",
    "simulate",
    "export",
    "analyze",
    "plan",
    "render",
    "compress",
    "measure",
    "advise",
    "doctor",
    "display",
    "phrases",
    "pin",
    "consensus",
    "pages",
    "readers",
    "amend",
    "merge",
    "verify",
    "key",
    "bundle",
)

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
for _name in COMMANDS:
    app.command()(getattr(import_module(f"reader.cli.{_name}"), _name))


@app.callback(invoke_without_command=True)
def _start(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Observer studies of medical images. With no command, opens the coordinator's app."""
    if version:
        typer.echo(f"reader {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        from reader.tui.launch import launch

        launch()


def main() -> None:
    """Run the command line. An expected failure is one message and exit status 1."""
    tune_process()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows gives a pipe or a file the local code page, which lacks signs such as ≤.
            chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if chosen else "utf-8", errors="backslashreplace")
    try:
        # Or else %NAME%, ~ and wildcards would be rewritten on Windows, even in a quoted reason.
        app(prog_name="reader", windows_expand_args=False)
    except (ReaderError, OSError) as error:
        sys.exit(f"Error: {explain(error)}")
