"""The kiosk under Xvfb at 2048 x 2560, drawing in software, with a 5-megapixel image.

A step is timed from its event's arrival to the end of the flip, by the median of 30, each beside a
bare full-screen blit and flip. A fitted image is resampled for the next zoom while the reader
looks; one row times a zoom that comes before any of that is done. The pace is blur matching (16
images a trial) with a 0.4 s blank, at one trial a second. Conditions are compared by the medians of
100 loads and of the toggles to each version, in shuffled order. The first screen is the best of 5
starts of `reader run`, to its first lit pixel. The 5,000 trials run through the real loop and
store, with small images and a screen in memory.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
from PIL import Image

from reader.simulation.phantoms import make_phantom
from tests.benchmarks.harness import Figure
from tests.kiosk.harness import Desktop, wait_until
from tests.kiosk.studies import make_study

SCREEN = (2048, 2560)
BLANK = "[display]\nblank_seconds = 0.4"
FITTED = {
    "Rating": 'kind = "rating"',
    "Film": 'kind = "marking"\ncolumns = 1\nrows = 1\npages_between = 0',
}
GOALS = {"Toggle": 1.1, "Zoom with no moment to work ahead": None}


def write_image(path):
    generator = np.random.default_rng(0)
    small = Image.fromarray(make_phantom(generator).hounsfield.astype(np.float32) + 1100)
    pixels = np.asarray(small.resize(SCREEN)) + generator.normal(0, 8, SCREEN[::-1])
    Image.fromarray(pixels.clip(0, 4095).astype(np.uint16)).save(path, compress_level=1)
    return path


def probe(desktop, name, study):
    command = [sys.executable, "-m", "tests.benchmarks.kiosk_probe", name, str(study.path)]
    return json.loads(subprocess.check_output(command, env=desktop.env))


def first_screen(desktop, study):
    frame = np.memmap(desktop.frame_buffer, np.uint32, "r")
    wait_until(lambda: not frame[4096::97].any(), "a black screen")
    start = time.perf_counter()
    desktop.start("run", study.path, "--reader", "007")
    wait_until(frame[4096::97].any, "the first screen")
    seconds = time.perf_counter() - start
    desktop.reset()
    return seconds


def spread(name, times):
    medians = [1000 * median(each) for each in times.values()]
    return Figure(name, max(medians), "the fastest", min(medians), "ms", at_most=1.1)


def step_figures(task, steps):
    for name, times in steps.items():
        step, bare = (1000 * median(times[each]) for each in ("step", "bare"))
        label = f"{task}: {name[0].lower()}{name[1:]}"
        yield Figure(label, step, "blit and flip", bare, "ms", at_most=GOALS.get(name, 3))


def run():
    with tempfile.TemporaryDirectory() as scratch, Desktop(SCREEN) as desktop:
        folder = Path(scratch)
        large = {"images": [write_image(folder / "chest.png")], "ratios": (8, 64), "more": BLANK}
        five = large | {"images": [write_image(folder / f"{number}.png") for number in range(5)]}
        blur = make_study(folder / "blur", 'kind = "blur-match"\ncontrols = 20', **five)
        free = "adjust_window = true\n"
        steps = probe(
            desktop, "steps", make_study(folder / "free", f'{free}kind = "blur-match"', **large)
        )
        idle = steps.pop("idle")
        yield from step_figures("Flicker", steps)
        for name, task in FITTED.items():
            study = make_study(folder / name, f'{free}zoom = "fit"\n{task}', **large)
            yield from step_figures(name, probe(desktop, "fitted", study))
        yield Figure("Processor, while the reader looks", 100 * idle, "a core", 100, "%", 0.05)

        pace = probe(desktop, "pace", blur)
        ready, count = pace["overruns"].count(0), len(pace["overruns"])
        yield Figure("Ready when the blank ends", ready, "all", count, "trials", at_least=0.99)
        yield Figure("Peak memory", pace["peak"], "the limit", 1000, "MB", at_most=1)
        start = min(first_screen(desktop, blur) for _ in range(5))
        yield Figure("First screen", start, "the limit", 1, at_most=1)

        pairs = make_study(folder / "pairs", 'kind = "same-different"\ncontrols = 1', **large)
        times = probe(desktop, "conditions", pairs)
        yield spread("Load: the slowest of 8:1, 64:1 and control", times["load"])
        yield spread("Toggle: the slowest of those and the original", times["toggle"])

        task = 'kind = "same-different"\ncontrols = 20'
        sizes = probe(desktop, "endurance", make_study(folder / "long", task, count=230, size=64))
        yield Figure("Memory after 5,000 trials", sizes[-1], "after 500", sizes[0], "MB", 1.1)
