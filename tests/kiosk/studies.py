"""Small studies for the window's tests, and what their screens should hold."""

import shutil
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from reader.simulation.phantoms import write_phantoms
from reader.study.build.prepare import prepare_study
from reader.study.store.folder import Study
from tests.studies import folder_content


@cache
def _phantom_files(count, size):
    """Drawn once, since that takes longer than most tests that use them."""
    with tempfile.TemporaryDirectory() as folder:
        images = write_phantoms(folder, count=count, seed=1, size=size)
        return [image.name for image in images], folder_content(Path(folder))


def _write_phantoms(folder, count, size):
    images, files = _phantom_files(count, size)
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return [folder / name for name in images]


def make_study(folder, tasks, *, images=None, count=2, size=128, ratios=(8, 20), more="", sets=""):
    """Prepare a study in ``folder``. ``tasks`` is the TOML after the first ``[[tasks]]``."""
    folder.mkdir(parents=True, exist_ok=True)
    if images is None:
        images = _write_phantoms(folder / "phantoms", count, size)
    paths = ", ".join(f"'{path}'" for path in images)
    (folder / "protocol.toml").write_text(
        f'name = "Chest CT"\nseed = 7\nreaders = ["A", "007", "Müller"]\n'
        f"[images.chest]\npath = [{paths}]\n{sets}\n"
        f'[[conditions]]\ncodec = "jpeg2000"\nratios = {list(ratios)}\n'
        'if_unreachable = "nearest"\n'
        f"[[tasks]]\n{tasks}\n{more}\n"
        + ("" if "[display]" in more else "[display]\nblank_seconds = 0.1\n"),
        encoding="utf-8",
    )
    return prepare_study(folder / "protocol.toml", out=folder / "study é", workers=1).study


def copy_of(study, folder):
    """A fresh copy, so that tests can share one prepared study."""
    return Study.open(shutil.copytree(study.path, folder / "copy é"))


def records(study, *kinds, reader="A"):
    with study.journal(reader) as journal:
        return journal.records(*kinds)


def trials(study, reader="A", session=1):
    return study.schedule(reader).sessions[session - 1]


def levels(study, trial, slot=0):
    return study.grey_levels(trial.slots[slot].image, trial.slots[slot].version)


def image_area(pixels, screen, zoom=1, corner=None):
    """The upper 80 % of a screen: pixels replicated, centred or cut from ``corner``, on black."""
    width, height = screen[0], screen[1] * 4 // 5
    rows, columns = min(pixels.shape[0], height // zoom), min(pixels.shape[1], width // zoom)
    x, y = corner or (round((pixels.shape[1] - columns) / 2), round((pixels.shape[0] - rows) / 2))
    shown = pixels[y : y + rows, x : x + columns].repeat(zoom, 0).repeat(zoom, 1)
    area = np.zeros((height, width, *pixels.shape[2:]), np.uint8)
    top, left = (height - shown.shape[0]) // 2, (width - shown.shape[1]) // 2
    area[top : top + shown.shape[0], left : left + shown.shape[1]] = shown
    return area
