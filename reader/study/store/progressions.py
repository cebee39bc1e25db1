"""The frames of a transmitted version, and the stream that they were decoded from."""

from reader.study.store.chunks import ChunkReader
from reader.study.store.frames import Frames, hold_frames
from reader.study.store.layout import StudyPaths
from reader.study.store.manifest import StoredView, StudyImage

NOTHING_YET = 128
"""The grey level of a frame before anything can be decoded, under every codec alike."""


def last_frame(image: StudyImage) -> int:
    """That of a case's longest transmission. All end there, so the end tells no version."""
    return max(each.progression.frames for each in image.versions.values() if each.progression)


def read_stream(layout: StudyPaths, image: StudyImage, version: str) -> bytes:
    """A transmitted version's whole stream. Raises ``StimulusError`` if it fails its hash."""
    return ChunkReader(layout, image.progression(version).stream)[0].tobytes()


def hold_progression(layout: StudyPaths, image: StudyImage, version: str) -> Frames:
    """A transmission in memory, after a time that does not tell which.

    Its ``values`` are grey levels, and index 0 is frame 1.
    Raises ``StimulusError`` if a file fails its hash.
    """
    as_series = {
        name: each.model_copy(update={"sha256": name, "views": (view,)})
        for name, each in image.versions.items()
        if each.progression
        for view in [
            StoredView(
                rows=image.rows,
                columns=image.columns,
                grey_steps=image.grey_steps,
                chunks=each.progression.chunks,
            )
        ]
    }
    ((frames,),) = hold_frames(layout, image.model_copy(update={"versions": as_series}), [version])
    return frames
