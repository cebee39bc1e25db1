"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ProtocolArgument = Annotated[Path, typer.Argument(metavar="PROTOCOL", help="A protocol file.")]
StudyArgument = Annotated[Path, typer.Argument(metavar="STUDY", help="A study folder.")]
WorkersOption = Annotated[
    int | None, typer.Option(min=1, help="Worker processes. Default: one for each core.")
]
SchedulerOption = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS",
        help='Run on the Dask cluster at this address. "local" starts one on this computer.',
    ),
]
