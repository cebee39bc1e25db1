"""Small marking studies, and readers who mark what they are told to."""

from reader.study.reading.sitting import Conduct, open_sitting
from reader.study.store.folder import Study
from reader.study.store.manifest import write_manifest
from reader.tasks.actions import AddMark, Confirm
from tests.studies import small_study

MARKING = {"kind": "marking", "columns": 2, "rows": 2, "pages_between": 0}


def marking_study(folder, *, task=None, spacing=None, **changes):
    """Four images of 96 pixels square, each read as the original and at 4:1."""
    defaults = {
        "tasks": [MARKING | (task or {})],
        "conditions": [{"codec": "jpeg2000", "ratios": [4]}],
        "sessions": {"count": 1},
    }
    study = small_study(folder, **defaults | changes)
    if spacing:
        shape = {"spacing": spacing, "aspect": spacing[0] / spacing[1]}
        images = [image.model_copy(update=shape) for image in study.manifest.images]
        write_manifest(study.path, study.manifest.changed(images=images))
    return Study.open(study.path)


def mark_session(study, reader, on_originals=None, on_others=None):
    """Read the next session. Marks are (x, y) or (x, y, radius), by image id."""
    with open_sitting(study, reader) as sitting:
        while sitting.trial is not None:
            machine = sitting.begin()
            for index, slot in enumerate(sitting.trial.slots):
                marks = on_originals if slot.version == "original" else on_others
                for mark in (marks or {}).get(slot.image, ()):
                    machine.act(AddMark(index, *mark))
            machine.act(Confirm())
            machine.act(Confirm())
            sitting.record(machine.answer, Conduct(seconds=5))
