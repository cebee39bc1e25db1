"""``reader run``."""

import gc
from typing import Annotated

import typer

from reader.cli.arguments import StudyArgument


def run(
    study: StudyArgument,
    reader: Annotated[
        str | None, typer.Option(metavar="ID", help="The reader's code. Default: a sign-in screen.")
    ] = None,
    monitor: Annotated[
        int | None, typer.Option(metavar="N", help="Which monitor, from 1. Default: the first.")
    ] = None,
    override: Annotated[
        str | None,
        typer.Option(metavar="REASON", help="Open a session early. The report will say so."),
    ] = None,
) -> None:
    """Open a reader's next session, or with no reader the sign-in screen."""
    if override is not None and reader is None:
        raise typer.BadParameter("--override needs --reader.")

    from reader.core.stopping import stop_when_asked
    from reader.kiosk.run import run_room, run_session

    stop_when_asked()
    # What has been imported stays. Searching it for garbage would make a flicker late.
    gc.freeze()
    gc.set_threshold(700)  # Many short collections, for the same reason.
    if reader is None:
        outcomes = run_room(study, monitor=monitor)
    else:
        outcomes = [run_session(study, reader, monitor=monitor, override=override)]
    for outcome in outcomes:
        typer.echo(f'Reader "{outcome.reader}": {outcome}')
