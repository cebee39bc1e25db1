"""Where each paragraph, table and figure of a report goes, with its number and file name."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from reader.analysis.first_page import FirstPage
from reader.analysis.report.folder import unique_stem
from reader.analysis.section import Figure, Section, Table

Content = str | Figure | Table


@dataclass(frozen=True)
class ReportItem:
    """A paragraph; or a table or figure with its number ("2", "A1") and its files' stem."""

    content: Content
    number: str = ""
    stem: str = ""


@dataclass(frozen=True)
class Chapter:
    """A section's part of the results, or of the appendices.

    Attributes:
        opens: whether the section's headlines and notes are printed here.
        on_first_page: the section's tables and figures that the first page has taken.
        appendix: the number of the appendix that holds the rest of the section.
    """

    section: Section
    number: str
    items: Sequence[ReportItem]
    opens: bool = True
    on_first_page: Sequence[ReportItem] = ()
    appendix: str = ""


@dataclass(frozen=True)
class Outline:
    """A report in reading order."""

    first_page: Sequence[ReportItem]
    results: Sequence[Chapter]
    appendices: Sequence[Chapter]

    def items(self) -> Iterator[ReportItem]:
        """Everything that is printed or linked to, once."""
        yield from self.first_page
        for chapter in (*self.results, *self.appendices):
            yield from chapter.items


def outline(page: FirstPage, sections: Sequence[Section]) -> Outline:
    """Number the first page, then the results, then the appendices."""
    contents = [_contents(section) for section in sections]
    stems = _stems(sections, contents)
    counts: Counter[tuple[str, type]] = Counter()

    def numbered(content: Content, series: str = "") -> ReportItem:
        if isinstance(content, str):
            return ReportItem(content)
        if isinstance(content, Table) and not content.in_report:
            return ReportItem(content, stem=stems[id(content)])
        counts[series, type(content)] += 1
        return ReportItem(content, f"{series}{counts[series, type(content)]}", stems[id(content)])

    leading = {id(each): numbered(each) for each in (page.table, page.figure) if each is not None}
    results: list[Chapter] = []
    appendices: list[Chapter] = []
    for section, own in zip(sections, contents, strict=True):
        taken = [leading[id(each)] for each in own if id(each) in leading]
        rest = [each for each in own if id(each) not in leading]
        folded = [each for each in rest if section.appendix or _is_folded(each)]
        letter = ""
        if folded or section.appendix:
            letter = _letters(len(appendices))
            items = [numbered(each, letter) for each in folded]
            appendices.append(Chapter(section, letter, items, opens=section.appendix))
        if not section.appendix:
            items = [numbered(each) for each in rest if not _is_folded(each)]
            number = str(len(results) + 1)
            results.append(Chapter(section, number, items, on_first_page=taken, appendix=letter))
    return Outline(list(leading.values()), results, appendices)


def _contents(section: Section) -> list[Content]:
    """The section's body, after whatever of its key result is not in it."""
    result = section.key_result
    key: list[Content] = [each for each in (result.table, result.figure) if each] if result else []
    return [*(each for each in key if all(each is not own for own in section.body)), *section.body]


def _stems(sections: Sequence[Section], contents: Sequence[Sequence[Content]]) -> dict[int, str]:
    taken: dict[type, set[str]] = {Figure: set(), Table: set()}
    return {
        id(each): unique_stem(f"{section.key}-{each.name}", taken[type(each)])
        for section, own in zip(sections, contents, strict=True)
        for each in own
        if not isinstance(each, str)
    }


def _is_folded(content: Content) -> bool:
    if isinstance(content, str):
        return False
    return content.appendix or (isinstance(content, Table) and not content.in_report)


def _letters(index: int) -> str:
    """A to Z, then AA, AB and so on."""
    rest, last = divmod(index, 26)
    return (_letters(rest - 1) if rest else "") + chr(ord("A") + last)
