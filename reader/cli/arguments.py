"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer


def _checked_scheduler(scheduler: str | None) -> str | None:
    """A typing error should not wait until a large archive has been listed."""
    if scheduler is None:
        return None
    from reader.core.workers.connection import checked_scheduler

    return checked_scheduler(scheduler)


ProtocolArgument = Annotated[Path, typer.Argument(metavar="PROTOCOL", help="A protocol file.")]
StudyArgument = Annotated[Path, typer.Argument(metavar="STUDY", help="A study folder.")]
WorkersOption = Annotated[
    int | None, typer.Option(min=1, help="Worker processes. Default: one for each core.")
]
SchedulerOption = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS",
        callback=_checked_scheduler,
        help='Run on the Dask cluster at this address. "local" starts one on this computer.',
    ),
]
