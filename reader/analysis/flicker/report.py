"""The flicker tasks' sections, with one key result for them all."""

from reader.analysis.data import StudyData
from reader.analysis.flicker import blur, pairs, unordered
from reader.analysis.flicker.key_result import key_result
from reader.analysis.section import Section


def analyse(data: StudyData) -> list[Section]:
    """A section for each pair or matching task and image set."""
    analysed = pairs.sections(data) + blur.sections(data)
    sections = [section for section, _ in analysed]
    if findings := [each for _, found in analysed for each in found]:
        curves = next(
            (x.figures["thresholds"] for x in sections if "thresholds" in x.figures), None
        )
        sections[0].key_result = key_result(findings, curves)
    versions = unordered.sections(data)
    # The family offers the first page one result.
    for section in versions[not findings :]:
        section.key_result = None
    return sections + versions
