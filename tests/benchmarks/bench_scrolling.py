"""Series of 300 slices of 512 x 512, fitted, under Xvfb at 2048 x 2560, drawing in software.

A step is timed from its event's arrival to the end of the flip, by the median of 30, each beside a
bare full-screen blit and flip. One row is at 1920 x 1080, where the fit is not a whole zoom. In the
spin 500 notches arrive per second. Cine runs for 20 s at 30 frames per second. The pace is one
flicker pair in five seconds, with a 0.4 s blank, scrolling meanwhile. Versions are compared by the
medians of 9 loads, in shuffled order, and of the toggles within the most uneven pair. The slices
are a phantom's, with noise; the versions are blurred, so that they expand at other speeds.
"""

import json
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from statistics import median

import numpy as np
from scipy import ndimage

from reader.simulation.phantoms import make_phantom
from tests.benchmarks.bench_kiosk import BLANK, SCREEN, spread
from tests.benchmarks.harness import Figure
from tests.kiosk.harness import Desktop
from tests.kiosk.studies import make_study
from tests.stacks import Stack, with_stacks

FREE = 'adjust_window = true\nwindow_presets = ["bone"]\nzoom = "fit"\n'
TASKS = {
    "Rating": f'{FREE}kind = "rating"\ncine_rate = 30',
    "Marking": f'{FREE}kind = "marking"\ncolumns = 1\nrows = 1\npages_between = 0',
    "Two linked series": f'{FREE}kind = "2afc"\nlayout = "side-by-side"',
}
FLICKER = 'kind = "same-different"\nzoom = 4\nadjust_window = true\ncontrols = '


@cache
def slices(blur):
    generator = np.random.default_rng(0)
    pixels = make_phantom(generator).hounsfield + 1100 + generator.normal(0, 12, (10, 512, 512))
    return ndimage.gaussian_filter(pixels, (0, blur, blur)).clip(0, 4095).astype(np.uint16)


def series_study(folder, task, count=300, ratios=(8,)):
    study = make_study(folder, task, count=1, ratios=ratios, more=BLANK)
    (image,) = study.images.values()

    def stacks(_, version):
        blur = (image.versions[version].ratio or 1) // 4
        return [Stack(np.tile(slices(blur), (count // 10, 1, 1)), window=(500, 1500))]

    return with_stacks(study, stacks)


def probe(desktop, name, study):
    command = [sys.executable, "-m", "tests.benchmarks.series_probe", name, str(study.path)]
    return json.loads(subprocess.check_output(command, env=desktop.env))


def step_figures(task, steps, *, goals=True):
    for name, times in steps.items():
        step, bare = (1000 * median(times[each]) for each in ("step", "bare"))
        goal = 3 if "drag" in name or "linked" in task else 2.5
        label = f"{task}: {name.lower()}"
        yield Figure(label, step, "blit and flip", bare, "ms", at_most=goal if goals else None)


def run():
    with tempfile.TemporaryDirectory() as scratch, Desktop(SCREEN) as desktop:
        folder = Path(scratch)
        studies = {name: series_study(folder / name, task) for name, task in TASKS.items()}
        steps = {name: probe(desktop, "steps", study) for name, study in studies.items()}
        for name, times in steps.items():
            yield from step_figures(name, times)
        with Desktop((1920, 1080)) as small:
            times = probe(small, "steps", studies["Rating"])
        yield from step_figures("Rating at 1920 × 1080", times, goals=False)

        lags = probe(desktop, "spin", studies["Rating"])
        first, last = (1000 * median(part) for part in (lags[:100], lags[-100:]))
        yield Figure("Spin: lag of the last 100 notches", last, "the first 100", first, "ms", 1.5)
        played = probe(desktop, "cine", studies["Rating"])
        late, frames = played["cine_late_frames"], played["cine_frames"]
        yield Figure("Cine: late frames", late, "all", frames, "frames", at_most=0.01)
        spent = 1000 * played["processor"]
        yield Figure("Cine: processor time for a frame", spent, "its period", 1000 / 30, "ms")

        pairs = series_study(folder / "pairs", f"{FLICKER}6", ratios=(4, 12))
        times = probe(desktop, "versions", pairs)
        yield spread("Load: the slowest version", times["load"])
        toggles = (
            spread("Toggle: the slower of a pair", each) for each in times["toggle"].values()
        )
        yield max(toggles, key=lambda figure: figure.ratio)
        overruns = probe(desktop, "pace", pairs)["overruns"]
        ready, count = overruns.count(0), len(overruns)
        yield Figure("Ready when the blank ends", ready, "all", count, "trials", at_least=0.99)
        peak = probe(desktop, "pace", series_study(folder / "long", f"{FLICKER}2", 600))["peak"]
        yield Figure("Peak memory, two versions of 600", peak, "the limit", 1500, "MB", at_most=1)
