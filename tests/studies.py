"""Small studies for tests, and a scripted reader."""

import csv
from datetime import UTC, datetime

import numpy as np
import tomlkit
from scipy import ndimage

from reader.core.clock import ManualClock
from reader.images.render import write_png
from reader.study.build.prepare import prepare_study
from reader.study.reading.sitting import Conduct, open_sitting
from reader.tasks.actions import Choose, Confirm, Toggle

DAY = 86_400
START = datetime(2030, 3, 20, 9, 0, tzinfo=UTC)
PROTOCOL = {
    "name": "small",
    "seed": 7,
    "readers": ["A", "B"],
    "images": {"chest": {"path": "images"}},
    "conditions": [{"codec": "jpeg2000", "ratios": [4, 8]}],
    "tasks": [{"kind": "same-different", "controls": 1}],
    "sessions": {"count": 2, "min_gap": "14 days"},
}


def write_images(folder, count=4, size=96, seed=0):
    rng = np.random.default_rng(seed)
    for number in range(count):
        texture = ndimage.gaussian_filter(rng.normal(size=(size, size)), 3) * 400
        pixels = np.clip(128 + texture + rng.normal(0, 8, (size, size)), 0, 255).astype(np.uint8)
        write_png(folder / f"Jane Doe {number}.png", pixels)


def write_protocol(folder, **changes):
    """A protocol file beside a folder of generated images."""
    if not (folder / "images").exists():
        write_images(folder / "images")
    path = folder / "protocol.toml"
    path.write_text(tomlkit.dumps(PROTOCOL | changes), encoding="utf-8")
    return path


def small_study(folder, **changes):
    path = write_protocol(folder, **changes)
    return prepare_study(path, out=folder / "study", workers=1, clock=ManualClock(START)).study


def answer(sitting, option=1):
    machine = sitting.begin()
    for action in (Toggle(), Choose(option), Confirm()):
        machine.act(action)
    sitting.record(machine.answer, Conduct(seconds=5, toggles=1, zoom=2))


def read_session(study, reader, clock, *, trials=None, option=1, **options):
    """Answer a session of pairs, or its next few trials, five seconds apart."""
    with open_sitting(study, reader, clock=clock, **options) as sitting:
        for _ in range(trials or len(sitting.trials)):
            if sitting.trial is not None:
                clock.advance(5)
                answer(sitting, option)


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def folder_content(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file() and path.suffix != ".lock"
    }
