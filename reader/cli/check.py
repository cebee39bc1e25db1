"""``reader check``."""

import typer

from reader.cli.arguments import ProtocolArgument
from reader.cli.output import list_skipped, print_table, progress_bar, warn


def check(protocol: ProtocolArgument) -> None:
    """Check a protocol; print trials, reading hours, calendar and disk."""
    from reader.study.build.check import check_protocol

    with progress_bar() as progress:
        summary = check_protocol(protocol, progress=progress)
    list_skipped(summary.skipped)
    warn(summary.warnings)
    typer.echo(f"{summary.name}: the protocol is valid and can be scheduled.")
    print_table([], summary.rows())
