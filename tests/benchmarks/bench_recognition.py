"""How well a transmission keeps its timetable, in the real window under Xvfb at 2048 x 2560.

Images are fitted to the screen. Each trial runs to its end while the next one loads, and the delays
are those that the answers record. A delay is set against one refresh at 60 Hz. Meanwhile this
process sleeps to the same timetable, which shows how much of any delay is the machine's.
"""

import tempfile
import time
from pathlib import Path

from reader.simulation.phantoms import write_phantoms
from tests.benchmarks.bench_kiosk import SCREEN, write_image
from tests.benchmarks.harness import Figure
from tests.kiosk.harness import Desktop
from tests.kiosk.studies import make_study, records

SECONDS = 5
RATIO = 64


def bare_delays(rate):
    start = time.perf_counter()
    for number in range(1, (SECONDS + 1) * rate):
        time.sleep(max(start + number / rate - time.perf_counter(), 0))
        yield 1000 * (time.perf_counter() - start - number / rate)


def delays(desktop, folder, images, pixels, rate):
    speed = 16 * pixels / RATIO / SECONDS
    task = (
        f'kind = "recognition"\nzoom = "fit"\nbits_per_second = {speed}\nframes_per_second = {rate}'
    )
    study = make_study(folder, task, images=images, ratios=[RATIO])
    desktop.start("run", study.path, "--reader", "A")
    desktop.wait_for("instructions")
    desktop.key("Return")
    bare = []
    for number in range(1, len(images) + 1):
        desktop.wait_for(f"trial {number}")
        bare += bare_delays(rate)
        desktop.key("1", "Return")
    desktop.wait_for("thank you")
    desktop.reset()
    return [record.body["answer"] for record in records(study, "answer")], max(bare)


def run():
    with tempfile.TemporaryDirectory() as scratch, Desktop(SCREEN) as desktop:
        folder = Path(scratch)
        small = write_phantoms(folder / "ct", count=3, seed=1, size=512), 512 * 512, 10
        large = [write_image(folder / f"{n}.png") for n in range(2)], SCREEN[0] * SCREEN[1], 4
        for name, setting in (("512 x 512", small), ("5 megapixels", large)):
            answers, bare = delays(desktop, folder / name, *setting)
            frames, late = (sum(each[key] for each in answers) for key in ("frame", "late_frames"))
            longest = max(each["longest_delay_ms"] for each in answers)
            label = f"{name}, {setting[2]} frames per second"
            yield Figure(f"{label}: on time", frames - late, "all", frames, "frames", at_least=0.99)
            yield Figure(
                f"{label}: longest delay", longest, "a refresh", 1000 / 60, "ms", at_most=1
            )
            yield Figure(f"{label}: longest delay", longest, "a bare timer's", bare, "ms")
