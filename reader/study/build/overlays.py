"""An aid's arm: the original's own files, and findings that are drawn over them when shown."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from reader.codecs.aid import Aid
from reader.protocol.arms import Arm
from reader.study.build.aid_findings import read_aid
from reader.study.build.remedies import FieldWanted, RemediableError
from reader.study.build.sources import Source, StudyInputs
from reader.study.store.manifest import Stimulus

Overlay = dict[str, Any]


@dataclass(frozen=True)
class SomeInputs(StudyInputs):
    """A few of a protocol's cases. An aid's table may name any of ``every_source``."""

    every_source: tuple[Source, ...] = ()


@dataclass(frozen=True)
class Overlays:
    """Each case's aids, and notes for the coordinator on how their findings were read."""

    by_case: dict[str, list[tuple[Arm, Overlay]]]
    notes: list[str]


def aid_overlays(inputs: StudyInputs) -> Overlays:
    """Read every aid. Raises if its findings cannot be read."""
    protocol, found = inputs.protocol, Overlays(defaultdict(list), [])
    everyone = inputs.every_source if isinstance(inputs, SomeInputs) else inputs.sources
    for aid in (condition for condition in protocol.conditions if isinstance(condition, Aid)):
        if sets := protocol.sets_under(aid):
            (arm,) = (arm for arm in protocol.arms if arm.factor == aid.title)
            sources = [source for source in everyone if source.image_set in sets]
            _require_findings(aid, inputs)
            overlays, notes = read_aid(aid, sources, inputs.base)
            found.notes.extend(notes)
            for source, overlay in zip(sources, overlays, strict=True):
                found.by_case[source.id].append((arm, overlay))
    return found


def _require_findings(aid: Aid, inputs: StudyInputs) -> None:
    key, index = "masks" if aid.masks else "findings", inputs.protocol.conditions.index(aid)
    if not (path := inputs.base / getattr(aid, key)).exists():
        raise RemediableError(
            f"conditions[{index + 1}].{key}: {path} does not exist. Point it at the aid's {key}.",
            (FieldWanted(("conditions", index, key)),),
        )


def aided(original: Stimulus, arm: Arm, overlay: Overlay) -> Stimulus:
    """The stimulus of an aid's arm."""
    return Stimulus(
        id=original.id,
        sha256=original.sha256,
        values_sha256=original.values_sha256,
        views=original.views,
        codec=arm.factor,
        label=arm.level.label,
        level=arm.level.value,
        overlay=overlay,
    )
