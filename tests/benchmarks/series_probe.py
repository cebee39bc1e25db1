"""The part of the series' benchmark that runs in the window's own process. It prints JSON."""

import json
import random
import sys
import time
from collections import defaultdict
from dataclasses import replace

from reader.kiosk.events import Keystroke, Wheel
from reader.kiosk.loop import Console, open_console
from reader.kiosk.pictures import load_pictures
from reader.kiosk.session import SessionRunner
from reader.kiosk.views.base import TrialView
from reader.study.reading.sitting import open_sitting
from reader.study.store.folder import Study
from tests.benchmarks.kiosk_probe import Stopwatch, memory, until_flipped, view_of
from tests.kiosk.offscreen import ENTER, SPACE, keys

ON = Wheel(-1, position=(500, 500))


def steps(study):
    """No step is given a moment to work ahead, as in a fast spin."""
    with open_console() as console:
        watch = Stopwatch(console, study)
        watch.view.settle = lambda: None
        watch.measure("Scroll step", ON)
        watch.drag("Window drag", "right")
        watch.send(Keystroke("w"))
        watch.measure("Scroll step in the reader's window", ON)
        return watch.times


def spin(study):
    """Notches arrive at 500 a second. Gives the seconds from each to the flip that shows it."""
    with open_console() as console:
        view = view_of(console, study, study.schedule("A").sessions[0][0])
        console.enter(view)
        start, arrivals, lags = console.now(), [], []

        def presented(now):
            type(view).presented(view, now)
            lags.extend(now - arrived for arrived in arrivals[len(lags) : view.stack.index])

        view.presented = presented
        while len(lags) < 299:
            while len(arrivals) < 299 and (due := start + len(arrivals) / 500) <= console.now():
                arrivals.append(due)
                console._queue.append(ON)
            console.step(view)
        return lags


def cine(study):
    with open_console() as console:
        view = view_of(console, study, study.schedule("A").sessions[0][0])
        view.play(True)
        view.context = replace(view.context, idle_seconds=20)
        flips, before = [], time.process_time()
        view.presented = lambda now: (flips.append(now), type(view).presented(view, now))
        console.run(view)
        return view.conduct().details | {"processor": (time.process_time() - before) / len(flips)}


def versions(study):
    """Seconds to load, and to toggle to, each version."""
    task = study.protocol.tasks[0]
    trials = {task.tested_slots(t)[0].version: t for t in study.schedule("A").sessions[0]}
    order = list(trials) * 9
    random.Random(0).shuffle(order)
    loads, toggles = defaultdict(list), {version: defaultdict(list) for version in trials}
    for version in order:
        start = time.perf_counter()
        load_pictures(study, trials[version])
        loads[version].append(time.perf_counter() - start)
    with open_console() as console:
        for version, trial in trials.items():
            view = view_of(console, study, trial)
            console.enter(view)
            view.defers = lambda event, now: False
            for _ in range(33):
                until_flipped(console, view, ON)
                for _ in range(3):
                    seconds = until_flipped(console, view, SPACE)
                    toggles[version][view.machine.view.slot].append(seconds)
            view.close()
    return {"load": loads, "toggle": toggles}


class Paced(Console):
    """Scrolls through each trial, and answers it so that one begins every five seconds."""

    def __init__(self, screen):
        super().__init__(screen)
        self.due = []

    def enter(self, scene):
        super().enter(scene)
        now = self.now()
        if isinstance(scene, TrialView):
            self.due = [(now + n / 30, [ON]) for n in range(120)]
            self.due.append((now + 4.6, keys("space 1 enter")))
        elif scene.title == "instructions":
            self.due = [(now + 5, [ENTER])]

    def step(self, scene):
        while self.due and self.now() >= self.due[0][0]:
            self._queue.extend(self.due.pop(0)[1])
        return super().step(scene)


def pace(study):
    with open_console() as console, open_sitting(study, "A") as sitting:
        SessionRunner(Paced(console.screen), sitting, may_leave=None).run()
    with study.journal("A") as journal:
        overruns = [record.body["blank_overrun_ms"] for record in journal.records("answer")]
    return {"overruns": overruns, "peak": memory("VmHWM")}


if __name__ == "__main__":
    probes = {each.__name__: each for each in (steps, spin, cine, versions, pace)}
    print(json.dumps(probes[sys.argv[1]](Study.open(sys.argv[2]))))
