"""How reading was divided into sessions, and the monitors that it was done on."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from reader.analysis import wording
from reader.analysis.data import StudyData
from reader.analysis.distances import viewing_range
from reader.core.errors import ReaderError
from reader.protocol.arms import AID
from reader.study.reading.workstation import DisplayProfile


def describe_sessions(data: StudyData) -> list[str]:
    """One paragraph: the design, the pace, the monitor and the distance."""
    sentences = [*_design(data), *_pace(data.protocol), *_monitors(data)]
    if not data.protocol:
        sentences.append(
            "The answers came without a protocol, so the region, size and window that readers saw, "
            "and the design of the sessions, are not known here."
        )
    if ends := viewing_range(data):
        sentences.append(
            f"Readers were instructed to stay {ends[0]:g} to {ends[1]:g} cm from the screen."
        )
    if len(distances := data.responses["viewing_distance_cm"].dropna()):
        sentences.append(f"The recorded viewing distance was {wording.extent(distances)} cm.")
    if logged := len(data.frames["deviations"]):
        amount = wording.count(logged, "deviation was", "deviations were")
        sentences.append(f"In all, {amount} logged.")
    return sentences


def _design(data: StudyData) -> Iterator[str]:
    plan: Mapping[str, Any] = data.protocol.get("sessions") or {}
    if not (count := plan.get("count")):
        return
    yield f"Each reader had {wording.count(count, 'session')}, with trials in random order."
    if len(data.protocol.get("tasks", ())) > 1:
        separate = plan.get("tasks") == "separate"
        yield f"Each session contained {'one task' if separate else 'a block of every task'}."
    if plan.get("one_condition"):
        yield "Each session showed one condition only, in an order that varied among readers."
    if plan.get("once_per_patient"):
        yield "No patient appeared twice in a session."
    if count > 1:
        washout = _duration(plan.get("min_gap"))
        yield (
            f"The planned washout period between sessions was at least {washout}."
            if washout
            else "No washout period between sessions was required."
        )


def _pace(protocol: Mapping[str, Any]) -> Iterator[str]:
    if not protocol.get("tasks"):
        return
    blank = (protocol.get("display") or {}).get("blank_seconds")
    between = f", and the screen was blank for {blank:g} s between trials" if blank else ""
    conditions = {each.get("codec") for each in protocol.get("conditions") or ()}
    # Nobody can be blinded to an aid, and with originals alone there is nothing to hide.
    hidden = "which version they saw" if AID in conditions else "the condition under test"
    blinded = f"were blinded to {hidden} and " * bool(conditions - {AID})
    timed = any(task.get("viewing_seconds") for task in protocol["tasks"])
    yield f"Readers {blinded}had no time limit{' for the answer' * timed}{between}."
    room = protocol.get("room") or {}
    if every := _duration(room.get("break_every")):
        yield f"A break of at least {room.get('break_length')} was scheduled every {every}."
    if longest := _duration(room.get("longest_sitting")):
        yield f"Continuous reading was limited to {longest}."


def _duration(text: object) -> str:
    """A protocol's duration as it was written; empty if it is missing or zero."""
    return str(text) if any(digit in str(text) for digit in "123456789") else ""


def _monitors(data: StudyData) -> Iterator[str]:
    if data.simulated:
        return
    sizes, profiles, sittings = set(), [], 0
    events = data.frames["events"]
    for detail in events.loc[events["kind"] == "start", "detail"]:
        sittings += 1
        # An export may have been edited; a record that cannot be read counts as not recorded.
        with suppress(ValueError, KeyError, TypeError, AttributeError, ReaderError):
            workstation = json.loads(detail)["workstation"]
            sizes.add(tuple(map(int, workstation["size"][:2])))
            profiles.append(DisplayProfile.from_json(workstation["display"]))
    if not sizes:
        return
    screens = wording.listed(" × ".join(map(str, size)) for size in sorted(sizes))
    yield f"The {'monitors' if len(sizes) > 1 else 'monitor'} had {screens} pixels."
    if pitches := [each.pixel_pitch_mm for each in profiles if each.pixel_pitch_mm]:
        yield f"The pixel pitch was {wording.extent(pitches)} mm."
    curves = [each.response.luminances() for each in profiles if each.response]
    if not curves:
        yield "No measurement of luminance was recorded."
        return
    black, white = (wording.extent(curve[end] for curve in curves) for end in (0, -1))
    worst = max(each.worst_deviation or 0 for each in profiles)
    yield (
        f"As measured for {len(curves):,} of {wording.count(sittings, 'sitting')}, the luminance "
        f"of black was {black} cd/m² and of white {white} cd/m², and contrast was within "
        f"{wording.percent(worst / 100)} of the DICOM greyscale standard display function."
    )
