"""The report on opinion scores, rankings and measurements."""

from reader.analysis.comparison.grid import Grid
from reader.analysis.comparison.key_result import add_key_result
from reader.analysis.comparison.sections import new_section, numeric_rows, rows_of, split
from reader.analysis.comparison.sentences import Finding, headline
from reader.analysis.data import StudyData
from reader.analysis.roc.report import is_roc
from reader.analysis.scores.measurement import fill_measurement
from reader.analysis.scores.opinion import fill_opinion
from reader.analysis.scores.ranking import fill_ranking
from reader.analysis.section import Section
from reader.tasks.declarations import Outcome


def analyse(data: StudyData) -> list[Section]:
    """A section for each task, question and image set, and a key result for each question."""
    ratings = rows_of(data, Outcome.RATINGS)
    families = (
        (ratings[~is_roc(ratings)], "opinion", "Opinion scores", fill_opinion),
        (rows_of(data, Outcome.RANKS), "ranking", "Rankings", fill_ranking),
        (rows_of(data, Outcome.LENGTHS), "measurement", "Measurement", fill_measurement),
    )
    sections = []
    for responses, key, title, fill in families:
        questions: dict[tuple[str, str], list[tuple[Section, Finding]]] = {}
        for labels, rows in split(responses, "task", "question", "image_set"):
            section, label = new_section(key, title, labels), ", ".join(labels)
            task, question = rows[["task", "question"]].iloc[0]
            reason = f"No answer in {title.lower()} is a number, so there is nothing to analyse."
            finding = Finding(task=task, label=label, instead=reason)
            if len(rows := numeric_rows(section, rows)):
                grid = Grid.of(rows)
                section.body.append(f"The analysis covers {grid.size}.")
                section.notes += grid.notes()
                finding = fill(section, data, grid, label)
            section.headlines.append(headline(finding))
            questions.setdefault((task, question), []).append((section, finding))
        for asked in sorted(questions, key=lambda each: _position(data, *each)):
            add_key_result(questions[asked])
            sections += [section for section, _ in questions[asked]]
    return sections


def _position(data: StudyData, task: str, question: str) -> tuple[int, int]:
    """Where the protocol asks the question."""
    tasks = {each.name: each.settings.get("questions") or () for each in data.tasks()}
    names = [each.get("name") for each in tasks[task]]
    return list(tasks).index(task), names.index(question) if question in names else len(names)
