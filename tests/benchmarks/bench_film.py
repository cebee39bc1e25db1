"""Drawing a 12-on-1 page of 512 × 512 images for a 2048 × 2560 screen; processor time.

Each figure is the best of five, in memory, against one frame at 60 Hz. The flip is not counted.
"""

import tempfile
import time
from pathlib import Path

from reader.kiosk.events import Keystroke, Move, Wheel
from tests.benchmarks.harness import Figure, best_of
from tests.benchmarks.kiosk_probe import view_of
from tests.films import marking_study
from tests.kiosk.offscreen import MemoryScreen, Robot
from tests.studies import write_images

_SIZE = 2048, 2560


def run():
    with tempfile.TemporaryDirectory() as folder:
        write_images(Path(folder) / "images", count=12, size=512)
        study = marking_study(Path(folder), task={"columns": 3, "rows": 4})
        trial = study.schedule("A").sessions[0][0]
        console = Robot(lambda robot: iter(()), MemoryScreen(_SIZE))
        view = view_of(console, study, trial)
    console.enter(view)
    view.handle(Keystroke("m"))

    def magnify():
        view.handle(Move(view.grid.placements[4].rect.center))
        view.draw(console.painter)

    def slide():
        view.handle(Keystroke("left", shift=True))
        view.draw(console.painter)

    frame = "a frame at 60 Hz", 1 / 60
    yield Figure(
        "Film: moving the magnifier", best_of(magnify, 5, time.process_time), *frame, at_most=1
    )
    view.handle(Keystroke("m"))
    view.handle(Wheel(1))
    yield Figure(
        "Film: sliding the page at ×2", best_of(slide, 5, time.process_time), *frame, at_most=2
    )
