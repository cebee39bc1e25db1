"""``reader plan``."""

import re
from pathlib import Path
from typing import Annotated

import typer

from reader.cli.arguments import ProtocolArgument, SchedulerOption, WorkersOption
from reader.cli.output import print_table, progress_bar
from reader.cli.simulate import AssumeOption
from reader.core.errors import ReaderError


def plan(
    protocol: ProtocolArgument,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For the plot and table. Default: <protocol>-plan, here."),
    ] = None,
    assume: AssumeOption = None,
    pilot: Annotated[
        Path | None,
        typer.Option(metavar="STUDY", help="Fit the assumptions to a study, export or table."),
    ] = None,
    power: Annotated[
        float, typer.Option(help="The target power: the probability of meeting the goal.")
    ] = 0.8,
    width: Annotated[
        float,
        typer.Option(
            help="For a threshold, the half-width of the confidence interval: 0.2 is ±20 %. "
            "For a visually lossless level, the largest proportion of images with a "
            "visible difference that the study may fail to exclude."
        ),
    ] = 0.2,
    aim: Annotated[
        str | None,
        typer.Option(
            metavar="AIM",
            help="What is to be shown. Marking and ratings: loss, or non-inferiority (the default "
            "if the protocol has a margin). Flicker tasks: visually-lossless, in place of the "
            "threshold.",
        ),
    ] = None,
    ratio: Annotated[
        float | None,
        typer.Option(help="The ratio to be shown visually lossless. Default: the mildest level."),
    ] = None,
    readers: Annotated[str, typer.Option(metavar="N,N", help="Numbers of readers to try.")] = "",
    images: Annotated[str, typer.Option(metavar="N,N", help="Numbers of images to try.")] = "",
    trials: Annotated[
        str, typer.Option(metavar="N,N", help="Numbers of adaptive trials per track to try.")
    ] = "",
    write: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the smallest design to this new protocol file."),
    ] = None,
    design: Annotated[
        str | None,
        typer.Option(
            metavar="KIND",
            help="Which design --write takes: fixed or adaptive. Default: as the protocol has it.",
        ),
    ] = None,
    studies: Annotated[
        int | None, typer.Option(help="Studies to simulate at each size. Default: up to 200.")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="Default: the protocol's.")] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Find how many readers, images and trials a study needs, by simulation."""
    from reader.simulation.assumptions import Assumptions, changed, parse_assignments
    from reader.simulation.plan import plan_study
    from reader.simulation.planning import report
    from reader.simulation.planning.goal import Goal
    from reader.simulation.planning.planned_protocol import check_destination, write_protocol

    folder = out or Path(f"{protocol.stem}-plan")
    report.check_folder(folder)
    if write:
        check_destination(write, design)
    elif design:
        raise ReaderError("--design says which design to write. Add --write FILE.")
    with progress_bar() as progress:
        found = plan_study(
            protocol,
            assumptions=changed(Assumptions(), parse_assignments(assume or ())),
            pilot=pilot,
            goal=changed(Goal(), {"power": power, "width": width, "aim": aim, "ratio": ratio}),
            readers=_counts("--readers", readers),
            images=_counts("--images", images),
            trials=_counts("--trials", trials),
            studies=studies,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    for outlook in found.outlooks:
        _say(outlook.title, f"Goal: {outlook.aim}.", f"Assumed: {outlook.assumed}.", "")
        _print(report.size_table(outlook))
        if designs := report.design_table(found, outlook):
            _say("", "The best fixed and adaptive designs for each number of readers:", "")
            _print(designs)
        _say("", *report.conclusions(found, outlook), "")
    _say(*report.legend(found), *found.notes)
    typer.echo(f"Wrote {report.write_plan(found, folder)}, with the tables beside it.")
    if write:
        chosen = write_protocol(found, protocol, write, design=design)
        _say(f"Wrote {write}: {chosen}.", f"Provide those images, then run `reader check {write}`.")
    elif any(outlook.smallest or outlook.smallest_other for outlook in found.outlooks):
        _say("To write the smallest design as a protocol, add --write FILE.")


def _print(table: list[tuple[str, ...]]) -> None:
    print_table(table[0], map(_plain, table[1:]))


def _plain(texts: tuple[str, ...]) -> list[str]:
    return [text.replace("\N{NO-BREAK SPACE}", " ") for text in texts]


def _say(*lines: str) -> None:
    for line in _plain(lines):
        typer.echo(line)


def _counts(option: str, typed: str) -> list[int]:
    words = [word for word in re.split(r"[,;\s]+", typed) if word]
    if not all(word.isdecimal() and len(word) < 10 for word in words):
        raise ReaderError(
            f'{option} "{typed}" is not a list of whole numbers. Write it like 3,5,8.'
        )
    return [int(word) for word in words]
