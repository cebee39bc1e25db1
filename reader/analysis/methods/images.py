"""The images of a study, their windows, and the conditions that they were shown under."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from reader.analysis import wording
from reader.analysis.arms import missed_ratios
from reader.analysis.data import ORIGINAL, StudyData, conditions_in_order, in_order
from reader.analysis.methods.designs import describe_aids, describe_readers
from reader.codecs.ready_made import COULD_UNBLIND
from reader.images.window import WINDOW_PRESETS
from reader.protocol.arms import AID

_MOST_LEVELS_NAMED = 30
_CASE_NOUNS = {
    "image": ("image", "images"),
    "series": ("series", "series"),
    "exam": ("examination", "examinations"),
}
_CODEC_SETTINGS = {
    "wavelet_levels": "{} wavelet levels",
    "code_block": "code blocks of up to {0} × {0}",
    "precision": "up to {} bits per sample",
    "table": "{} quantisation table",
    "effort": "effort {}",
    "coder": "coded with {}",
    "region_ratio": "{}:1 inside the region",
}


def describe_images(data: StudyData) -> list[list[str]]:
    """Two paragraphs: who read what, and how it was processed."""
    people = [_people_and_images(data), *describe_readers(data), *_image_sets(data)]
    return [people, [*_conditions(data), *_supplied(data), *describe_aids(data)]]


def reference_name(data: StudyData) -> str:
    """What a sentence calls the image sets' own images."""
    label = data.label(ORIGINAL)
    return "the original" if label == ORIGINAL else label


def ratio_basis(data: StudyData) -> str:
    """A sentence on what the ratios are relative to; empty if nothing has a ratio."""
    if not (data.responses["ratio"] > 1).any():
        return ""
    if data.ratio_basis:
        return f"Compression ratios are relative to {data.ratio_basis}."
    return "The table does not say how many bits per pixel its compression ratios are relative to."


def window_name(window: object) -> str:
    """A window as a protocol gives it, in words that can follow "in"."""
    if isinstance(window, Mapping):
        return f"a window of {_centre_and_width(window['center'], window['width'])}"
    if isinstance(window, str):
        preset = WINDOW_PRESETS.get(window)
        values = f" ({_centre_and_width(preset.center, preset.width)} HU)" if preset else ""
        return f"the {window} window{values}"
    if isinstance(window, int):
        return f"window {window} of each file"
    return "each file's own first window (or its full range, if it had none)"


def _centre_and_width(centre: float, width: float) -> str:
    return f"centre {wording.number(centre, 6)} and width {wording.number(width, 6)}"


def _people_and_images(data: StudyData) -> str:
    rows = data.responses
    readers = wording.count(len(data.readers), "simulated reader" if data.simulated else "reader")
    kinds = {each.get("case", "image") for each in data.protocol.get("images", {}).values()}
    images = wording.count(rows["image"].nunique(), "case" if kinds - {"image"} else "image")
    patients = rows["patient"][rows["patient"] != ""].nunique()
    source = f" of {wording.count(patients, 'patient')}" if patients else ""
    return f"The study included {readers} and {images}{source}."


def _image_sets(data: StudyData) -> list[str]:
    stimuli = data.frames["stimuli"]
    stimuli = stimuli[stimuli["image"].isin(data.responses["image"].unique())]
    sentences = []
    for name, rows in stimuli.drop_duplicates("image").groupby("image_set"):
        modality = "/".join(filter(None, in_order(rows["modality"])))
        planned = data.protocol.get("images", {}).get(name)
        nouns = _CASE_NOUNS[(planned or {}).get("case", "image")]
        images = wording.count(len(rows), *(f"{modality} {noun}".strip() for noun in nouns))
        if views := [view["name"] for view in (planned or {}).get("views", ())]:
            images += f" with the views {wording.listed(views)}, the first"
        label = (planned or {}).get("label", ORIGINAL)
        labelled = f" ({label})" * (label != ORIGINAL)
        shown = "" if planned is None else f", shown in {window_name(planned.get('window'))}"
        sentences.append(
            f'The image set "{name}"{labelled} contained {images}{_matrix(rows)}{shown}.'
        )
    return sentences


def _matrix(images: pd.DataFrame) -> str:
    sizes = {(int(x), int(y)) for x, y in images[["columns", "rows"]].dropna().to_numpy()}
    ordered = sorted(sizes, key=lambda size: (size[0] * size[1], size))
    ends = dict.fromkeys(f"{x} × {y}" for x, y in (*ordered[:1], *ordered[-1:]))
    return f" of {' to '.join(ends)} pixels" if ends else ""


def _conditions(data: StudyData) -> list[str]:
    tables = _condition_tables(data)
    if data.protocol and not tables:
        return ["Only the unaltered images were read."]
    apart = [name for name, table in tables.items() if table.get("codec") == AID]
    rows = data.responses[~data.responses["treatment"].isin([ORIGINAL, *apart])]
    unordered = rows[rows["ordered"] == 0]
    rows = rows[(rows["codec"] != ORIGINAL) & (rows["ordered"] != 0)]
    arms = rows.drop_duplicates("condition").set_index("condition").loc[conditions_in_order(rows)]
    processed, unlevelled = [], []
    for name, own in arms.groupby("treatment", sort=False):
        title = wording.codec_name(str(name))
        if all(own["level_label"]):
            processed.append(f"{title}{_settings(data, str(name))} at {_levels(own)}")
        else:
            unlevelled.append(title)
    sentences = [f"Images were processed with {'; and with '.join(processed)}."] * bool(processed)
    if len(unordered) and ORIGINAL not in set(data.responses["condition"]):
        every = wording.listed(
            map(data.label, conditions_in_order(unordered)), most=_MOST_LEVELS_NAMED
        )
        sentences.append(
            f"The conditions, which had no order, were {every}; the reference was "
            f"{data.label(data.reference)}."
        )
        unordered = unordered.iloc[:0]
    for name, own in unordered.groupby("treatment", sort=False):
        versions = wording.listed(
            map(data.label, conditions_in_order(own)), most=_MOST_LEVELS_NAMED
        )
        sentences.append(
            f'Under the condition "{name}", the reference was {reference_name(data)}, and the '
            f"other versions, which had no order, were {versions}."
        )
    if unlevelled:
        names = wording.listed(unlevelled, most=_MOST_LEVELS_NAMED)
        sentences.append(f"The treatments read were {names}.")
    misses = (rows["achieved_ratio"] / rows["ratio"] - 1).abs()
    far = [
        f"{wording.codec_name(str(name))} {missed}"
        for name, own in rows.groupby("treatment", sort=False)
        for missed in missed_ratios(own)
    ]
    if far:
        sentences.append(
            "Achieved ratios were within 5 % of the nominal ones, except that "
            f"{wording.listed(far, most=_MOST_LEVELS_NAMED)}."
        )
    elif misses.notna().any():
        bound = wording.percent(max(misses.max(), 0.001), 1)
        sentences.append(f"Achieved ratios were within {bound} of the nominal ones.")
    return [*sentences, *filter(None, [ratio_basis(data)])]


def _condition_tables(data: StudyData) -> dict[str, Mapping[str, Any]]:
    tables = data.protocol.get("conditions") or ()
    return {table.get("name") or table.get("codec"): table for table in tables}


def _supplied(data: StudyData) -> Iterator[str]:
    """How ready-made versions were paired, and how a reader might have told them apart."""
    for table in _condition_tables(data).values():
        if table.get("case_list"):
            yield "Versions were paired with their references by a list."
        elif table.get("match") == "patient":
            yield "Versions were paired with their references by patient and position."
    for warning in data.info.get("warnings") or ():
        if COULD_UNBLIND in warning:
            yield warning.partition(COULD_UNBLIND)[0] + COULD_UNBLIND


def _levels(arms: pd.DataFrame) -> str:
    """The labels; or rates with their ratios, since the results may be in either."""
    if not (arms["level_unit"] == "bpp").all() or arms["ratio"].isna().any():
        return wording.listed(arms["level_label"], most=_MOST_LEVELS_NAMED)
    rates = wording.listed((f"{rate:g}" for rate in arms["level"]), most=_MOST_LEVELS_NAMED)
    return f"{rates} bits per pixel ({wording.extent(arms['ratio'], wording.ratio)})"


def _settings(data: StudyData, treatment: str) -> str:
    table = _condition_tables(data).get(treatment, {})
    words = [
        pattern.format(wording.codec_name(value) if isinstance(value, str) else f"{value:g}")
        for key, pattern in _CODEC_SETTINGS.items()
        if (value := table.get(key)) is not None
    ]
    if table.get("codec", treatment) != treatment:
        words.insert(0, wording.codec_name(table["codec"]))
    return f" ({', '.join(words)})" if words else ""
