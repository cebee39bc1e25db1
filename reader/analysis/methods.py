"""A methods text, written from the protocol and from what was answered."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from reader import __version__
from reader.analysis import wording
from reader.analysis.data import ORIGINAL, StudyData, TaskData, in_order
from reader.analysis.section import Section
from reader.tasks.declarations import AGAINST_ORIGINAL, Outcome


def methods_paragraphs(data: StudyData, sections: Sequence[Section]) -> list[str]:
    """The design, then the reading, then the statistics."""
    if data.responses.empty:
        return []
    design = [_people_and_images(data), *_image_sets(data), *_compression(data)]
    reading = [sentence for task in data.tasks() for sentence in _task(task)] + _sessions(data)
    paragraphs, said = [design, reading], set[str]()
    for section in sections:
        paragraphs.append([each for each in dict.fromkeys(section.methods) if each not in said])
        said.update(section.methods)
    left_out = data.info.get("left_out")
    closing = [
        f"The answers of {wording.readers(left_out)} were left out."
        if left_out
        else "No reader was excluded.",
        f"The significance level was {data.settings.alpha:g}. The analysis used reader "
        f"{__version__}, with the random seed {data.settings.seed}.",
    ]
    return [" ".join(sentences) for sentences in (*paragraphs, closing) if sentences]


def ratio_basis(data: StudyData) -> str:
    """A sentence on what the ratios count against; empty if nothing has a ratio."""
    if not (data.responses["ratio"] > 1).any():
        return ""
    if data.ratio_basis:
        return f"Compression ratios count against {data.ratio_basis}."
    return "The table does not say how many bits a pixel its compression ratios count against."


def _people_and_images(data: StudyData) -> str:
    rows = data.responses
    readers = wording.count(len(data.readers), "simulated reader" if data.simulated else "reader")
    images = wording.count(rows["image"].nunique(), "image")
    patients = rows["patient"][rows["patient"] != ""].nunique()
    source = f" of {wording.count(patients, 'patient')}" if patients else ""
    return f"The study had {readers} and {images}{source}."


def _image_sets(data: StudyData) -> list[str]:
    stimuli = data.frames["stimuli"]
    stimuli = stimuli[stimuli["image"].isin(data.responses["image"].unique())]
    sentences = []
    for name, rows in stimuli.drop_duplicates("image").groupby("image_set"):
        modality = "/".join(filter(None, in_order(rows["modality"])))
        images = wording.count(len(rows), f"{modality} image".strip())
        sizes = rows[["columns", "rows"]].dropna().drop_duplicates().astype(int).to_numpy()
        size = f" of {sizes[0][0]} × {sizes[0][1]} pixels" if len(sizes) == 1 else ""
        window = data.protocol.get("images", {}).get(name, {}).get("window")
        sentences.append(f'The set "{name}" held {images}{size}, shown {_window(window)}.')
    return sentences


def _window(window: object) -> str:
    if isinstance(window, Mapping):
        centre, width = (wording.number(window[key], 6) for key in ("center", "width"))
        return f"at a window centre of {centre} and width of {width}"
    return f"in the {window} window" if isinstance(window, str) else "in each file's own window"


def _compression(data: StudyData) -> list[str]:
    rows = data.responses[data.responses["codec"] != ORIGINAL]
    levels = rows.groupby(["treatment", "condition"])[["ratio", "level"]].mean()
    parts, plain = [], []
    for name in in_order(rows["treatment"]):
        ordered = pd.DataFrame(levels.loc[name]).sort_values(["ratio", "level"])
        labels = [str(condition).removeprefix(name).strip() for condition in ordered.index]
        if all(labels):
            parts.append(f"{wording.codec_name(name)} at {wording.listed(labels, most=30)}")
        else:
            plain.append(name)
    sentences = [f"Images were processed with {'; and with '.join(parts)}."] if parts else []
    if plain:
        sentences.append(f"The treatments read were {wording.listed(plain, most=30)}.")
    miss = (rows["achieved_ratio"] / rows["ratio"] - 1).abs().max()
    if miss >= 0:
        bound = wording.percent(max(miss, 0.001), 1)
        sentences.append(f"Achieved ratios were within {bound} of the nominal ones.")
    if data.ratio_basis and (basis := ratio_basis(data)):
        sentences.append(basis.replace("count against", "were counted against"))
    return sentences


def _task(task: TaskData) -> list[str]:
    settings = task.settings
    sentences = [task.declared.method]
    if task.declared.outcome in AGAINST_ORIGINAL:
        sentences += _flicker(task)
    elif task.declared.outcome == Outcome.MARKS and settings:
        sentences.append(f"A page held up to {settings['columns'] * settings['rows']} images.")
    elif questions := settings.get("questions"):
        asked = (f'"{each["text"]}" ({each["low"]} to {each["high"]})' for each in questions)
        sentences.append(f"They were asked {wording.listed(asked, most=20)}.")
    elif lengths := settings.get("lengths"):
        sentences.append(f"They measured {wording.listed(lengths, most=20)}.")
    if practice := settings.get("practice"):
        trials = wording.count(practice, "practice trial")
        sentences.append(f"Each reader first had {trials}, not analysed.")
    return sentences


def _flicker(task: TaskData) -> list[str]:
    rows, sentences = task.responses, []
    zooms = [f"×{zoom:g}" for zoom in sorted(rows["zoom"].dropna().unique())]
    viewing = [f"were shown at {wording.listed(zooms)} magnification"] if zooms else []
    if (rate := task.settings.get("flicker")) == "manual":
        viewing.append("were alternated by the reader")
    elif rate:
        viewing.append(f"changed {rate:g} times a second")
    if viewing:
        sentences.append(f"The images {' and '.join(viewing)}.")
    if rows["role"].isin(("adaptive", "easy")).any():
        sentences.append("Each reader's levels were chosen adaptively from their earlier answers.")
    if controls := int((rows["codec"] == ORIGINAL).sum()):
        sentences.append(f"Of {len(rows):,} trials, {controls:,} were unaltered controls.")
    if rows["confidence"].notna().any():
        sentences.append("Readers also scored their confidence.")
    return sentences


def _sessions(data: StudyData) -> list[str]:
    plan: Mapping[str, Any] = data.protocol.get("sessions") or {}
    sentences = []
    if count := plan.get("count"):
        gap = str(plan.get("min_gap") or "0")
        waits = count > 1 and any(digit in gap for digit in "123456789")
        sentences.append(
            f"Each reader had {wording.count(count, 'session')}, with trials in random order"
            + " and no patient twice in a session" * bool(plan.get("once_per_patient"))
            + "."
            + f" Sessions were planned at least {gap} apart." * waits
        )
    distance = data.responses["viewing_distance_cm"].dropna()
    if len(distance):
        ends = dict.fromkeys(wording.number(each) for each in (distance.min(), distance.max()))
        sentences.append(f"The recorded viewing distance was {' to '.join(ends)} cm.")
    if len(data.frames["deviations"]):
        logged = wording.count(len(data.frames["deviations"]), "deviation was", "deviations were")
        sentences.append(f"In all, {logged} logged.")
    return sentences
