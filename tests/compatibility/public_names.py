"""The names that users' scripts depend on. Run this module to add new ones to the list."""

import inspect
import json
import tempfile
from pathlib import Path

import typer

import reader
from reader.cli.app import app
from reader.codecs.registry import BUILT_IN
from reader.metrics.registry import MEASURE_KEYS
from reader.protocol.keys import keys_of
from reader.protocol.model import Protocol
from reader.study.export.schema import LAYOUTS
from reader.tasks.registry import TASK_TYPES
from tests.compatibility import manual_paths
from tests.compatibility.result_keys import result_keys

RELEASED = Path(__file__).with_name("public_names.txt")
RELEASED_RESULTS = Path(__file__).with_name("result_keys.json")


def protocol_tables():
    """Each table that a protocol can have, with its place."""
    tables = {"top": Protocol} | TASK_TYPES | {c.model_fields["codec"].default: c for c in BUILT_IN}
    waiting = [(f"protocol {place}", table) for place, table in tables.items()]
    for place, table in waiting:
        for key in keys_of(table):
            shapes = [*key.shapes, *(item for shape in key.shapes for item in shape.items)]
            waiting += [(f"{place}.{key.name}", shape.table) for shape in shapes if shape.table]
    return waiting


def current_names():
    """Names by their place, such as a command's flags or a function's arguments."""
    names = {"measures": list(MEASURE_KEYS)}
    for name, command in typer.main.get_command(app).commands.items():
        flags = [flag for p in command.params for flag in (*p.opts, *p.secondary_opts)]
        names[f"command {name}"] = [flag for flag in flags if flag.startswith("-")]
    for name in set(dir(reader)) - {"__version__", "ReaderError"}:
        names[f"function {name}"] = list(inspect.signature(getattr(reader, name)).parameters)
    names |= {place: [key.name for key in keys_of(table)] for place, table in protocol_tables()}
    return names | {f"export {n}": text.replace("?", "").split() for n, text in LAYOUTS.items()}


def current_imports():
    """The members of whatever the manual imports, and of the classes that lead on from there."""
    shown = {path: manual_paths.find(path) for path in manual_paths.shown_paths()}
    top = [getattr(reader, name) for name in dir(reader) if name != "__version__"]
    things = shown | manual_paths.reached([*top, *shown.values()])
    return {f"import {path}": manual_paths.members(thing) for path, thing in things.items()}


def released_names():
    lines = RELEASED.read_text(encoding="utf-8").splitlines()
    return {place: names.split() for place, _, names in (line.partition(":") for line in lines)}


def released_results():
    return json.loads(RELEASED_RESULTS.read_bytes())


def _merged(released, current):
    places = sorted(released | current)
    return {p: list(dict.fromkeys([*released.get(p, []), *current.get(p, [])])) for p in places}


if __name__ == "__main__":
    merged = _merged(released_names(), current_names() | current_imports())
    lines = (" ".join([f"{place}:", *names]) + "\n" for place, names in merged.items())
    RELEASED.write_text("".join(lines), encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder:
        keys = _merged(released_results(), result_keys(Path(folder)))
    lines = (f"{json.dumps(place)}: {json.dumps(names)}" for place, names in keys.items())
    RELEASED_RESULTS.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
