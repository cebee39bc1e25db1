"""Preparing and loading series that are made of the LIDC chest CT's 512 × 512 slices.

Times are CPU time, but for loading, where the reader's wait is the point. Memory is the peak of
what Python and NumPy allocate while the slices are made into chunks.
"""

import tempfile
import time
import tracemalloc
from pathlib import Path
from statistics import median

import numpy as np
import pydicom

from reader.core.progress import no_progress
from reader.protocol.load import load_protocol
from reader.study.build.prepare import build_study
from reader.study.build.series.make import make_cases
from reader.study.build.series.plan import case_plans
from reader.study.build.sources import gather
from reader.study.store.layout import StudyPaths
from tests.benchmarks.harness import Figure, best_of
from tests.scans import prepare_scans, write_scan_protocol
from tests.support import shared

_ORIGINALS_ONLY = {"conditions": [], "tasks": [{"kind": "rating"}]}
_LIDC = "images/series/chest_ct_lidc_0001_nodule"


def _lengthened(folder, count):
    """The slices over and over, each shifted so that no two chunks are the same."""
    (folder / "ct").mkdir(parents=True)
    slices = [pydicom.dcmread(path) for path in sorted(shared(_LIDC).glob("*.dcm"))]
    pixels = [each.pixel_array for each in slices]
    for number in range(count):
        each = slices[number % len(slices)]
        each.PixelData = np.roll(pixels[number % len(slices)], number, axis=0).tobytes()
        each.file_meta.TransferSyntaxUID = pydicom.uid.ExplicitVRLittleEndian
        each.ImagePositionPatient, each.SOPInstanceUID = [0, 0, -number], f"2.25.{number + 1}"
        each.save_as(folder / "ct" / f"{number}.dcm", implicit_vr=False, little_endian=True)
    return folder


def _inputs(folder):
    return gather(load_protocol(write_scan_protocol(folder, **_ORIGINALS_ONLY)), folder)


def _cpu(*functions):
    """The least time of each, in turns, since a busy machine slows the processor for a while."""
    rounds = [[best_of(each, 1, time.process_time) for each in functions] for _ in range(4)]
    return np.min(rounds, axis=0)


def _prepare(folder, inputs=None):
    with tempfile.TemporaryDirectory(dir=folder) as out:
        build_study(inputs or _inputs(folder), Path(out), workers=1)


def _megabytes(folder):
    plans = list(case_plans(_inputs(folder)))
    tracemalloc.start()
    make_cases(plans, StudyPaths(folder / "traced"), 1, no_progress)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _waits(study, versions):
    waits = {version: [] for version in versions}
    for version in versions * 7:
        start = time.perf_counter()
        study.hold("ct-001", [version])
        waits[version].append(time.perf_counter() - start)
    return [median(each) for each in waits.values()]


def run():
    with tempfile.TemporaryDirectory() as name:
        lidc = {"ct": {"path": str(shared(_LIDC)), "case": "series"}}
        conditions = [{"codec": "jpeg2000", "ratios": [8, 16]}]
        study = prepare_scans(Path(name), images=lidc, conditions=conditions).study
        for version in ("original", "jpeg2000 8:1", "jpeg2000 16:1"):
            (view,) = study.images["ct-001"].versions[version].views
            size, pixels = sum(c.size for c in view.chunks), view.frames * view.rows * view.columns
            yield Figure(f"On disk, {version}", size / 1e6, "pixels", pixels / 1e6, "M", at_most=1)

        short, long = (_lengthened(Path(name, str(count)), count) for count in (32, 320))
        files = sorted(long.glob("ct/*"))
        listed = _inputs(long)
        reading, version, whole, tenth = _cpu(
            lambda: [pydicom.dcmread(path).pixel_array.size for path in files],
            lambda: _prepare(long, listed),
            lambda: _prepare(long),
            lambda: _prepare(short),
        )
        yield Figure("An uncompressed version, 320 slices", version, "pydicom", reading, at_most=3)
        yield Figure("The same with the files' listing", whole, "pydicom", reading)
        yield Figure("Preparing 320 slices", whole, "32 slices", tenth, at_most=11)
        memory = _megabytes(long), _megabytes(short)
        yield Figure("Memory, 320 slices", memory[0], "32 slices", memory[1], "MB", at_most=1.2)

        conditions = [{"codec": "bit-planes", "planes": [9]}]
        study = prepare_scans(long, conditions=conditions).study
        plain, original = _waits(study, ["bit-planes 9 planes", "original"])
        yield Figure(
            "Loading a plain version", plain, "original", original, at_least=0.9, at_most=1.1
        )
