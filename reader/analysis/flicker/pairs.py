"""The analysis of the three tasks that compare a test image with its original."""

from reader.analysis.data import AnalysisSettings, StudyData
from reader.analysis.flicker import threshold_report
from reader.analysis.flicker.agreement_report import add_agreement
from reader.analysis.flicker.blocks import Block, blocks
from reader.analysis.flicker.flags import control_flags, easy_flags
from reader.analysis.flicker.level_report import add_levels, add_readers
from reader.analysis.flicker.verdict import highest_like_controls, verdict
from reader.analysis.flicker.versus import add_comparisons, compare_levels
from reader.analysis.flicker.words import RESPONSES
from reader.analysis.section import Section
from reader.tasks.declarations import Outcome

_ADAPTIVE_NOTE = (
    "Levels were chosen adaptively, so each reader answered mostly near their own threshold, and "
    "proportions pooled over readers would be biased. The thresholds are fitted reader by reader "
    "and hold. Pooled proportions, tests and non-inferiority at each level, readers' ranges, "
    "kappa and each image's threshold do not apply and are left out."
)
_NO_CONTROLS_NOTE = (
    "There are no original-original controls, so how often readers fault an unaltered image was "
    "not measured. The fits estimate it from the mildest levels, readers' ranges take it as 5 %, "
    "and levels are compared with a faultless 100 %, which is stricter than controls would be."
)


def analyse(data: StudyData) -> list[Section]:
    """A section for each pair task and image set."""
    return [
        _section(block, data.settings)
        for task in data.tasks(Outcome.DISCRIMINATION)
        for block in blocks(data, task, task.responses["response"] == RESPONSES[task.kind][0])
    ]


def _section(block: Block, settings: AnalysisSettings) -> Section:
    alpha, adaptive = settings.alpha, block.adaptive
    section = Section(block.key, block.title, notes=block.cautions())
    if adaptive:
        section.notes.append(_ADAPTIVE_NOTE)
    elif not block.controls and not block.forced_choice:
        section.notes.append(_NO_CONTROLS_NOTE)
    fits = {each.name: threshold_report.fit_series(block, each, alpha) for each in block.series}
    tests = compare_levels(block, settings) if block.series and not adaptive else None
    treatments = {}
    for series in block.series:
        fit = fits[series.name]
        section.headlines.append(verdict(block, series, fit, tests, alpha))
        alike = highest_like_controls(block, series, fit, tests, alpha)
        treatments[series.name] = {
            "threshold": threshold_report.threshold_result(fit),
            "highest_like_controls": alike.position if alike else None,
        }
    section.results = {"kind": block.task.kind, "adaptive": adaptive, "treatments": treatments}
    fitted = [(series, fit) for series in block.series if (fit := fits[series.name])]
    threshold_report.add_thresholds(section, block, fitted, alpha)
    add_levels(section, block, alpha)
    if tests is not None:
        add_comparisons(section, block, settings, tests)
    add_readers(section, block, fits, alpha)
    if tests is not None and not block.forced_choice:
        add_agreement(section, block, alpha)
    section.flags = control_flags(block) + easy_flags(block)
    return section
