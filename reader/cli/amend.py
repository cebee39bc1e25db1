"""``reader amend``."""

from typing import Annotated

import typer

from reader.cli.arguments import ProtocolArgument, StudyArgument
from reader.cli.output import progress_bar


def amend(
    study: StudyArgument,
    protocol: ProtocolArgument,
    reason: Annotated[str, typer.Option(help="The reason, which appears in the report.")],
) -> None:
    """Amend a study in progress with protocol edits that do not change any trial."""
    from reader.study.admin.amend import amend_study

    with progress_bar() as progress:
        applied = amend_study(study, protocol, reason=reason, progress=progress)
    typer.echo("\n  ".join(["Amended:", *applied]) if applied else "There is nothing to amend.")
