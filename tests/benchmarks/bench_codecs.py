"""One stored stimulus from the 2500 × 2048 hand radiograph, once the original has been read.

That is the rate search, encoding, decoding, grey levels, hashes and both files. The baseline is one
bare OpenJPEG encode and decode at the same ratio (pylibjpeg-openjpeg). Each figure is the least
processor time of five runs, taken in turns, on one core.
"""

import tempfile
import time
from functools import partial
from pathlib import Path

import openjpeg

from reader.codecs.registry import condition_type
from reader.images.read import read_image
from reader.protocol.arms import arms_of
from reader.protocol.model import Protocol
from reader.study.build.sources import gather
from reader.study.build.versions import VersionJob, make_job_versions
from reader.study.store.layout import StudyPaths
from tests.benchmarks.harness import Figure, best_of
from tests.studies import PROTOCOL
from tests.support import shared

GOALS = {"jpeg2000": 1.2, "jpeg": 1.0, "htj2k": 1.0, "wtcq": 2.0}
RATIOS = (5, 16, 128)


def bare_openjpeg(image, ratio):
    # That binding counts its ratio against the bits stored.
    stored_ratio = ratio * image.bits_stored / image.bits_allocated
    stream = openjpeg.encode(
        image.pixels, bits_stored=image.bits_stored, compression_ratios=[stored_ratio]
    )
    return openjpeg.decode(stream)


def stored_stimulus(source, image, codec, ratio):
    with tempfile.TemporaryDirectory() as name:
        condition = condition_type(codec)(ratios=[ratio])
        make_job_versions(
            VersionJob(
                StudyPaths(Path(name)),
                source,
                None,
                condition,
                Path(),
                0,
                arms=arms_of([condition]),
            ),
            "",
            lambda: image,
        )


def run():
    path = shared("images/radiographs/hand_CR_J2K.dcm")
    protocol = Protocol.model_validate(PROTOCOL | {"images": {"hand": {"path": str(path)}}})
    (source,), image = gather(protocol, ".").sources, read_image(path)
    for ratio in RATIOS:
        work = [partial(bare_openjpeg, image, ratio)]
        work += [partial(stored_stimulus, source, image, codec, ratio) for codec in GOALS]
        turns = [[best_of(each, 1, time.process_time) for each in work] for _ in range(5)]
        baseline, *timings = map(min, zip(*turns, strict=True))
        for (codec, goal), seconds in zip(GOALS.items(), timings, strict=True):
            yield Figure(f"{codec} at {ratio}:1", seconds, "OpenJPEG", baseline, at_most=goal)
