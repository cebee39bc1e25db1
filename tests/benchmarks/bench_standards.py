"""Scoring marks against the personal, consensus and lesion-table standards; processor time.

Every reader reads each image as the original and at two levels. Images have up to two lesions,
which readers mark with a small error; one reading in ten has a false positive too.
"""

import tempfile
import time
from functools import partial
from pathlib import Path
from random import Random

from reader.study.export.tables import framed
from reader.study.standards.tables import standard_frames
from reader.study.store.folder import Study
from reader.study.store.manifest import Lesion
from tests.benchmarks.harness import Figure, best_of
from tests.films import marking_study


def _enlarged(small, images, readers):
    rng, manifest = Random(0), small.manifest
    lesions = [Lesion(x=20, y=20), Lesion(x=26, y=20)]
    many = [
        manifest.images[0].model_copy(update={"id": f"i{n}", "lesions": tuple(lesions[: n % 3])})
        for n in range(images)
    ]
    members = [manifest.members[0].model_copy(update={"reader": f"R{n}"}) for n in range(readers)]
    responses, marks = [], []
    for member in members:
        for trial, image in enumerate(many):
            for session, codec in enumerate(("original", "jpeg", "jpeg2000")):
                row = {"reader": member.reader, "session": session, "trial": trial, "cell": 1}
                row |= {"kind": "marking", "task": "marking", "image": image.id, "codec": codec}
                responses.append(row)
                places = [(x.x + rng.uniform(-2, 2), x.y) for x in image.lesions]
                places += [(70, 70)] * (rng.random() < 0.1)
                marks += [row | {"x": x, "y": y, "radius": 0} for x, y in places]
    study = Study(small.path, manifest.changed(images=many, members=members))
    return study, {"responses": framed("responses", responses), "marks": framed("marks", marks)}


def run():
    with tempfile.TemporaryDirectory() as folder:
        small = marking_study(Path(folder))

        def seconds(images, readers, repeats):
            work = partial(standard_frames, *_enlarged(small, images, readers))
            return best_of(work, repeats, time.process_time)

        full = seconds(1000, 50, 1)
        name = "Reference standards, 1,000 images × 50 readers"
        yield Figure(name, full, "a tenth of the images", seconds(100, 50, 3), at_most=14)
        yield Figure(name, full, "a tenth of the readers", seconds(1000, 5, 3), at_most=14)
