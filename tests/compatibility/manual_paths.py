"""Every import path that a released manual shows, and the classes that those names lead to."""

import dataclasses
import inspect
import re
import sys
import typing
from pkgutil import resolve_name

from pydantic import BaseModel

SHOWN = """
reader.analysis.analyze: analyze
reader.analysis.data: StudyData
reader.analysis.flicker.threshold: fit_threshold
reader.analysis.measures.advice: advise_by_moran advise_by_study
reader.analysis.section: Figure Flag Section Table
reader.codecs.base: Condition Context Level Processed
reader.codecs.compress: compress_image
reader.codecs.rated: Codec
reader.codecs.search: search_size
reader.images.render: render_image write_png
reader.kiosk.run: run_room run_session
reader.metrics.arrays: inside
reader.metrics.files: measure_files measure_folders
reader.metrics.pair: Pair measure_pair
reader.metrics.registry: Measure
reader.protocol.document: ProtocolDocument
reader.simulation.phantoms: write_phantoms
reader.simulation.plan: plan_study
reader.simulation.planning.report: write_plan
reader.simulation.simulate: simulate_study
reader.study.adaptive: replay
reader.study.amend: amend_study
reader.study.check: check_protocol
reader.study.export.files: export_study
reader.study.measures: study_measures
reader.study.prepare: prepare_study
reader.study.standards.consensus: open_meeting
reader.study.status: study_status
reader.study.tryout: prepare_tryout
reader.study.workspace: survey
"""


def shown_paths():
    lines = (line.partition(":") for line in SHOWN.strip().splitlines())
    return [f"{module}.{name}" for module, _, names in lines for name in names.split()]


def members(thing):
    """A function's arguments; or a class's fields, properties, methods and their arguments."""
    if not inspect.isclass(thing):
        return list(inspect.signature(thing).parameters)
    names = list(_fields(thing))
    for owner in filter(_is_ours, thing.__mro__):
        for name in (name for name in vars(owner) if not name.startswith(("_", "model_"))):
            names.append(name)
            if _is_method(value := getattr(thing, name, None)) and name not in _fields(thing):
                taken = inspect.signature(value).parameters
                names += [f"{name}({argument})" for argument in taken if argument != "self"]
    return list(dict.fromkeys(names))


def reached(things):
    """The classes that functions take or return, and those of their fields in turn, by path."""
    found, waiting = {}, list(things)
    while waiting:
        thing = waiting.pop()
        if inspect.isclass(thing):
            hints = _fields(thing).values()
        else:
            hints = thing.__annotations__.values()
        for kind in (kind for hint in hints for kind in _classes(hint, thing)):
            path = f"{kind.__module__}.{kind.__name__}"
            if path not in found and not kind.__name__.startswith("_"):
                found[path] = kind
                waiting.append(kind)
    return found


def find(path):
    module, _, name = path.rpartition(".")
    return resolve_name(f"{module}:{name}")


def _is_ours(kind):
    return kind.__module__.startswith("reader.")


def _fields(kind):
    if issubclass(kind, BaseModel):
        return {name: field.annotation for name, field in kind.model_fields.items()}
    if dataclasses.is_dataclass(kind):
        fields = dataclasses.fields(kind)
        return {field.name: field.type for field in fields if not field.name.startswith("_")}
    return kind.__annotations__ if issubclass(kind, tuple) else {}


def _classes(hint, owner):
    if isinstance(hint, str):
        scope = vars(sys.modules[owner.__module__])
        hints = [scope.get(word) for word in re.findall(r"\w+", hint)]
        return [each for each in hints if inspect.isclass(each) and _is_ours(each)]
    if arguments := typing.get_args(hint):
        return [kind for argument in arguments for kind in _classes(argument, owner)]
    return [hint] if inspect.isclass(hint) and _is_ours(hint) else []


def _is_method(value):
    return inspect.isfunction(value) or inspect.ismethod(value)
