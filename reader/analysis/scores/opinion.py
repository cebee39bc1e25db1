"""Opinion scores: their means, and visual grading."""

from dataclasses import replace

from reader.analysis.comparison import pairing
from reader.analysis.comparison.differences import Quantity
from reader.analysis.comparison.grid import CaseGrid
from reader.analysis.comparison.methods import few_changes
from reader.analysis.comparison.sentences import SectionFinding
from reader.analysis.data import StudyData
from reader.analysis.questions import scale_ends, settings_of
from reader.analysis.scores import means
from reader.analysis.scores.direction import checked_direction
from reader.analysis.scores.grading import add_distribution, add_grading
from reader.analysis.scores.variability import add_variability
from reader.analysis.section import Section


def fill_opinion(section: Section, data: StudyData, grid: CaseGrid, label: str) -> SectionFinding:
    """Mean opinion scores, their differences, the analysis of variance and visual grading."""
    scores, pairings = grid.array(grid.rows["value"]), pairing.pairings(grid)
    quantity = Quantity(
        name="mean score",
        margin=data.settings.margin_score,
        decimals=2,
        scale=scale_ends(data, grid.rows),
        legend="A higher score means a better image.",
    )
    if not settings_of(data, grid.rows):
        section.methods.append(
            "The opinion scale was assumed to extend from the lowest score given to the highest, "
            "and intervals were truncated to this range."
        )
    bars = add_distribution(section, data, grid, scores, pairings)
    finding = replace(
        means.add_means(section, data, grid, scores, quantity, pairings),
        label=label,
        figure=bars,
        measures=[means.compare_means(data, grid, scores, quantity, pairings)],
    )
    finding = checked_direction(section, data, finding, rule="a higher score means a better image")
    means.add_differences(
        section, finding, of_cases=few_changes(finding.measures, [scores], pairings)
    )
    means.add_analysis_of_variance(section, grid, scores, pairings, "opinion scores")
    means.add_reader_groups(section, data, finding, scores, pairings)
    add_grading(section, data, grid, scores)
    add_variability(section, grid, scores, name="score", alpha=data.settings.alpha)
    return finding
