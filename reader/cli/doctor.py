"""``reader doctor``."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reader.core.errors import ReaderError

if TYPE_CHECKING:
    from reader.study.reading.checkup import CheckResult


def doctor(
    study: Annotated[
        Path | None,
        typer.Argument(help="A study folder, to check its text, folder and requirements too."),
    ] = None,
    monitor: Annotated[
        int | None, typer.Option(metavar="N", help="Which monitor, from 1. Default: the first.")
    ] = None,
    keyboard: Annotated[
        bool | None, typer.Option(help="Ask for keys to be pressed. Default: only at a terminal.")
    ] = None,
) -> None:
    """Check a new workstation, and list what needs to be fixed.

    It checks the installation, screen, keyboard, fonts, folder permissions and disk.
    """
    if keyboard is None:
        keyboard = sys.stdin is not None and sys.stdin.isatty()
    faults = 0
    for finding in _findings(study, monitor, keyboard):
        faults += finding.verdict == "mend"
        verdict = "FIX" if finding.verdict == "mend" else finding.verdict
        typer.echo(f"{verdict:<6}{finding.topic:<14}{finding.text}")
    if faults:
        raise ReaderError(f"{faults} problem{'s' * (faults > 1)} found; see the lines marked FIX.")
    typer.echo("No problems were found.")


def _findings(path: Path | None, monitor: int | None, keyboard: bool) -> "Iterator[CheckResult]":
    from reader.core import installation

    try:
        from reader.core.clock import SYSTEM_CLOCK
        from reader.study.reading import checkup
        from reader.study.store.folder import Study
    except ImportError as error:
        remedy = " ".join(installation.faults()) or "Install reader again."
        raise ReaderError(f"The installation is damaged ({error}). {remedy}") from None

    study = Study.open(path) if path else None
    yield from checkup.try_installation()
    try:
        from reader.kiosk.doctor import try_window
    except ImportError as error:
        yield checkup.CheckResult("Screen", "mend", f"{error}. Install reader again.")
    else:
        yield from try_window(study, monitor, keyboard=keyboard, clock=SYSTEM_CLOCK)
    yield from checkup.try_fonts(study)
    yield from checkup.try_folders(study)
    if study is not None:
        yield from checkup.try_study(study, SYSTEM_CLOCK)
