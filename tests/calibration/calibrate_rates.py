"""Every codec at ten ratios on every shared radiograph and chest CT. Takes about ten minutes."""

import math
from functools import partial

import numpy as np

from reader.codecs.base import Context
from reader.codecs.misses import within_tolerance
from reader.codecs.ptsvq.condition import Ptsvq
from reader.codecs.registry import condition_type
from reader.images.read import read_image
from tests.support import shared

RATIOS = (5, 8, 11, 16, 21, 32, 45, 64, 90, 128)
CODECS = ("jpeg2000", "jpeg", "htj2k", "wtcq", "jpegls", "jpegxl")
COSMAN_RATES = (2.65, 2.19, 1.8, 1.34, 1.18, 0.55)


def measure(codec, paths):
    """Each case: file name, ratio asked, ratio achieved, mean squared error, is out of reach."""
    condition = condition_type(codec)(ratios=RATIOS, if_unreachable="nearest")
    for path in paths:
        image = read_image(path)
        for ratio, version in zip(RATIOS, condition.process_all(image, Context(16)), strict=True):
            achieved = 2 * image.pixels.size / version.stream_bytes
            beyond = any("cannot reach" in note for note in version.notes)
            yield path.name, ratio, achieved, version.details["mse"], beyond


def ptsvq_table(paths):
    training = [path for path in paths if path.name.startswith("COVID")]
    tests = [partial(read_image, path) for path in paths if path not in training]
    condition = Ptsvq(bpp=COSMAN_RATES)
    book = condition.train([partial(read_image, p) for p in training], tests, basis_bits=12, seed=1)
    context = Context(12, code_book=book)
    sizes = [[v.stream_bytes for v in condition.process_all(load(), context)] for load in tests]
    print(f"\nptsvq, trained on {len(training)} CT images and tested on {len(tests)} others:\n")
    print("| Asked (bpp) | Mean | Lowest | Highest |\n|---|---|---|---|")
    for asked, rates in zip(COSMAN_RATES, 8 * np.array(sizes).T / 512**2, strict=True):
        print(f"| {asked} | {rates.mean():.3f} | {rates.min():.2f} | {rates.max():.2f} |")


def run():
    ct = sorted(shared("images/chest_ct").iterdir())
    paths = sorted(shared("images/radiographs").iterdir()) + ct
    cases = {}
    print("| Codec | Cases | Within 2 % | Worst miss of those in reach | Out of reach |")
    print("|---|---|---|---|---|")
    for codec in CODECS:
        cases[codec] = rows = list(measure(codec, paths))
        misses = [achieved / ratio - 1 for _, ratio, achieved, _, beyond in rows if not beyond]
        met = sum(within_tolerance(achieved, ratio) for _, ratio, achieved, _, _ in rows)
        print(
            f"| {codec} | {len(rows)} | {met} | {max(misses, key=abs):+.2%} "
            f"| {len(rows) - len(misses)} |",
            flush=True,
        )
    print(
        "\n| Out of reach | Asked | Cases | Nearest ratios | First image |\n|---|---|---|---|---|"
    )
    for codec, rows in cases.items():
        for ratio in RATIOS:
            if beyond := [row for row in rows if row[4] and row[1] == ratio]:
                nearest = [row[2] for row in beyond]
                print(
                    f"| {codec} | {ratio}:1 | {len(beyond)} "
                    f"| {min(nearest):.1f} to {max(nearest):.1f} | {beyond[0][0]} |"
                )
    gains = [
        10 * math.log10(theirs[3] / ours[3])
        for ours, theirs in zip(cases["wtcq"], cases["jpeg2000"], strict=True)
        if ours[3] and theirs[3]
    ]
    print(
        f"\nPSNR of wtcq less that of jpeg2000, in {len(gains)} cases where neither is lossless: "
        f"lowest {min(gains):+.2f} dB, median {np.median(gains):+.2f} dB."
    )
    ptsvq_table(ct)
