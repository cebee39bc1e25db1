"""Every command that writes, in a working folder where it has earlier output to replace."""

import contextlib
import io
import json
import shlex
import shutil
import sqlite3
import sys
from dataclasses import dataclass
from functools import cache
from unittest import mock

import typer
from pydicom.examples import get_path

import reader
from reader.cli.app import app
from reader.core.clock import ManualClock
from tests.films import MARKING
from tests.studies import START, read_session, small_study, write_images, write_protocol
from tests.writes.folders import snapshot


@dataclass(frozen=True)
class Command:
    """``before`` are commands that set the scene. ``slow`` is too long to repeat for each step.

    ``prepares`` names a study that may keep spare stimuli, so that work resumes, but stays intact.
    """

    line: str
    before: tuple[str, ...] = ()
    slow: bool = False
    needs_screen: bool = False
    prepares: str | None = None


_ROC = "prepare roc.toml --out roc --workers 1", "simulate roc --out rated"
_PLAN = "plan protocol.toml --out out --readers 2 --images 4 --studies 20 --workers 1 --seed"
_MEASURE = "measure images others --csv out/m.csv --workers 1 --measures"
_PAIR = "measure 'images/Jane Doe 0.png' --measures psnr --csv out/m.csv --plots out"
_ADVISE = "advise --csv out/advice.csv --plots out --workers 1"

COMMANDS = {
    "new": Command("new kim new/kim.toml"),
    "check-sheet": Command("check other.toml --sheet out/sheet.png", slow=True),
    "check-case-list": Command("check unlisted.toml --write-case-list", slow=True),
    "add": Command("readers study --add C"),
    "withdraw": Command("readers study --withdraw B --reason ill"),
    "amend": Command("amend study amended.toml --reason late"),
    "merge": Command("merge study room", ("readers room --add C",)),
    "pin": Command("pin study --reader A"),
    "pin-clear": Command("pin study --reader A --clear", ("pin study --reader A",)),
    "key": Command("key study protocol.toml --out key.csv"),
    "export": Command("export study --out out", ("export room --out out",)),
    "export-xlsx": Command("export study --out new/out --format xlsx"),
    "export-imrmc": Command(
        "export rated --out out --format imrmc",
        (*_ROC, "export rated --out out --format imrmc --reader A"),
    ),
    "export-jafroc": Command(
        "export rated --out out --format jafroc",
        (*_ROC, "export rated --out out --format jafroc --reader A"),
    ),
    "pages": Command(
        "pages films --out out",
        ("prepare films.toml --out films --workers 1", "pages films --out out --reader B"),
    ),
    "render": Command("render ct.dcm --out ct.png", ("render ct.dcm --out ct.png --window lung",)),
    "compress": Command(
        "compress ct.dcm --out x.dcm --ratio 8", ("compress ct.dcm --out x.dcm --ratio 4",)
    ),
    "measure-folders": Command(f"{_MEASURE} psnr", (f"{_MEASURE} mse",)),
    "measure-pair": Command(f"{_PAIR} 'others/Jane Doe 0.png'", slow=True),
    "advise": Command(f"{_ADVISE} ct.dcm", slow=True),
    "display": Command(
        "display --pitch 0.2", ("display --pitch 0.3",), slow=True, needs_screen=True
    ),
    "prepare-again": Command(
        "prepare other.toml --out unread --workers 1",
        ("prepare protocol.toml --out unread --workers 1",),
        prepares="unread",
        slow=True,
    ),
    "simulate": Command("simulate study --out out", slow=True),
    "simulate-again": Command(
        "simulate study --out out --seed 2", ("simulate study --out out",), slow=True
    ),
    "analyze": Command("analyze study --out out", ("analyze room --out out",), slow=True),
    "plan": Command(f"{_PLAN} 2", (f"{_PLAN} 1",), slow=True),
}


def lay_out(folder):
    """Protocols, images, a study under way, and a room's copy of it that has read more."""
    two = {"conditions": [{"codec": "jpeg2000", "ratios": [4]}], "sessions": {"count": 1}}
    question = {"name": "nodule", "text": "A nodule?", "purpose": "roc", "labels": ["No", "Yes"]}
    protocols = {
        "amended": {"readers": ["A", "B", "C", "D"], "description": "Amended"},
        "other": two | {"readers": ["A", "C"]},
        "unlisted": two | {"images": {"chest": {"path": "images", "case_list": "new.csv"}}},
        "films": two | {"tasks": [MARKING]},
        "roc": two
        | {
            "tasks": [{"kind": "rating", "questions": [question]}],
            "images": {"chest": {"path": "images", "case_list": "cases.csv"}},
        },
    }
    for name, changes in protocols.items():
        write_protocol(folder, **changes).rename(folder / f"{name}.toml")
    cases = "".join(f"Jane Doe {n}.png,{n % 2}\n" for n in range(4))
    (folder / "cases.csv").write_text(f"file,truth\n{cases}")
    write_images(folder / "others", seed=1)
    shutil.copyfile(get_path("ct"), folder / "ct.dcm")
    study, clock = small_study(folder), ManualClock(START)
    read_session(study, "A", clock, trials=2)
    room = reader.Study.open(shutil.copytree(study.path, folder / "room"))
    for code in room.readers:
        read_session(room, code, clock)


@cache
def _program():
    return typer.main.get_command(app)


def run(line, folder):
    """Run a command in this process. What ``main`` would print as an error is raised."""
    typed = io.TextIOWrapper(io.BytesIO(b"2468\n"))
    settings = {"READER_DISPLAYS": str(folder / "displays")}
    with (
        contextlib.chdir(folder),
        mock.patch.object(sys, "stdin", typed),
        mock.patch.dict("os.environ", settings),
    ):
        _program().main(shlex.split(line), standalone_mode=False)


def state(folder):
    """Each file's bytes, or a journal's records, leaving out locks and what is safe to delete."""
    return {
        name: _rows(folder / name) if name.endswith(".sqlite") else content
        for name, content in snapshot(folder).items()
        if content is not None
        and not name.endswith((".lock", ".resume", ".resume-wal"))
        and "cache" not in name.split("/")
    }


def outline(found):
    """What two successful runs share, whatever the time: names, records and readers."""

    def kept(name, content):
        if name.endswith(".sqlite"):
            return sorted(row[3] for row in content)
        return json.loads(content).get("members") if name.endswith("study.json") else None

    return {name: kept(name, content) for name, content in without_scraps(found).items()}


def without_scraps(found):
    """Without the hidden temporary files that a later change removes, or that do no harm."""
    scraps = (".partial", ".old", ".change", ".sqlite-journal")
    return {
        name: content
        for name, content in found.items()
        if not name.endswith(scraps) and ".draft/" not in name
    }


def _rows(path):
    with contextlib.closing(sqlite3.connect(path)) as connection:
        if not connection.execute("PRAGMA schema_version").fetchone()[0]:
            return []
        return connection.execute("SELECT * FROM records ORDER BY hash").fetchall()
