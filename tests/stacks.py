"""Studies of format 2 made straight from arrays, for tests that need no series on disk."""

from dataclasses import dataclass

import numpy as np

from reader.images.grey import grey_mapping
from reader.images.image import Image
from reader.images.window import Window
from reader.study.store.chunks import write_chunks
from reader.study.store.folder import Study
from reader.study.store.manifest import StoredView, format_for, views_digest, write_manifest


@dataclass
class Stack:
    """Frames as (frames, rows, columns), with what a stored view says of them."""

    frames: np.ndarray
    name: str = ""
    spacing: tuple | None = (0.7, 0.7)
    gap: float | None = 2.0
    frame_rate: float | None = None
    window: tuple = (2048, 4096)


def stored_view(layout, stack):
    image = Image.from_array(stack.frames[0])
    mapping = grey_mapping(image, Window(center=stack.window[0], width=stack.window[1]))
    return StoredView(
        name=stack.name,
        rows=image.rows,
        columns=image.columns,
        samples=image.samples,
        bits_stored=image.bits_stored,
        signed=image.signed,
        spacing=stack.spacing,
        positions=stack.gap and tuple(-stack.gap * n for n in range(len(stack.frames))),
        frame_rate=stack.frame_rate,
        grey_steps=mapping.to_json(),
        chunks=write_chunks(layout, list(stack.frames)),
    )


def with_stacks(study, stacks_of):
    """The unread study again, with ``stacks_of(image id, version)``, a list of ``Stack``."""
    images = []
    for image in study.manifest.images:
        versions = {}
        for name, stimulus in image.versions.items():
            views = tuple(stored_view(study.layout, s) for s in stacks_of(image.id, name))
            hashes = dict.fromkeys(("sha256", "values_sha256"), views_digest(views))
            versions[name] = stimulus.model_copy(update={"views": views} | hashes)
        first = versions["original"].views[0]
        facts = {key: getattr(first, key) for key in ("rows", "columns", "spacing", "grey_steps")}
        images.append(image.model_copy(update=facts | {"versions": versions}))
    write_manifest(study.path, study.manifest.changed(images=images, format=format_for(images)))
    return Study.open(study.path)
