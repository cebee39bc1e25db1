"""Simulated tables for the tests, the calibration and the benchmark of these analyses."""

import json

import numpy as np
import pandas as pd

from reader.analysis.data import AnalysisSettings, StudyData
from reader.analysis.section import Table
from tests.support import shared

RATES = (2.63, 2.19, 1.79, 1.33, 1.18, 0.57)
# Images with 0 to 6 nodules, by the first judge of Cosman's table.
LESION_CHANCES = np.array([3, 11, 7, 6, 2, 0, 1]) / 30


def reference(name):
    path = shared(f"references/{name}")
    if name.endswith(".json"):
        return json.loads(path.read_text(encoding="utf-8"))
    return pd.read_csv(path, dtype={"reader": str, "treatment": str})


def study(frames, **settings):
    return StudyData.from_frames(frames, settings=AnalysisSettings(**settings))


def all_text(sections):
    """Every word that a report would print from these sections, tables aside."""
    words = []
    for section in sections:
        words += [section.title, *section.headlines, *section.warnings, *section.notes]
        words += [*section.methods, *(section.key_result.sentences if section.key_result else ())]
        for item in section.body:
            words.append(item if isinstance(item, str) else item.caption)
            if isinstance(item, Table):
                words += [item.note, *(() if item.shown is None else item.shown.stack().dropna())]
    return " ".join(filter(None, map(str, words)))


def design(readers, images, rates, *, image_set="lung"):
    """A row for each reader, image and version; ``number`` columns count each from 0."""
    shape = (readers, images, len(rates) + 1)
    reader, image, level = (index.ravel() for index in np.indices(shape))
    bpp = np.array([12, *rates])
    return pd.DataFrame(
        {
            "reader": np.array([f"R{n + 1}" for n in range(readers)])[reader],
            "image": np.array([f"{image_set}-{n + 1:03}" for n in range(images)])[image],
            "patient": np.array([f"P{image_set}{n}" for n in range(images)])[image],
            "image_set": image_set,
            "codec": np.where(level == 0, "original", "ptsvq"),
            "condition": np.array(["original", *(f"ptsvq {rate} bpp" for rate in rates)])[level],
            "bpp": bpp[level],
            "ratio": 12 / bpp[level],
            "reader_number": reader,
            "image_number": image,
            "level_number": level,
        }
    )


def marking_frames(
    generator, *, readers=3, images=30, rates=RATES, loss=2.5, sets=("lung",), omit=True
):
    """Cosman's design, where the harshest level lowers a lesion's visibility by ``loss``."""
    parts = [
        _marking_set(generator, design(readers, images, rates, image_set=name), loss, omit)
        for name in sets
    ]
    return {name: pd.concat([part[name] for part in parts], ignore_index=True) for name in parts[0]}


def _marking_set(generator, rows, loss, omit):
    levels = rows["level_number"].max()
    if omit:
        omitted = 1 + (rows["reader_number"] + rows["image_number"]) % levels
        rows = rows[rows["level_number"] != omitted]
    rows = rows.sample(frac=1, random_state=generator).reset_index(drop=True)
    reader, image, level = (rows[f"{n}_number"].to_numpy() for n in ("reader", "image", "level"))
    rows["session"] = 1 + rows.groupby(["reader", "image"]).cumcount() // 2
    rows["page"] = 1 + rows.groupby(["reader", "session"]).cumcount() // 6
    rows = rows.assign(trial=rows["page"], task="marking", kind="marking")
    rows["achieved_bpp"] = rows["bpp"] * generator.uniform(0.9, 1.1, image.max() + 1)[image]

    lesions = generator.choice(7, image.max() + 1, p=LESION_CHANCES)[image]
    visible = 3 + 1.2 * generator.normal(size=(image.max() + 1, 6))[image]
    visible += (0.3 * generator.normal(size=reader.max() + 1)[reader])[:, None]
    visible += generator.logistic(size=visible.shape) - (loss * (level == levels))[:, None]
    found = (visible > 0) & (np.arange(6) < lesions[:, None])
    false = generator.poisson(0.15, len(rows))

    hit_row, lesion = np.nonzero(found)
    false_row = np.repeat(np.arange(len(rows)), false)
    strength = np.append(visible[found], generator.exponential(1.0, len(false_row)))
    matches = rows.iloc[np.append(hit_row, false_row)].assign(
        standard="separate",
        lesion=np.append(lesion + 1, 0 * false_row),
        confidence=np.ceil(strength).clip(1, 5),
    )
    own = np.zeros((reader.max() + 1, image.max() + 1, 6), bool)
    own[reader[level == 0], image[level == 0]] = found[level == 0]
    marks, agreed = found.sum(axis=1) + false, (found & own[reader, image]).sum(axis=1)
    standards = {
        "separate": (lesions, found.sum(axis=1)),
        "personal": (own[reader, image].sum(axis=1), agreed),
    }
    detections = [
        rows.assign(standard=name, lesions=total, true_positives=hits, false_positives=marks - hits)
        for name, (total, hits) in standards.items()
    ]
    return {
        "responses": rows.assign(response=marks, seconds=40.0),
        "detections": pd.concat(detections),
        "matches": matches,
    }


def score_rows(generator, kind, *, readers=4, images=20, shifts=(0, 0, -1.5), repeats=1):
    """Responses of one of "roc", "opinion", "ranking" and "measurement"."""
    rows = pd.concat(
        design(readers, images, RATES[: len(shifts)]).assign(repeat=n + 1) for n in range(repeats)
    ).sample(frac=1, random_state=generator, ignore_index=True)
    image = rows["image_number"].to_numpy()
    shift = np.array([0, *shifts])[rows["level_number"]]
    latent = generator.normal(size=images)[image] + 0.6 * generator.normal(size=len(rows))
    latent += 0.3 * generator.normal(size=readers)[rows["reader_number"]]
    task = "rating" if kind in ("roc", "opinion") else kind
    rows = rows.assign(task=task, kind=task, session=1, question="q", seconds=9.0)
    rows["trial"] = 1 + rows.groupby("reader").cumcount()
    if kind == "roc":
        truth = image % 2
        return rows.assign(purpose=kind, truth=truth, response=latent + truth * (1.8 + shift))
    if kind == "opinion":
        return rows.assign(purpose=kind, response=(3.4 + latent + shift).round().clip(1, 5))
    if kind == "ranking":
        worth = pd.Series(-latent - shift).groupby([rows["reader"], image, rows["repeat"]])
        return rows.assign(response=worth.rank())
    return rows.assign(response=20 + image + latent + shift)


def plain_roc(table):
    """A table of reader, treatment, case, truth and rating, as responses."""
    return table.rename(columns={"rating": "response", "treatment": "codec"}).assign(
        task="rating", purpose="roc", image=table["case"].astype(str), condition=table["treatment"]
    )


def froc_frames(name):
    """A published FROC data set as exported tables."""
    truth, marks = reference(f"{name}_truth.csv"), reference(f"{name}_marks.csv")
    cases = (truth["lesion"] > 0).groupby(truth["case"]).sum().rename("lesions").reset_index()
    readings = marks[["reader", "treatment"]].drop_duplicates().merge(cases, how="cross")
    return {
        key: frame.assign(
            task="marking",
            standard="separate",
            image=frame["case"].astype(str),
            codec=frame["treatment"],
            condition=frame["treatment"],
        )
        for key, frame in {
            "detections": readings,
            "matches": marks.rename(columns={"rating": "confidence"}),
        }.items()
    }
