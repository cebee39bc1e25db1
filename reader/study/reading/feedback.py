"""The truth of a practice trial, for a task that gives feedback."""

from collections.abc import Sequence

from reader.study.standards.matching import Finding, Matcher, on_original
from reader.study.store.folder import Study
from reader.study.store.lesions import Lesion
from reader.tasks.aid_findings import AidFinding, outlined
from reader.tasks.machine import Geometry
from reader.tasks.marking import Mark
from reader.tasks.questions.feedback import Feedback
from reader.tasks.trial import Trial


def feedback_for(study: Study, trial: Trial) -> Feedback | None:
    """None for every trial that counts, and for practice without feedback."""
    if not (trial.practice and getattr(study.protocol.task(trial.task), "feedback", False)):
        return None
    slot = trial.slots[0]
    image = study.images[slot.image]
    original, shown, lesions = image.geometry, image.geometry_of(slot.version), image.lesions or ()
    matcher = Matcher.of(image, study.protocol.reference.match_mm)

    def hits(marks: Sequence[Mark]) -> int:
        places = (Finding(each.x, each.y, each.radius, each.view, each.frame) for each in marks)
        findings = [on_original(place, shown, original) for place in places]
        return sum(map(bool, matcher.match(findings, lesions)))

    outlines = outlined([_as_shown(lesion, original, shown) for lesion in lesions], shown)
    return Feedback(image.truth, None if image.lesions is None else len(lesions), outlines, hits)


def _as_shown(lesion: Lesion, original: Geometry, shown: Geometry) -> AidFinding:
    if shown == original:
        return AidFinding(**lesion.model_dump(exclude={"z_mm"}), from_mask=bool(lesion.boxes))
    reach = max(lesion.radius, lesion.half_width, lesion.half_height)
    ring = Finding(lesion.x, lesion.y, reach, lesion.view, lesion.frame)
    return AidFinding(**on_original(ring, original, shown)._asdict())
