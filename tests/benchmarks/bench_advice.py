"""Advice on real series by a PSNR cut-off, from listing the files to the finished table.

Figures are processor time for each slice, on one core. The baseline is one bare OpenJPEG encode and
decode of each slice at the advised ratio (pylibjpeg-openjpeg). Each is the lesser of two runs.
"""

import tempfile
import time
from functools import partial
from pathlib import Path

from reader.images.read import read_image
from tests.analysis.measures.criteria import advised, psnr_criterion
from tests.benchmarks.bench_codecs import bare_openjpeg
from tests.benchmarks.harness import Figure, best_of
from tests.support import shared

SERIES = {
    "CT, 16 slices": ("chest_ct_lidc_0001_nodule", psnr_criterion(45, window="lung")),
    "CT, 30 slices": ("chest_ct_lungdx_A0002", psnr_criterion(42, window="lung")),
    "MR, 47 slices": ("mr_t1_sarcoma", psnr_criterion(42, modality="MR")),
    "PET, 60 slices": ("pet_128", psnr_criterion(50, modality="PT")),
}


def figure(title, folder, criterion, *, by_slice=False, repeats=2):
    found = []

    def advise():
        with tempfile.TemporaryDirectory() as name:
            found[:] = advised(folder, criterion, by_slice=by_slice, csv=Path(name, "a.csv")).images

    seconds = best_of(advise, repeats, time.process_time)
    bare = [partial(bare_openjpeg, read_image(folder / each.file), each.ratio) for each in found]
    baseline = best_of(lambda: [each() for each in bare], repeats, time.process_time)
    each = 1000 / len(found)
    goal = None if by_slice else 3
    return Figure(title, seconds * each, "OpenJPEG", baseline * each, "ms", at_most=goal)


def run():
    series = {title: (shared(f"images/series/{name}"), c) for title, (name, c) in SERIES.items()}
    folder, criterion = series["PET, 60 slices"]
    advised(next(folder.glob("*.dcm")), criterion)  # Loads the libraries.
    for title, arguments in series.items():
        yield figure(title, *arguments)
    title = "CT, 30 slices"
    yield figure(f"{title}, a ratio for each (`--by-slice`)", *series[title], by_slice=True)
