"""``reader amend``."""

from typing import Annotated

import typer

from reader.cli.arguments import ProtocolArgument, StudyArgument
from reader.cli.output import progress_bar


def amend(
    study: StudyArgument,
    protocol: ProtocolArgument,
    reason: Annotated[str, typer.Option(help="Why; it appears in the report.")],
) -> None:
    """Apply edits that change no trial to a study under way."""
    from reader.study.admin.amend import amend_study

    with progress_bar() as progress:
        applied = amend_study(study, protocol, reason=reason, progress=progress)
    typer.echo("\n  ".join(["Amended:", *applied]) if applied else "There is nothing to amend.")
