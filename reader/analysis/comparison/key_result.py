"""A family's findings as one table, one figure and a few sentences for the first page."""

from collections.abc import Sequence

from reader.analysis.comparison.plots import difference_figure
from reader.analysis.comparison.sentences import SectionFinding, labelled, sentences
from reader.analysis.comparison.tables import key_rows, key_table
from reader.analysis.section import KeyResult, Section

_MOST_SENTENCES = 3


def add_key_result(answers: Sequence[tuple[Section, SectionFinding]]) -> None:
    """Give the first section the key result of findings that have the same measures.

    The first page gathers the warnings too, so one that is not true of all says whose it is.
    """
    if not answers:
        return
    # What is a warning beside one verdict is only a note beside another, but is true of both.
    common = set.intersection(*({*section.warnings, *section.notes} for section, _ in answers))
    for section, finding in answers:
        section.warnings = [
            each if each in common else labelled(finding.label, each) for each in section.warnings
        ]
    answers[0][0].key_result = _key_result([finding for _, finding in answers])


def _key_result(findings: Sequence[SectionFinding]) -> KeyResult:
    compared = [finding for finding in findings if finding.compared]
    table, figure = findings[0].table, findings[0].figure
    if compared:
        rows = key_rows(compared)
        table, figure = key_table(compared), compared[0].figure
        if figure is None or sum(map(len, rows)) > 1:
            figure = difference_figure(compared, rows, name="summary")
    return KeyResult(
        table=table,
        figure=figure,
        sentences=tuple(sentences(findings)[:_MOST_SENTENCES]),
        tasks=tuple(dict.fromkeys(finding.task for finding in findings)),
    )
