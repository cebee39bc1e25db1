"""Draws the documentation's pictures of the app: ``python -m tests.tui.screenshots``."""

import os
import re
import subprocess
import tempfile
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

from PIL import Image

from reader.core.background import Background
from reader.core.clock import ManualClock
from reader.simulation.phantoms import write_phantoms
from reader.study.build.prepare import prepare_study
from tests.studies import read_session
from tests.support import PROJECT, tool
from tests.tui.driving import drive

PROTOCOL = """\
# At what ratio do readers see a difference?
name = "chest-ct"
seed = 2008
readers = ["A", "B", "C", "D"]

[images.lung]
path = "phantoms/*.dcm"
window = "lung"

[[conditions]]
codec = "jpeg2000"
ratios = [5, 8, 10, 15]

[[tasks]]
kind = "same-different"
controls = 1  # Original-original pairs.
zoom = 1

[sessions]
count = 5
min_gap = "14 days"
once_per_patient = true
"""


def save(user, name, scratch):
    svg = user.app.export_screenshot(title="reader")
    # A local font in place of the web one, and blocks with no seams between them.
    svg = re.sub(r"@font-face \{.*?\}", "", svg, flags=re.DOTALL)
    svg = svg.replace("Fira Code", "DejaVu Sans Mono").replace("▀", "\N{NO-BREAK SPACE}")
    width, height = (round(float(n)) for n in re.search(r'viewBox="0 0 (\S+) (\S+)"', svg).groups())
    halves = "".join(
        f'<rect x="{x * 12.2 + 9:.1f}" y="{y * 24.4 + 42.5:.1f}" width="12.6" height="12.2" '
        f'fill="{user.app.screen.get_style_at(x, y).color.get_truecolor().hex}" '
        'shape-rendering="crispEdges"/>'
        for y, line in enumerate(user.text.split("\n"))
        for x, character in enumerate(line)
        if character == "▀"
    )
    page = scratch / "page.html"
    body = svg.replace("</svg>", f"{halves}</svg>")
    page.write_text(f'<meta charset="utf-8"><body style="margin:0">{body}', encoding="utf-8")
    out = PROJECT / "docs" / "images" / f"{name}.png"
    out.parent.mkdir(exist_ok=True)
    options = "--headless --hide-scrollbars --default-background-color=00000000"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options += " --no-sandbox"  # Chromium refuses to start as root otherwise.
    command = [tool("chromium"), *options.split(), f"--window-size={width},{height + 200}"]
    subprocess.run([*command, f"--screenshot={out}", page.as_uri()], check=True)
    Image.open(out).crop((0, 0, width, height)).save(out, optimize=True)


def main(root):
    write_phantoms(root / "phantoms", count=12, seed=3)
    (root / "chest-ct.toml").write_text(PROTOCOL)

    async def editor(user):
        await user.edit("chest-ct.toml")
        await user.press("f4")
        await user.sees("Image 1 of", "Can be scheduled")
        save(user, "tui-editor", root)

    async def room(user):
        await user.sees("Progress")
        await user.press("enter")
        await user.sees("locked until")
        save(user, "tui-room", root)

    with closing(Background()) as background:
        drive(editor, root, background, size=(132, 38))
        study = prepare_study(root / "chest-ct.toml", out=root / "sessions" / "chest-ct").study
        clock = ManualClock(datetime(2030, 3, 4, 9, tzinfo=UTC))
        for readers in ("ABCD", "ABC", "A"):
            clock.advance(timedelta(days=15).total_seconds())
            for reader in readers:
                read_session(study, reader, clock)
        read_session(study, "B", clock, trials=7)
        drive(room, root, background, size=(90, 15), clock=clock)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
