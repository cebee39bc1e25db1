"""The wheel works on its own, outside the checkout."""

import os
import site
import subprocess
import sys
import zipfile

from tests.support import PROJECT

# Runs without `site`, so that the editable install cannot stand in for a missing file.
IN_THE_WHEEL = """
import asyncio, sys
import reader
from reader.core.background import Background
from reader.protocol.templates import templates
from reader.tui.app import CoordinatorApp

def refuse_network(event, arguments):
    assert event not in ("socket.connect", "socket.getaddrinfo", "socket.sendto"), arguments

async def open_app():
    background = Background()
    async with CoordinatorApp(".", background).run_test() as pilot:
        await pilot.pause()
    background.close()

sys.addaudithook(refuse_network)
assert reader.__file__.startswith(sys.argv[1])
assert {"slone", "kim", "cosman"} <= set(templates())
reader.load_protocol(reader.new_protocol("kim", "kim.toml"))
print(reader.run_demo("demo", simulated=True).report.path)
asyncio.run(open_app())
"""


def test_demo_templates_app_and_report_work_from_the_wheel(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path]
    subprocess.run([*build, PROJECT], check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "installed")
        assert {name.split("/")[0].split("-")[0] for name in archive.namelist()} == {
            "reader",
            "reader_study",
        }
    path = os.pathsep.join([str(tmp_path / "installed"), *site.getsitepackages()])
    done = subprocess.run(
        [sys.executable, "-S", "-c", IN_THE_WHEEL, tmp_path / "installed"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    report = (tmp_path / done.stdout.splitlines()[-1]).read_text(encoding="utf-8")
    assert "<svg" in report or "data:image" in report


def test_help_imports_nothing_heavy():
    probe = "import sys, reader.cli.app; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", probe], encoding="utf-8").split()
    assert {"numpy", "pydantic", "pygame", "textual", "pandas"} & set(loaded) == set()
