"""The peak memory of the process that directs a run, with 20,000 small images and with 2,000.

The images are PNG files of 16 × 16 pixels in one folder, and two workers do the jobs. The table is
written to a file and printed as JSON. A rerun finds every result in place. For `advise` a cut-off
that no ratio meets ends each search at its first trial, which keeps the workers' share short.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import imagecodecs
import numpy as np

from tests.benchmarks.harness import Figure

SIZES = (2_000, 20_000)
# A child's ru_maxrss starts from its parent's, and VmHWM does not.
_MEASURED = """
import atexit, re, sys, time
start = time.perf_counter()
def report():
    peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
    print(f"\\n{int(peak) / 1024} {time.perf_counter() - start}", file=sys.stderr)
atexit.register(report)
"""
_MEASURE = "from reader.cli.app import main; main()"
_ADVISE = """
from dataclasses import replace
from reader.analysis.measures import criterion
from tests.analysis.measures.criteria import psnr_criterion
chosen = replace(psnr_criterion(300, modality="", codec="jpegls"), tested_ratios=(2, 2))
criterion.study_criterion = lambda *_, **__: chosen
from reader.cli.app import main; main()
"""


def write_archive(folder, count):
    folder.mkdir()
    for number in range(count):
        pixels = np.full((16, 16), number % 256, np.uint8)
        (folder / f"{number}.png").write_bytes(imagecodecs.png_encode(pixels))


def cost(program, *arguments):
    command = [sys.executable, "-c", _MEASURED + program, *map(str, arguments)]
    done = subprocess.run(
        [*command, "--json", "--workers", "2"], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    )
    assert done.returncode == 0, done.stderr.decode()[-2000:]
    return tuple(map(float, done.stderr.split()[-2:]))


def run():
    costs = {"measure": [], "measure, rerun": [], "advise": []}
    for count in SIZES:
        with tempfile.TemporaryDirectory() as name:
            images, table = Path(name, "images"), Path(name, "table.csv")
            write_archive(images, count)
            for title in ("measure", "measure, rerun"):
                options = ("--measures", "psnr", "--csv", table)
                costs[title].append(cost(_MEASURE, "measure", images, images, *options))
            costs["advise"].append(cost(_ADVISE, "advise", images, "--study", name, "--csv", table))
            assert len(table.read_bytes().splitlines()) == count + 1
    for title, (few, many) in costs.items():
        yield Figure(title, many[0], "2,000 images", few[0], "MB", at_most=1.1)
    first, again = costs["measure"][1][1], costs["measure, rerun"][1][1]
    yield Figure("measure, rerun of 20,000 pairs", again, "first run", first)
