"""The analyses, in the order of the report.

An analysis is a module with ``analyse(data: StudyData) -> list[Section]``. It returns an empty
list when the data holds nothing for it, so it should import slow libraries only past that point.
"""

from collections.abc import Callable
from importlib import import_module

from reader.analysis.data import StudyData
from reader.analysis.section import Section

Analysis = Callable[[StudyData], list[Section]]

ANALYSES: tuple[str, ...] = (
    "reader.analysis.flicker.report",
    "reader.analysis.detection.report",
    "reader.analysis.roc.report",
    "reader.analysis.roc.calls",
    "reader.analysis.roc.standalone",
    "reader.analysis.recognition.report",
    "reader.analysis.scores.report",
    "reader.analysis.aid.report",
    "reader.analysis.paired.report",
    "reader.analysis.choices.report",
    "reader.analysis.agreement.report",
    "reader.analysis.measures.report",
)


def analyses() -> list[Analysis]:
    """Each registered module's ``analyse`` function."""
    return [import_module(name).analyse for name in ANALYSES]
