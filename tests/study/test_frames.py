import json

import numpy as np
import pytest

from reader.study.store import frames as frames_module
from reader.study.store.chunks import ChunkReader, write_chunks
from reader.study.store.frames import hold_frames
from reader.study.store.layout import StudyPaths
from reader.study.store.stimuli import StimulusError
from tests.stacks import Stack, with_stacks
from tests.studies import small_study


def volume(version):
    top = 4096 if version == "original" else 4
    return np.random.default_rng(top).integers(0, top, (37, 20, 24)).astype(np.uint16)


@pytest.fixture
def study(tmp_path):
    def stacks(image, version):
        return [Stack(volume(version), "T1"), Stack(volume(version)[:3, :9], "T2")]

    return with_stacks(small_study(tmp_path), stacks)


@pytest.mark.parametrize(
    ("dtype", "shape"),
    [("uint8", (5, 7)), ("uint8", (5, 7, 3)), ("uint16", (6, 1)), ("int16", (1, 9))],
)
def test_chunks_give_back_every_value(tmp_path, dtype, shape):
    limits, layout = np.iinfo(dtype), StudyPaths(tmp_path)
    frames = np.random.default_rng(0).integers(limits.min, limits.max + 1, (35, *shape), dtype)
    back = [f for chunk in write_chunks(layout, list(frames)) for f in ChunkReader(layout, chunk)]
    assert back[0].dtype == dtype
    assert np.array_equal(back, frames)


def test_frames_come_back_in_order_and_windowed(study):
    (held,) = study.hold("chest-001", ["original"])
    for frames in (study.frames("chest-001", "original"), held[0]):
        assert np.array_equal([frames.values(n) for n in range(len(frames))], volume("original"))
        expected = np.floor(volume("original")[20] / 4095 * 255 + 0.5)
        assert np.array_equal(frames.grey_levels(20), expected)
    assert study.frames("chest-001", "original", 1).values(2).shape == (9, 24)
    assert study.manifest.format == 2


def test_a_range_of_slices_is_held_without_reading_the_rest(study):
    chunks = study.images["chest-001"].versions["original"].views[0].chunks
    study.layout.chunk(chunks[2].sha256).unlink()
    ((frames, _),) = study.hold("chest-001", ["original"], (15, 20))
    study.layout.chunk(chunks[1].sha256).unlink()
    assert np.array_equal([frames.values(n) for n in range(20)], volume("original")[:20])


def test_a_changed_chunk_is_refused(study):
    chunk = study.images["chest-001"].versions["original"].views[0].chunks[1]
    path = study.layout.chunk(chunk.sha256)
    path.write_bytes(path.read_bytes()[:-1] + b"?")
    with pytest.raises(StimulusError, match="has changed"):
        study.frames("chest-001", "original").values(16)


def test_a_version_that_is_quick_to_read_is_held_as_long_as_a_slow_one(study, monkeypatch):
    clock = [0.0]

    def wait(seconds):
        clock[0] += seconds

    def slow_disk(layout, chunk):
        wait(chunk.size / 1e4)
        return ChunkReader(layout, chunk)

    monkeypatch.setattr(frames_module, "ChunkReader", slow_disk)
    image, taken = study.images["chest-001"], []
    for version in image.versions:
        clock[0] = 0.0
        hold_frames(study.layout, image, [version], now=lambda: clock[0], wait=wait)
        taken.append(clock[0])
    assert taken == pytest.approx([taken[0]] * len(taken))


def test_single_images_stay_in_format_1_and_read_as_one_frame(tmp_path):
    study = small_study(tmp_path)
    text = (study.path / "study.json").read_text()
    assert json.loads(text)["format"] == 1
    assert '"views"' not in text
    frames = study.frames("chest-001", "original")
    assert len(frames) == 1
    assert np.array_equal(frames.mapping(0).apply(frames.values(0)), frames.grey_levels(0))
