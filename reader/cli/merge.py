"""``reader merge``."""

import glob
from pathlib import Path
from typing import Annotated

import typer

from reader.cli.arguments import StudyArgument
from reader.cli.output import print_table, warn


def merge(
    study: StudyArgument,
    copies: Annotated[
        list[Path],
        typer.Argument(metavar="COPY...", help="The copies of the study from the reading rooms."),
    ],
) -> None:
    """Merge the answers from other rooms' copies into STUDY."""
    from reader.study.admin.merge import merge_studies

    merged = merge_studies(study, [match for copy in copies for match in _matches(copy)])
    print_table(["Reader", "New answers"], merged.answers.items())
    new = sum(merged.answers.values())
    typer.echo(f"{study} gained {new:,} answer{'s' * (new != 1)}. The copies were not changed.")
    warn(map(str, merged.problems))


def _matches(copy: Path) -> list[Path]:
    """The folders that ``rooms/*`` stands for, since the shells of Windows do not expand it."""
    found = [] if copy.exists() else sorted(glob.glob(str(copy)))  # noqa: PTH207
    return [Path(name) for name in found] or [copy]
