"""A family's findings as one table, one figure and a few sentences for the first page."""

from collections.abc import Sequence

from reader.analysis.comparison.plots import difference_figure
from reader.analysis.comparison.sentences import Finding, sentences
from reader.analysis.comparison.tables import key_rows, key_table
from reader.analysis.section import KeyResult

_MOST_SENTENCES = 3


def key_result(findings: Sequence[Finding]) -> KeyResult:
    """From findings that have the same measures, in the same unit."""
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
