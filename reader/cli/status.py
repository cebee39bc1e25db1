"""``reader status``."""

import typer

from reader.cli.arguments import StudyArgument
from reader.cli.output import print_table


def status(study: StudyArgument) -> None:
    """Show each reader's progress, and when the next session opens."""
    from reader.study.reading.status import study_status

    found = study_status(study)
    typer.echo(found.name + " (simulated readers)" * found.simulated)
    rows = []
    for reader in found.readers:
        session = reader.next_session
        done = sum(each.state == "done" for each in reader.sessions)
        rows.append(
            (
                reader.reader + " (panel)" * reader.on_panel,
                f"{done} of {len(reader.sessions)}",
                f"{reader.answered} of {reader.trials}",
                f"session {session.number}: {session}" if session else "finished",
            )
        )
    print_table(["Reader", "Sessions", "Trials", "Next"], rows)
