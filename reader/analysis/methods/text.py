"""The methods text under its headings, and the sources that it cites."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from reader import __version__
from reader.analysis import wording
from reader.analysis.data import StudyData
from reader.analysis.methods.images import describe_images
from reader.analysis.methods.sessions import describe_sessions
from reader.analysis.methods.tasks import describe_tasks, task_references
from reader.analysis.references import OBUCHOWSKI_2012
from reader.analysis.section import Section

_PARAGRAPH_CHARACTERS = 700


@dataclass(frozen=True)
class Methods:
    """Paragraphs by heading, and references in alphabetical order."""

    parts: dict[str, list[str]] = field(default_factory=dict)
    references: Sequence[str] = ()

    @property
    def paragraphs(self) -> list[str]:
        """Every paragraph, without the headings."""
        return [paragraph for part in self.parts.values() for paragraph in part]


def methods(data: StudyData, sections: Sequence[Section]) -> Methods:
    """The images, then the reading, then the statistics. Nothing is said twice."""
    if data.responses.empty:
        return Methods()
    said = set[str]()
    parts = {
        "Images and conditions": describe_images(data),
        "Reading": [*describe_tasks(data), describe_sessions(data)],
        "Statistical analysis": [
            _scope(data),
            *_statistics([each for each in sections if not each.appendix], said),
            _closing(data),
        ],
        "Analyses in the appendices": _statistics(sections, said),
    }
    cited = {*task_references(data), *(line for each in sections for line in each.references)}
    if data.protocol.get("split_plot", 1) > 1:
        cited.add(OBUCHOWSKI_2012)
    return Methods(
        {title: [" ".join(each) for each in part if each] for title, part in parts.items() if part},
        sorted(cited, key=str.casefold),
    )


def _statistics(sections: Sequence[Section], said: set[str]) -> list[list[str]]:
    """Paragraphs of readable length, from the sentences not yet ``said``, to which it adds."""
    paragraphs: list[list[str]] = []
    for section in sections:
        new = [each for each in dict.fromkeys(section.methods) if each not in said]
        said.update(new)
        for index, sentence in enumerate(new):
            length = sum(map(len, paragraphs[-1])) if paragraphs else 0
            opens_topic = index == 0 and len(new) > 1
            if not paragraphs or opens_topic or length > _PARAGRAPH_CHARACTERS:
                paragraphs.append([])
            paragraphs[-1].append(sentence)
    return paragraphs


def _scope(data: StudyData) -> list[str]:
    if len(data.readers) == 1:
        return ["There was one reader, so all inference is for that reader, with patients random."]
    if data.responses["condition"].nunique() == 1:
        return [f"The significance level was {data.settings.alpha:g}."]
    chosen = "as specified" if data.settings.readers else "the default for this number of readers"
    return [
        "Comparisons were made for these readers (readers fixed, patients random) and for readers "
        f"in general (both random). Conclusions are for {wording.scope_name(data.scope)}, "
        f"{chosen}. The significance level was {data.settings.alpha:g}."
    ]


def _closing(data: StudyData) -> list[str]:
    left_out = data.info.get("left_out")
    return [
        f"The answers of {wording.readers(left_out, most=len(left_out))} were excluded."
        if left_out
        else "No reader was excluded.",
        f"The analysis used reader {__version__}, with the random seed {data.settings.seed}.",
    ]
