"""API calls as the background runs them: each returns only what a screen shows.

Heavy libraries are imported inside the functions, so that the app's own process never loads them.
"""

import webbrowser
from dataclasses import dataclass, replace
from pathlib import Path

from reader.core.background import relay
from reader.core.errors import ReaderError
from reader.protocol.load import parse_protocol
from reader.study.admin.roster import add_reader
from reader.study.admin.workspace import Standing, standing
from reader.study.build.check import Summary, summarise
from reader.study.build.prepare import prepare_study
from reader.study.build.rates import Rate, achieved_rates
from reader.study.build.sources import gather
from reader.study.build.tryout import prepare_tryout


@dataclass(frozen=True)
class Built:
    """What preparing achieved."""

    rates: list[Rate]
    ratio_basis: str
    warnings: tuple[str, ...]
    skipped: int


@dataclass(frozen=True)
class ReportSummary:
    """What a report's first page says. ``table`` has the headings as its first row."""

    path: Path
    headlines: tuple[str, ...]
    cautions: tuple[str, ...]
    ratio_basis: str | None
    caption: str = ""
    table: tuple[tuple[str, ...], ...] = ()
    note: str = ""


def check_draft(text: str, base: Path, folder: Path) -> tuple[Summary, Standing | None]:
    """Sum up a protocol that may not be saved, and compare it with the study in a folder."""
    protocol = parse_protocol(text)
    summary = summarise(gather(protocol, base, progress=relay))
    try:
        return summary, standing(protocol, folder)
    except ReaderError:
        return summary, None  # Preparing will say what is wrong with that folder.


def prepare_draft_tryout(text: str, base: Path, out: Path) -> None:
    """Make the try-out study of a protocol that may not be saved."""
    prepare_tryout(parse_protocol(text), base, out=out, progress=relay)


def prepare(protocol: Path, out: Path) -> Built:
    """Prepare a study."""
    done = prepare_study(protocol, out=out, progress=relay)
    return Built(
        achieved_rates(done.study), done.study.ratio_basis, done.warnings, len(done.skipped)
    )


def demonstration(root: Path, study: str) -> Path:
    """Prepare a demonstration in the working folder, or find the one that is under way."""
    from reader.kiosk.demo import DEFAULT_FOLDERS, prepare_demo

    return prepare_demo(root / DEFAULT_FOLDERS[study], study=study, progress=relay).path


def enrol(study: Path, reader: str, reason: str, *, panel: bool) -> None:
    """Add a reader."""
    add_reader(study, reader, reason=reason, panel=panel)


def export(study: Path, out: Path, reader: str | None, format: str) -> list[Path]:
    """Export one reader's answers, or everyone's."""
    from reader.study.export.files import export_study

    return export_study(study, out=out, reader=reader, format=format, progress=relay)


def analyse(study: Path, out: Path) -> ReportSummary:
    """Write the report."""
    relay("Loading the statistics", 0, 0)
    from reader.analysis.analyze import analyze

    report = analyze(study, out=out, progress=relay)
    found = ReportSummary(
        report.path, report.headlines, report.cautions, report.results["ratio_basis"]
    )
    if (table := report.table) is None:
        return found
    return replace(found, caption=table.caption, table=(table.header, *table.rows), note=table.note)


def simulate(study: Path, out: Path) -> None:
    """Let simulated readers fill a copy of a study."""
    from reader.simulation.simulate import simulate_study

    simulate_study(study, out=out, progress=relay)


def browse(path: Path) -> bool:
    """Open a file in the web browser, if there is one. It cannot write on the app's terminal."""
    return webbrowser.open(path.absolute().as_uri())


def monitors() -> dict[int, str]:
    """Each monitor's label, by number. With no screen, this raises the kiosk's own error."""
    from reader.kiosk.monitors import choose_monitor, list_monitors

    return {monitor.number: str(monitor) for monitor in list_monitors() or [choose_monitor()]}
