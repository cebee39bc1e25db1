"""A report's first page: one table, one figure and at most five sentences."""

from collections.abc import Sequence
from dataclasses import dataclass

from reader.analysis.data import StudyData
from reader.analysis.section import Figure, KeyResult, Section, Table

MOST_SENTENCES = 5


@dataclass(frozen=True)
class FirstPage:
    """The main result. The page, the terminal and results.json all take it from here."""

    sentences: tuple[str, ...] = ()
    table: Table | None = None
    figure: Figure | None = None


def first_page(data: StudyData, families: Sequence[Sequence[Section]]) -> FirstPage:
    """The key result of the protocol's first task, and a sentence for each other family.

    ``families`` holds the sections of each analysis. Those in an appendix have no say.
    """
    place = {task.name: index for index, task in enumerate(data.tasks())}
    results = sorted(
        filter(None, map(_key_result, families)),
        key=lambda result: (
            min((place[name] for name in result.tasks if name in place), default=len(place)),
            not result.leads,
        ),
    )
    if not results:
        return FirstPage()
    lead, *others = results
    # Several families can withhold their verdicts for one reason.
    firsts = dict.fromkeys(result.sentences[0] for result in others if not result.descriptive)
    following = [each for each in firsts if each not in lead.sentences][: MOST_SENTENCES - 1]
    opening = lead.sentences[: MOST_SENTENCES - len(following)]
    spare = (result.sentences[0] for result in others if result.descriptive)
    return FirstPage((*opening, *following, *spare)[:MOST_SENTENCES], lead.table, lead.figure)


def _key_result(family: Sequence[Section]) -> KeyResult | None:
    """A family that offers none is represented by its first headline."""
    shown = [section for section in family if not section.appendix]
    offered = (section.key_result for section in shown)
    if found := next((result for result in offered if result and result.sentences), None):
        return found
    headline = next((line for section in shown for line in section.headlines), None)
    return KeyResult(None, None, (headline,)) if headline else None
