"""Follows each guide and draws its result: ``python -m tests.guides.screenshots``.

The images are generated phantoms, and simulated readers take the place of ``reader run``.
``reader plan`` is left out, since nothing later depends on it.
"""

import os
import shutil
import subprocess
import tempfile
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from PIL import Image, ImageOps

from reader.core.background import Background
from reader.core.clock import ManualClock
from reader.study.store.folder import Study
from tests.guides import materials, recipes
from tests.studies import read_session
from tests.support import PROJECT, run_reader, tool
from tests.tui.driving import drive
from tests.tui.screenshots import save

# The materials, the number of cases and their size in pixels.
STUDIES = {
    "visually-lossless": (materials.slices, 30, 192),
    "diagnostic-accuracy": (materials.slices, 60, 96),
    "lesion-search": (materials.series, 20, 96),
    "visual-grading": (materials.reconstructions, 20, 64),
    "aided-reading": (materials.slices_with_findings, 60, 64),
    "agreement": (materials.slices, 30, 64),
}
FIRST_PAGE_ONLY = "<style>main > :not(.first-page) { display: none }</style>"


def follow(guide, root):
    for name, *arguments in recipes.commands(guide):
        if name == "run":
            run_reader("simulate", arguments[0], "--out", "rehearsal", cwd=root)
        elif name == "analyze":
            run_reader(name, "rehearsal", *arguments[1:], cwd=root)
        elif name != "plan":
            run_reader(name, *arguments, cwd=root)
        if name == "new":
            recipes.add_keys(guide, root / arguments[1])


def draw_first_page(guide, root):
    page, shot = root / "first-page.html", root / "first-page.png"
    report = (root / "report" / "report.html").read_text(encoding="utf-8")
    page.write_text(report.replace("</head>", f"{FIRST_PAGE_ONLY}</head>"), encoding="utf-8")
    options = ["--headless", "--hide-scrollbars", "--disable-lcd-text", "--window-size=900,2400"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.append("--no-sandbox")  # Chromium refuses to start as root otherwise.
    command = [tool("chromium"), *options, f"--screenshot={shot}", page.as_uri()]
    subprocess.run(command, check=True, capture_output=True)
    with Image.open(shot) as whole:
        picture = whole.convert("RGB")
    picture = ImageOps.expand(picture.crop(ImageOps.invert(picture).getbbox()), 24, "white")
    out = PROJECT / "docs" / "images" / f"report-{guide}.png"
    picture.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        out, optimize=True
    )


def follow_several_rooms(root):
    """The commands for a workstation are left out, and one copy is merged in the app."""
    steps = recipes.commands("several-rooms")
    new, prepare, *afterwards = (words for words in steps if words[0] not in ("doctor", "run"))
    for arguments in (new, prepare):
        run_reader(*arguments, cwd=root)
    clock = ManualClock(datetime.now(UTC))
    for room, readers in (("room-1", "AB"), ("room-2", "C")):
        copy = Study.open(shutil.copytree(root / "study", root.parent / room))
        for reader in readers:
            read_session(copy, reader, clock)

    async def merge(user):
        await user.sees("Progress")
        await user.press("enter")
        await user.sees("Readers by sessions")
        await user.press("r")
        await user.sees("not finished")
        await user.press("m")
        await user.sees("Up one level")
        await user.press(".")
        await user.type(str(root.parent / "room-1"))
        await user.push("Use this folder")
        await user.sees("New answers")
        save(user, "tui-merge", root)

    with closing(Background()) as background:
        drive(merge, root, background, size=(80, 18), clock=clock)
    # The copies lay outside until now, so that the app listed one study.
    for room in ("room-1", "room-2"):
        (root.parent / room).rename(root / room)
    for arguments in afterwards:
        run_reader(*arguments, cwd=root)


def main(folder):
    for guide, (write, count, size) in STUDIES.items():
        root = folder / guide
        write(root, count, size)
        follow(guide, root)
        draw_first_page(guide, root)
    materials.slices(folder / "several-rooms", 12, 96)
    follow_several_rooms(folder / "several-rooms")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
