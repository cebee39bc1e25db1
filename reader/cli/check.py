"""``reader check``."""

from pathlib import Path
from typing import Annotated

import typer

from reader.cli.arguments import ProtocolArgument
from reader.cli.output import list_skipped, print_table, progress_bar, warn


def check(
    protocol: ProtocolArgument,
    sheet: Annotated[
        Path | None,
        typer.Option(metavar="X.png", help="Draw a contact sheet of what readers will see."),
    ] = None,
    write_case_list: Annotated[
        bool,
        typer.Option("--write-case-list", help="Write each missing case list, to be filled in."),
    ] = False,
) -> None:
    """Check a protocol and its rates; print the trials, reading time, duration and disk space."""
    from reader.study.build.check import check_protocol

    if write_case_list:
        _write_case_lists(protocol)
    if sheet is not None:
        from reader.study.build.sheet import write_contact_sheet

        with progress_bar() as progress:
            first, *others = write_contact_sheet(protocol, out=sheet, progress=progress)
        typer.echo(f"Wrote {first}{f' to {others[-1].name}' if others else ''}.")
    with progress_bar() as progress:
        summary = check_protocol(protocol, progress=progress)
    list_skipped(summary.skipped)
    for line in summary.series:
        typer.echo(line)
    warn(summary.warnings)
    typer.echo(f"{summary.name}: the protocol is valid and can be scheduled.")
    print_table([], summary.rows())


def _write_case_lists(protocol: Path) -> None:
    from reader.protocol.load import load_protocol
    from reader.study.build.case_lists import write_case_list

    base, sets = protocol.parent, load_protocol(protocol).images
    lists = {name: base / each.case_list for name, each in sets.items() if each.case_list}
    missing = {name: path for name, path in lists.items() if not path.exists()}
    if not missing:
        warn(['No case list is missing. Name a new one first, as in case_list = "cases.xlsx".'])
    for path in dict.fromkeys(missing.values()):
        sharing = {name: sets[name] for name in missing if missing[name] == path}
        with progress_bar() as progress:
            rows = write_case_list(path, sharing, base, progress=progress)
        typer.echo(f"Wrote {path}, with {rows:,} rows. Check the patients and fill in the truth.")
