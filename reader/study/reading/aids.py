"""The overlay that an aid draws on a slot."""

from reader.study.store.folder import Study
from reader.tasks.aid_findings import AidOutput
from reader.tasks.overlay import Overlay
from reader.tasks.trial import Slot


def overlay_of(study: Study, slot: Slot) -> Overlay | None:
    """None unless the slot's version is an aid's."""
    image = study.images[slot.image]
    stored = image.versions[slot.version].overlay
    return None if stored is None else AidOutput.model_validate(stored).overlay(image.geometry)
