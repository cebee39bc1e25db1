"""A small study of phantoms, whose readers see a difference exactly when PSNR is low."""

from reader.simulation.phantoms import write_phantoms
from reader.study.build.prepare import prepare_study
from reader.study.measures import study_measures
from reader.study.reading.sitting import Conduct, open_sitting
from reader.study.store.folder import Study

PROTOCOL = """
name = "phantoms"
seed = 1
readers = ["A", "B"]

[images.ct]
path = "ct"
window = "lung"

[[conditions]]
codec = "jpeg2000"
ratios = [5, 8, 12, 18]
if_unreachable = "nearest"

[[tasks]]
kind = "same-different"
controls = 1
zoom = 2
"""


def prepared(folder, extra=""):
    write_phantoms(folder / "ct", count=4, seed=1, size=128)
    (folder / "protocol.toml").write_text(PROTOCOL + extra, encoding="utf-8")
    prepare_study(folder / "protocol.toml", out=folder / "study", workers=1)
    return Study.open(folder / "study")


def read(study, reader, *, visible_below):
    psnr = study_measures(study).set_index(["image", "condition"])["psnr"]
    with open_sitting(study, reader) as sitting:
        while trial := sitting.trial:
            slot = sitting.task.tested_slots(trial)[0]
            seen = psnr.get((slot.image, slot.version), 200) < visible_below
            sitting.record({"option": int(seen), "confidence": None}, Conduct(seconds=5))
