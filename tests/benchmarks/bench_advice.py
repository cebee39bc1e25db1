"""Advice on real series by a PSNR cut-off, from listing the files to the finished table.

Figures are processor time for each slice, on one core. The baseline is one bare OpenJPEG encode and
decode of each slice at the advised ratio (pylibjpeg-openjpeg). Each is the lesser of two runs.
The brute-force search tries every slice at every 0.1, from 1 below the advised ratio.
"""

import tempfile
import time
from functools import partial
from pathlib import Path

from reader.images.read import read_image
from tests.analysis.measures.criteria import advised, brute_force, psnr_criterion
from tests.benchmarks.bench_codecs import bare_openjpeg
from tests.benchmarks.harness import Figure, best_of
from tests.support import shared

SERIES = {
    "CT, 16 slices of 512 × 512": ("chest_ct_lidc_0001_nodule", psnr_criterion(45, window="lung")),
    "CT, 30 slices of 512 × 512": ("chest_ct_lungdx_A0002", psnr_criterion(42, window="lung")),
    "MR, 47 slices of 121 × 138": ("mr_t1_sarcoma", psnr_criterion(42, modality="MR")),
    "PET, 60 slices of 128 × 128": ("pet_128", psnr_criterion(50, modality="PT")),
}


def figures(title, folder, criterion, *, by_slice=False):
    found = []

    def advise():
        with tempfile.TemporaryDirectory() as name:
            found[:] = advised(folder, criterion, by_slice=by_slice, csv=Path(name, "a.csv")).images

    seconds = best_of(advise, 2, time.process_time)
    images = [(read_image(folder / each.file), each.ratio) for each in found]
    bare = [partial(bare_openjpeg, *each) for each in images]
    baseline = best_of(lambda: [each() for each in bare], 2, time.process_time)
    share, goal = 1000 / len(found), None if by_slice else 3
    yield Figure(title, seconds * share, "OpenJPEG", baseline * share, "ms", at_most=goal)
    if not by_slice:
        ratio = found[0].ratio
        exact = brute_force([image for image, _ in images], criterion, start=ratio - 1)
        yield Figure(f"{title}: ratio", ratio, "brute force", exact, ": 1", at_least=1, at_most=1)


def run():
    series = {title: (shared(f"images/series/{name}"), c) for title, (name, c) in SERIES.items()}
    folder, criterion = series["PET, 60 slices of 128 × 128"]
    advised(next(folder.glob("*.dcm")), criterion)  # Loads the libraries.
    for title, arguments in series.items():
        yield from figures(title, *arguments)
    title = "CT, 30 slices of 512 × 512"
    yield from figures(f"{title}, with `--by-slice`", *series[title], by_slice=True)
