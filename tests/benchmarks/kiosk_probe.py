"""The part of the kiosk's benchmark that runs in the window's own process. It prints JSON."""

import json
import random
import sys
import time
from collections import defaultdict
from pathlib import Path

from reader.kiosk.events import Keystroke, Move, Press, Release, Wheel
from reader.kiosk.loop import Console, open_console
from reader.kiosk.pictures import load_pictures
from reader.kiosk.session import SessionRunner
from reader.kiosk.views.base import TrialContext, TrialView
from reader.kiosk.views.registry import view_type
from reader.study.reading.sitting import open_sitting
from reader.study.store.folder import Study
from tests.kiosk.offscreen import ENTER, SPACE, MemoryScreen, Robot, keys


def memory(field):
    """``VmRSS`` or ``VmHWM`` in MB."""
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(status[field].split()[0]) / 1000


def view_of(console, study, trial):
    task = study.protocol.task(trial.task)
    pictures = load_pictures(study, trial)
    machine = task.start(trial, pictures.geometries)
    context = TrialContext(
        console=console,
        task=task,
        machine=machine,
        pictures=pictures,
        cells=[slot.cell for slot in trial.slots],
    )
    return view_type(task)(context)


def until_flipped(console, view, event):
    """Seconds from an event's arrival to the end of the flip that shows it."""
    flips = []
    view.presented = lambda now: (flips.append(now), type(view).presented(view, now))
    while console.step(view) or console._queue or view.defers(event, console.now()):
        time.sleep(0.005)
    flips.clear()
    console._queue.append(event)
    start = console.now()
    console.step(view)
    del view.presented
    return flips[0] - start


class Stopwatch:
    """Times each step of a study's first trial, and a bare blit and flip before it."""

    def __init__(self, console, study):
        self.console, self.trial = console, study.schedule("A").sessions[0][0]
        self.view = view_of(console, study, self.trial)
        console.enter(self.view)
        time.sleep(0.5)
        self.send(Keystroke("r"))  # The new window's exposure would end a drag.
        self.times = defaultdict(lambda: {"step": [], "bare": []})
        self._bare = [console.screen.surface.copy() for _ in range(2)]

    def send(self, *events):
        for event in events:
            until_flipped(self.console, self.view, event)

    def measure(self, name, *events, before=lambda: None):
        screen, times = self.console.screen, self.times[name]
        for index in range(30):
            before()
            start = self.console.now()
            screen.surface.blit(self._bare[index % 2], (0, 0))
            screen.present()
            times["bare"].append(self.console.now() - start)
            event = events[index % len(events)]
            times["step"].append(until_flipped(self.console, self.view, event))

    def drag(self, name, button):
        x, y = 1000, min(1000, self.view.grid.area.height // 2)
        self.view.handle(Press((x, y), button))
        self.measure(name, *(Move((x + 20 + 5 * n, y + 20 + 3 * n)) for n in range(30)))
        self.view.handle(Release((x, y), button))
        self.send(Keystroke("r"))

    def look(self):
        """Give the view the idle moments of a reader who looks for a second."""
        for _ in range(120):
            self.view.settle()


def fitted(study):
    """A diagnostic task or a film page, with free zoom and window."""
    with open_console() as console:
        watch, middle = Stopwatch(console, study), (1000, 1000)
        inward, outward = Wheel(1, position=middle), Wheel(-1, position=middle)
        watch.look()
        watch.drag("Window drag, fitted", "right")
        watch.measure("Zoom out to fit", outward, before=lambda: watch.send(inward))
        for _ in range(3):
            zoom = watch.view.grid.one_step_away()[0].placement.across
            watch.look()
            watch.send(inward)
            watch.measure(f"Zoom in to ×{zoom:.2g}", inward, before=lambda: watch.send(outward))
            watch.drag(f"Pan at ×{zoom:.2g}", "middle")
            watch.drag(f"Window drag at ×{zoom:.2g}", "right")

        def afresh():
            watch.send(Keystroke("f"))
            watch.view.lay_out()
            watch.send(inward)

        watch.view.settle = lambda: None
        watch.measure("Zoom with no moment to work ahead", inward, before=afresh)
        return watch.times


def steps(study):
    """Blur matching, with whole zooms."""
    with open_console() as console:
        watch = Stopwatch(console, study)
        view, times = watch.view, watch.times
        watch.measure("Toggle", SPACE)
        watch.send(Wheel(-20))
        for zoom in (1, 2, 4):
            up, down = Keystroke("up", shift=True), Keystroke("down", shift=True)
            watch.measure(f"Pan at ×{zoom}", up, down)
            watch.measure(f"Blur step at ×{zoom}", *[Wheel(1)] * 14, Wheel(-14))
            watch.drag(f"Window drag at ×{zoom}", "right")
            view.handle(Keystroke("+"))
        watch.measure("Zoom", *keys("- - + +"))

        view.context = TrialContext(**vars(view.context) | {"idle_seconds": 3})
        before = time.process_time()
        console.run(view)
        return times | {"idle": (time.process_time() - before) / 3}


def conditions(study):
    """Load and toggle times for each version under test, in a shuffled order."""
    by_version = {}
    for trial in study.schedule("A").sessions[0]:
        (tested,) = study.protocol.task(trial.task).tested_slots(trial)
        by_version[tested.version] = trial
    order = list(by_version) * 100
    random.Random(0).shuffle(order)
    loads, toggles = defaultdict(list), defaultdict(list)
    with open_console() as console:
        for version in order:
            start = console.now()
            view = view_of(console, study, by_version[version])
            console.enter(view)
            loads[version].append(console.now() - start)
            view.defers = lambda event, now: False
            for _ in range(4):
                seconds = until_flipped(console, view, SPACE)
                shown = by_version[version].slots[view.machine.view.slot].version
                toggles[shown].append(seconds)
            view.close()
    return {"load": loads, "toggle": toggles}


class Paced(Console):
    """Answers a blur-match trial each second, in real time."""

    def __init__(self, screen):
        super().__init__(screen)
        self.due = None

    def enter(self, scene):
        super().enter(scene)
        if isinstance(scene, TrialView):
            self.due = self.now() + 0.5, keys("space m enter")
        elif scene.title == "instructions":
            self.due = self.now() + 1, [ENTER]

    def step(self, scene):
        if self.due and self.now() >= self.due[0]:
            self._queue.extend(self.due[1])
            self.due = None
        return super().step(scene)


def pace(study):
    with open_console() as console, open_sitting(study, "A") as sitting:
        SessionRunner(Paced(console.screen), sitting, may_leave=None).run()
    with study.journal("A") as journal:
        overruns = [record.body["blank_overrun_ms"] for record in journal.records("answer")]
    return {"overruns": overruns, "peak": memory("VmHWM")}


def endurance(study):
    """Memory after each 500 trials, in simulated time so that the blanks cost nothing."""
    sizes = []

    def script(robot):
        yield ENTER
        for number in range(1, 5001):
            if number % 500 == 0:
                sizes.append(memory("VmRSS"))
            yield keys("space 1 enter")

    robot = Robot(script, MemoryScreen((640, 480)))
    with open_sitting(study, "A") as sitting:
        robot.play(SessionRunner(robot, sitting, may_leave=None).run)
    return sizes


if __name__ == "__main__":
    probe = {each.__name__: each for each in (steps, fitted, conditions, pace, endurance)}[
        sys.argv[1]
    ]
    print(json.dumps(probe(Study.open(sys.argv[2]))))
