"""``reader analyze``."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from reader.cli.output import print_table, progress_bar, warn


def analyze(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="STUDY_OR_TABLE",
            help="A study folder, an export folder, a CSV or xlsx table, an iMRMC file or a "
            "JAFROC workbook.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the report.")],
    without: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID",
            help="Exclude this reader; the report states the exclusion. May be repeated.",
        ),
    ] = None,
    margin: Annotated[
        float | None,
        typer.Option(
            metavar="M",
            help="The non-inferiority margin for proportions and AUCs, such as 0.1. "
            "Default: the protocol's.",
        ),
    ] = None,
    margin_mm: Annotated[
        float | None, typer.Option(metavar="M", help="The margin for lengths, in millimetres.")
    ] = None,
    margin_score: Annotated[
        float | None, typer.Option(metavar="M", help="The margin for opinion scores.")
    ] = None,
    readers: Annotated[
        Literal["fixed", "random"] | None,
        typer.Option(
            help="Whom the conclusions apply to: these readers (fixed) or readers in general "
            "(random). Default: the protocol's, or else fixed with fewer than five "
            "readers."
        ),
    ] = None,
    reference: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The condition that the others are compared with. Default: the protocol's, or "
            "else the original, or else the table's first.",
        ),
    ] = None,
    positive_from: Annotated[
        float | None,
        typer.Option(
            metavar="RATING",
            help="The lowest ROC rating that counts as a positive call, for sensitivity and "
            "specificity. Default: the protocol's.",
        ),
    ] = None,
    partial_fpf: Annotated[
        float | None,
        typer.Option(
            metavar="F",
            help="The false-positive fraction at which the partial AUC ends. Default: the "
            "protocol's, or 0.2.",
        ),
    ] = None,
    algorithm: Annotated[
        str | None,
        typer.Option(
            metavar="ID",
            help="This reader of the table is an algorithm: compare it with the other readers.",
        ),
    ] = None,
    truth: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The cases and lesions that go with a FROC table."),
    ] = None,
) -> None:
    """Write a report, with its results, tables and figures."""
    from reader.analysis.analyze import analyze as run

    with progress_bar() as progress:
        report = run(
            source,
            out=out,
            without=without or (),
            margin=margin,
            margin_mm=margin_mm,
            margin_score=margin_score,
            readers=readers,
            reference=reference,
            positive_from=positive_from,
            partial_fpf=partial_fpf,
            algorithm=algorithm,
            truth=truth,
            progress=progress,
        )
    if report.results["simulated"]:
        typer.echo("Simulated readers: these results are not evidence about real readers.")
    for line in report.headlines:
        typer.echo(_plain(line))
    if table := report.table:
        typer.echo(f"\n{_plain(table.caption)}")
        print_table(list(map(_plain, table.header)), [list(map(_plain, row)) for row in table.rows])
        typer.echo(f"{_plain(table.note)}\n" if table.note else "")
    if report.results["ratio_basis"]:
        typer.echo(f"Ratios are relative to {report.results['ratio_basis']}.")
    warn(map(_plain, report.cautions))
    typer.echo(f"Wrote {report.path}")


def _plain(text: str) -> str:
    return text.replace("\N{NO-BREAK SPACE}", " ")
