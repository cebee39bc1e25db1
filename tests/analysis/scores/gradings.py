"""Seeded visual grading studies."""

import numpy as np
import pandas as pd


def graded(readers=5, patients=100, shifts=(0, 0.5, -0.8), *, seed=7, varying=0.5):
    """Five-point scores from the ordinal model; ``varying`` is the SD of both interactions."""
    rng = np.random.RandomState(seed)  # Its stream is frozen, and R's figures belong to it.
    shape = len(shifts), readers, patients
    condition, reader, patient = np.indices(shape).reshape(3, -1)
    latent = np.array(shifts)[condition] + rng.logistic(size=len(reader))
    latent += rng.normal(0, 0.7, readers)[reader] + rng.normal(0, 1.2, patients)[patient]
    latent += rng.normal(0, varying, shape[:2])[condition, reader]
    latent += rng.normal(0, varying, shape[::2])[condition, patient]
    score = 1 + np.searchsorted([-3, -1, 1, 3], latent)
    return pd.DataFrame(
        {"condition": condition, "reader": reader, "patient": patient, "score": score}
    )


def as_responses(table, names=("FBP", "IR", "DL"), **columns):
    """The scores as a table of answers, whose conditions have no order."""
    label = np.array(names)[table["condition"]]
    original = table["condition"] == 0
    return pd.DataFrame(
        {
            "reader": "R" + (table["reader"] + 1).astype(str),
            "image": "i" + table["patient"].astype(str),
            "codec": np.where(original, "original", "recon"),
            "condition": np.where(original, "original", "recon " + label.astype(object)),
            "level": table["condition"],
            "level_label": label,
            "ordered": 0,
            "response": table["score"],
        }
    ).assign(**{"task": "rating", "question": "quality", "purpose": "opinion"} | columns)
