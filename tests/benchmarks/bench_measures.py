"""Quality metrics on 2048 x 2560 pixels of 12 bits (a smooth field with noise), on one core.

Times are processor times, the best of three, after compiling. The Moran baseline takes raw moments
from eight scipy.ndimage box filters. The predictor runs once, over three viewing distances; its
baseline is the time spent inside its own scipy.fft calls in that run, and its memory is the peak
of a fresh process.
"""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy import fft, ndimage
from skimage.metrics import structural_similarity

from reader.metrics.moran import moran_z_map
from reader.metrics.ssim import ssim
from reader.metrics.vdp import probability_map
from reader.metrics.viewing import Viewing
from tests.benchmarks.harness import Figure, best_of
from tests.metrics.oracles import box_filter_z, brute_force_z

SKIMAGE_SETTINGS = {
    "gaussian": {"gaussian_weights": True, "use_sample_covariance": False},
    "uniform": {},
}


def images():
    rng = np.random.default_rng(8)
    field = ndimage.zoom(rng.uniform(100, 3900, (40, 32)), 64, order=1)
    original = field + rng.normal(0, 15, field.shape)
    return original.astype(np.uint16), (original + rng.normal(0, 9, field.shape)).astype(np.uint16)


def seconds(function):
    return best_of(function, clock=time.process_time)


def predictor_costs():
    """Seconds in all, seconds in transforms, and peak megabytes. Run in a process of its own."""
    original, other = ((each >> 4).astype(np.uint8) for each in images())
    probability_map(original[:32, :32], other[:32, :32], Viewing())
    spent = []

    def timed(transform):
        def call(*arguments, **options):
            start = time.process_time()
            result = transform(*arguments, **options)
            spent.append(time.process_time() - start)
            return result

        return call

    for name in ("fft", "ifft", "rfft", "irfft"):
        setattr(fft, name, timed(getattr(fft, name)))
    total = best_of(lambda: probability_map(original, other, Viewing()), 1, time.process_time)
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return total, sum(spent), int(status["VmHWM"].split()[0]) / 1024


def ssim_figures(original, other, window):
    def ours():
        return ssim(original, other, peak=4095, window=window)

    def theirs():
        return structural_similarity(original, other, data_range=4095, **SKIMAGE_SETTINGS[window])

    error = abs(ours() - theirs())
    yield Figure(f"SSIM, {window}: error against scikit-image", error, "limit", 1e-6, "", at_most=1)
    yield Figure(f"SSIM, {window}", seconds(ours), "scikit-image", seconds(theirs), at_most=0.2)


def run():
    original, other = images()
    for window in SKIMAGE_SETTINGS:
        yield from ssim_figures(original, other, window)
    corner = moran_z_map(original)[:96, :96] - brute_force_z(original[:100, :100])[:96, :96]
    error = np.abs(corner).max()
    yield Figure("Moran map: error against brute force", error, "limit", 1e-9, "z", at_most=1)
    ours, boxes = seconds(lambda: moran_z_map(original)), seconds(lambda: box_filter_z(original))
    yield Figure("Moran map", ours, "box filters", boxes, at_most=0.2)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        total, transforms, megabytes = pool.submit(predictor_costs).result()
    yield Figure("Visual difference predictor", total, "its FFTs", transforms, at_most=1.5)
    yield Figure("Predictor's peak memory", megabytes, "limit", 2000, "MB", at_most=1)
