"""Warnings about a study that can run, but perhaps should not as it stands."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from reader.study.build.sources import Source, StudyInputs
from reader.study.build.versions import MadeVersions
from reader.tasks.declarations import Outcome

_MOST_NAMED = 3


class StudyWarning(NamedTuple):
    """A sentence, and the images that it is about."""

    text: str
    sources: Sequence[Source] = ()

    def for_coordinator(self) -> str:
        """With file names."""
        return self._with([source.file_name for source in self.sources])

    def for_study(self) -> str:
        """With opaque ids, fit to be stored."""
        return self._with([source.id for source in self.sources])

    def _with(self, names: Sequence[str]) -> str:
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        return f"{self.text} ({'; '.join(names[:_MOST_NAMED])}{more})" if names else self.text


def design_warnings(inputs: StudyInputs) -> list[StudyWarning]:
    """All that the protocol and the headers give cause for."""
    return [*_about_images(inputs.sources), *_about_design(inputs)]


def pixel_warnings(sources: Sequence[Source], made: Sequence[MadeVersions]) -> list[StudyWarning]:
    """What reading and coding brought to light. Notes alike but for their figures are said once."""
    by_id = {source.id: source for source in sources}
    alike: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for part in sorted(made, key=lambda part: (part.image.id, list(part.image.versions))):
        notes = [("", note) for note in part.notes]
        for name, stimulus in part.image.versions.items():
            label = f" {stimulus.label or ''}".rstrip()
            notes += [(name if label in note else "", note) for note in stimulus.notes]
        for level, note in notes:
            alike[level, re.sub(r"-?\d[\d.,]*", "", note)].setdefault(part.image.id, note)
    return [
        StudyWarning(
            next(iter(texts.values())) + " Figures vary by image." * (len({*texts.values()}) > 1),
            [by_id[image] for image in texts],
        )
        for texts in alike.values()
    ]


def _about_images(sources: Sequence[Source]) -> Iterator[StudyWarning]:
    known = Counter(source.patient for source in sources)
    found = {
        "An original has already been through lossy compression, so the study would measure a "
        "second loss. Use images straight from the scanner.": [s for s in sources if s.info.lossy],
        "An image has burned-in annotation, which may name the patient and will be in the study "
        "folder. Mask it, or leave the image out.": [s for s in sources if s.info.burned_in],
        "An image has no patient id, so it counts as a patient of its own. If patients recur, "
        "give a `case_list`.": [
            s for s in sources if not s.info.patient_known and known[s.patient] == 1
        ],
        "Pixels are not square. Only film pages and measurements show the true shape; other "
        "tasks show pixel for pixel.": [
            s for s in sources if s.spacing and abs(s.spacing[0] / s.spacing[1] - 1) > 0.01
        ],
    }
    yield from (StudyWarning(text, affected) for text, affected in found.items() if affected)


def _about_design(inputs: StudyInputs) -> Iterator[StudyWarning]:
    protocol = inputs.protocol
    for task in protocol.tasks:
        read = [s for s in inputs.sources if s.image_set in protocol.sets_of(task)]

        yes_no = task.outcome == Outcome.DISCRIMINATION and not task.forced_choice
        if yes_no and not task.control_trials(1, 1):
            yield StudyWarning(
                f'The task "{task.title}" has no controls, so it cannot tell how often a reader '
                "reports a difference that is not there. Consider `controls = 1`."
            )
        if task.practice and task.practice_images is None:
            yield StudyWarning(
                f'Practice for "{task.title}" shows images that are read later. '
                "`practice_images` can name a set of others."
            )
        if task.needs_truth:
            unknown = [source for source in read if source.truth is None]
            text = "ROC analysis needs each image's truth. Give a `case_list` with a truth column."
            yield from [StudyWarning(text, unknown)] * bool(unknown)
    shown = {name for task in protocol.tasks for name in protocol.sets_shown_in(task)}
    for name in (name for name in protocol.images if name not in shown):
        yield StudyWarning(f'No task shows the image set "{name}".')
    for condition in (c for c in protocol.conditions if not protocol.sets_under(c)):
        yield StudyWarning(f'No task uses the condition "{condition.title}".')
