"""The analysis of the two-way tasks that compare a test image with its original."""

from reader.analysis.data import StudyData
from reader.analysis.flicker import threshold_report
from reader.analysis.flicker.agreement_report import add_agreement
from reader.analysis.flicker.blocks import Block, blocks
from reader.analysis.flicker.criterion import add_criterion
from reader.analysis.flicker.finding import CodecFinding, CodecFindings
from reader.analysis.flicker.flags import answer_warnings, control_flags, easy_flags, side_flags
from reader.analysis.flicker.level_report import add_levels, add_readers, reader_levels
from reader.analysis.flicker.lossless_report import add_verdicts, lossless_result
from reader.analysis.flicker.versus import add_comparisons
from reader.analysis.section import Section
from reader.tasks.declarations import TaskOutcome

_ADAPTIVE_NOTE = (
    "Levels were chosen adaptively, so each reader answered mostly near their own threshold, and "
    "proportions pooled over readers would be biased. The thresholds are fitted for each reader "
    "and remain valid. Tests of visually lossless levels, non-inferiority, pooled proportions, "
    "kappa and each image's threshold do not apply. To show that a level is visually lossless, "
    "read it in a fixed design."
)
_NO_CONTROLS_NOTE = (
    "There are no {controls}, so the false-positive rate for unaltered images was not measured, "
    "and no level can be tested against it. The fits estimate it from the mildest levels. To test "
    "for visually lossless levels, give the task one or more controls for each image."
)


def analyse(data: StudyData) -> list[Section]:
    """A section for each pair task and image set."""
    return [section for section, _ in sections(data)]


def sections(data: StudyData) -> list[tuple[Section, CodecFindings]]:
    """The same, each with what it found for the first page."""
    return [
        _section(block)
        for task in data.tasks(TaskOutcome.DISCRIMINATION)
        for block in blocks(data, task)
    ]


def _section(block: Block) -> tuple[Section, CodecFindings]:
    section = Section(block.key, block.title, notes=block.notes())
    if block.adaptive:
        section.notes.append(_ADAPTIVE_NOTE)
    elif not block.controls and not block.forced_choice:
        section.notes.append(_NO_CONTROLS_NOTE.format(controls=block.control_name))
    findings = [CodecFinding.of(block, series) for series in block.series]
    fits = {each.series.name: threshold_report.fit_of(each) for each in findings}
    section.results = {"kind": block.task.kind, "adaptive": block.adaptive, "scope": block.scope}
    section.results["treatments"] = {
        each.series.name: {
            "threshold": threshold_report.threshold_result(each, fits[each.series.name])
        }
        | lossless_result(each)
        for each in findings
    }
    found = [(x, threshold_report.threshold_text(x, fits[x.series.name])) for x in findings]
    add_verdicts(section, block, found)
    add_levels(section, block)
    fitted = [(series, fit) for series in block.series if (fit := fits[series.name])]
    threshold_report.add_thresholds(section, block, fitted)
    add_readers(section, findings, fits)
    if findings and not block.adaptive:
        add_criterion(section, block)
        add_comparisons(section, block, findings)
        if not block.forced_choice:
            add_agreement(section, block)
    section.body.append(reader_levels(block))
    section.flags = control_flags(block) + easy_flags(block) + side_flags(block)
    section.warnings += answer_warnings(block)
    return section, found
