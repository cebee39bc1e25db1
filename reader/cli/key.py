"""``reader key``."""

from pathlib import Path
from typing import Annotated

import typer

from reader.cli.arguments import ProtocolArgument, StudyArgument
from reader.cli.output import progress_bar, warn


def key(
    study: StudyArgument,
    protocol: ProtocolArgument,
    out: Annotated[Path, typer.Option(metavar="FILE.csv", help="Outside the study folder.")],
) -> None:
    """Link a study's pseudonymous ids to their files and patients."""
    from reader.study.admin.key import write_key

    with progress_bar() as progress:
        missing = write_key(study, protocol, out=out, progress=progress)
    if missing:
        warn([f"{missing} of the study's images are not among the protocol's files."])
    typer.echo(f"Wrote {out}. It identifies patients: protect it as you protect the images.")
