"""``reader verify``."""

import typer

from reader.cli.arguments import StudyArgument
from reader.cli.output import progress_bar
from reader.core.errors import ReaderError


def verify(study: StudyArgument) -> None:
    """Check stimuli, schedules and answers against their hashes."""
    from reader.study.admin.verify import verify_study

    with progress_bar() as progress:
        found = verify_study(study, progress=progress)
    if found.faults:
        heading = f"{study} has changed. Restore these from a copy of the study:"
        raise ReaderError("\n  ".join([heading, *found.faults]))
    counts = f"{found.stimuli:,} stimuli, {found.schedules} schedules, {found.records:,} records"
    typer.echo(f"Intact: {counts}.")
