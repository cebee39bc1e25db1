"""From answers to a report."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from reader import __version__
from reader.analysis import wording
from reader.analysis.comparison.sections import rows_of
from reader.analysis.data import Scope, StudyData
from reader.analysis.deviations import deviations_section
from reader.analysis.first_page import FirstPage, first_page
from reader.analysis.first_page_notes import (
    first_page_warnings,
    minor_warnings,
    study_facts,
    warnings,
)
from reader.analysis.load import load_data, with_algorithm, without_readers
from reader.analysis.methods.images import ratio_basis
from reader.analysis.methods.text import methods
from reader.analysis.readers import readers_section, unfinished
from reader.analysis.registry import analyses
from reader.analysis.report.cells import TextTable, text_table
from reader.analysis.report.folder import check_folder
from reader.analysis.report.outline import outline
from reader.analysis.report.results import plain
from reader.analysis.report.writer import Front, draw_figures, write_report
from reader.analysis.roc.report import is_roc
from reader.analysis.section import Section
from reader.core.errors import ReaderError
from reader.core.progress import Progress, no_progress
from reader.tasks.declarations import TaskOutcome

RESULTS_FORMAT = 1

_PLANNED_NUMBERS = {
    "margin": "non-inferiority margin",
    "margin_mm": "margin for lengths",
    "margin_score": "margin for scores",
    "positive_from": "lowest positive rating",
    "partial_fpf": "limit of the partial AUC",
}


@dataclass(frozen=True)
class Report:
    """A report that has been written.

    Attributes
    ----------
    path
        report.html.
    headlines
        The sentences of the first page: at most five.
    results
        What results.json holds.
    cautions
        What to bear in mind: whatever limits a verdict, then flagged readers and deviations.
    table
        The table of the first page, as text.
    """

    path: Path
    headlines: tuple[str, ...]
    results: Mapping[str, Any]
    cautions: tuple[str, ...] = ()
    table: TextTable | None = None


def analyze(
    source: str | Path | StudyData,
    *,
    out: str | Path,
    without: Iterable[str] = (),
    margin: float | None = None,
    margin_mm: float | None = None,
    margin_score: float | None = None,
    readers: Scope | None = None,
    reference: str | None = None,
    positive_from: float | None = None,
    partial_fpf: float | None = None,
    algorithm: str | None = None,
    truth: str | Path | None = None,
    progress: Progress = no_progress,
) -> Report:
    """Run every analysis that the data allows, and write the report whole or not at all.

    A setting given for a study replaces the protocol's, and the report says so.

    Parameters
    ----------
    source
        A study folder, an export folder, a CSV or xlsx table, an iMRMC file, a JAFROC workbook,
        or data already loaded.
    out
        The report's folder.
    without
        Readers to leave out. The report names them.
    margin, margin_mm, margin_score
        Non-inferiority margins for proportions and AUCs, for lengths, and for opinion scores.
    readers
        Whom the conclusions apply to: these readers ("fixed") or readers in general ("random").
        Default: the protocol's, or else fixed with fewer than five readers.
    reference
        The condition that the others are compared with. Default: the protocol's, or else the
        original, or else the table's first.
    positive_from
        The lowest ROC rating that counts as a positive call, for sensitivity and specificity.
    partial_fpf
        The false-positive fraction at which the partial AUC ends. Default: the protocol's, or 0.2.
    algorithm
        A reader of the table that is an algorithm, to be compared with the other readers.
    truth
        The table of cases and lesions that goes with a FROC table of marks.
    progress
        Called with a stage's name, the steps done and the steps in all.

    Returns
    -------
    Report
        The page's path, what its first page says, and every result.

    Raises
    ------
    ReaderError
        If the source cannot be read, an argument is out of range or names nothing in the data, or
        ``out`` holds a file of the same name that no report wrote.
    """
    changes = _checked_margins(margin=margin, margin_mm=margin_mm, margin_score=margin_score)
    if readers not in (None, "fixed", "random"):
        raise ReaderError(
            f'--readers is "{readers}". Give fixed, for these readers, or random, for readers in '
            "general. To leave a reader out, use --without."
        )
    if positive_from is not None and not math.isfinite(positive_from):
        raise ReaderError(f"--positive-from is {positive_from:g}. Give a rating, such as 3.")
    if partial_fpf is not None and not 0 < partial_fpf < 1:
        raise ReaderError(f"--partial-fpf is {partial_fpf:g}. Give a fraction between 0 and 1.")
    changes |= {"readers": readers, "reference": reference}
    changes |= {"positive_from": positive_from, "partial_fpf": partial_fpf}
    check_folder(Path(out))
    data = (
        source
        if isinstance(source, StudyData)
        else load_data(source, truth=truth, progress=progress)
    )
    data = without_readers(data, [without] if isinstance(without, str) else without)
    data = data if algorithm is None else with_algorithm(data, algorithm)
    data = _with_changes(data, {name: v for name, v in changes.items() if v is not None})
    if positive_from is not None and not is_roc(rows_of(data, TaskOutcome.RATINGS)).any():
        raise ReaderError(
            "--positive-from needs ratings of cases whose truth is known, and there are none here. "
            "Leave it out."
        )
    return _report(data, Path(out), progress)


def run_analyses(data: StudyData, *, progress: Progress = no_progress) -> list[Section]:
    """Every section, each with a key of its own, without drawing or writing anything."""
    return [section for family in _families(data, progress) for section in family]


def _families(data: StudyData, progress: Progress) -> list[list[Section]]:
    """The sections of each analysis, and last those on readers and deviations."""
    families = []
    steps = analyses()
    for done, analyse in enumerate(steps):
        progress("Analysing", done, len(steps))
        families.append(analyse(data))
    sections = [section for family in families for section in family]
    flags = [flag for section in sections for flag in section.flags]
    closing = [readers_section(data, flags), deviations_section(data)]
    taken = {section.key for section in closing}
    for section in sections:
        wanted, number = section.key, 1
        while section.key in taken:
            number += 1
            section.key = f"{wanted} {number}"
        taken.add(section.key)
    progress("Analysing", len(steps), len(steps))
    return [*families, closing]


def _report(data: StudyData, folder: Path, progress: Progress) -> Report:
    families = _families(data, progress)
    sections = [section for family in families for section in family]
    page, text = first_page(data, families), methods(data, sections)
    layout = outline(page, sections)
    font = (data.protocol.get("display") or {}).get("font")
    drawn = draw_figures(layout, simulated=data.simulated, font=font, progress=progress)
    serious = warnings(data, sections)
    cautions = [*serious, *minor_warnings(data, sections)]
    cautions += dict.fromkeys(each.note for each in drawn.values() if each.note)
    front = Front(
        title=data.name,
        description=str(data.protocol.get("description") or ""),
        simulated=data.simulated,
        facts=study_facts(data, sections),
        warnings=first_page_warnings(serious),
        page=page,
        methods=text.parts,
        references=text.references,
    )
    results = _results(data, page, sections, cautions)
    results |= {"methods": text.paragraphs, "references": list(text.references)}
    path = write_report(folder, front, layout, drawn, results)
    table = text_table(page.table) if page.table else None
    return Report(path, page.sentences, results, tuple(cautions), table)


def _checked_margins(**margins: float | None) -> dict[str, Any]:
    given = {name: value for name, value in margins.items() if value is not None}
    for name, value in given.items():
        if name == "margin" and not 0 < value < 1:
            raise ReaderError(
                f"--margin is {value:g}. Give a proportion between 0 and 1: 0.1 for 10 percentage "
                "points."
            )
        if not 0 < value < float("inf"):
            raise ReaderError(f"--{name.replace('_', '-')} is {value:g}. Give a number above 0.")
    return given


def _with_changes(planned: StudyData, changes: Mapping[str, Any]) -> StudyData:
    """The data under the changed settings, with a note of each departure from a protocol."""
    data = planned.with_settings(**changes)
    if not planned.protocol:
        return data
    notes = [
        f"The {words} of {changes[name]:g} was set at the time of analysis; the protocol "
        f"specifies {'none' if before is None else format(before, 'g')}."
        for name, words in _PLANNED_NUMBERS.items()
        if name in changes and (before := getattr(planned.settings, name)) != changes[name]
    ]
    if data.scope != planned.scope:
        notes.append(
            f"Conclusions for {wording.scope_name(data.scope)} were chosen at the time of "
            "analysis; the protocol specifies conclusions for "
            f"{wording.scope_name(planned.scope)}."
        )
    if data.reference != planned.reference:
        notes.append(
            f'The reference "{data.reference}" was chosen at the time of analysis; the protocol '
            f'specifies "{planned.reference}".'
        )
    return replace(data, notes=(*data.notes, *notes))


def _results(
    data: StudyData, page: FirstPage, sections: Sequence[Section], cautions: Sequence[str]
) -> dict[str, Any]:
    results = {
        "format": RESULTS_FORMAT,
        "name": data.name,
        "software": f"reader {__version__}",
        "simulated": data.simulated,
        "finished": not unfinished(data) if len(data.frames["sessions"]) else None,
        "ratio_basis": data.ratio_basis if data.ratio_basis and ratio_basis(data) else None,
        "settings": asdict(data.settings),
        "scope": data.scope,
        "reference": data.reference,
        "left_out": data.info.get("left_out", []),
        "summary": page.sentences,
        "cautions": list(cautions),
        "sections": {
            each.key: {"title": each.title, "headlines": each.headlines, "notes": each.notes}
            | {"warnings": each.warnings}
            | each.results
            for each in sections
        },
    }
    return {key: plain(value) for key, value in results.items()}
