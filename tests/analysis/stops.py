"""Tables of recognition trials from a model: log-normal rates, in a Latin square."""

import numpy as np
import pandas as pd

CODECS = ("jpeg", "jpeg2000", "spiht", "wavelet")


def stop_table(rng, ratios, *, readers=4, cases=40, end=8.0, errors=None, varying=0.0):
    """``ratios`` multiply a rate of 0.1 bpp. ``varying`` is the SD of readers' codec effects."""
    reader, case = (each.ravel() for each in np.indices((readers, cases)))
    codec, count = (reader + case) % len(ratios), len(ratios)
    effects = (
        rng.normal(0, 0.2, readers)[reader]
        + rng.normal(0, 0.4, cases)[case]
        + rng.normal(0, 0.1, (cases, count))[case, codec]
        + rng.normal(0, varying, (readers, count))[reader, codec]
        + rng.normal(0, 0.25, len(case))
    )
    rate = np.minimum(0.1 * np.array(ratios)[codec] * np.exp(effects), end)
    wrong = rng.random(len(case)) < np.array(errors or [0.1] * count)[codec]
    return pd.DataFrame(
        {
            "reader": [f"R{number}" for number in reader],
            "image": [f"i{number}" for number in case],
            "task": "recognition",
            "codec": np.array(CODECS)[codec],
            "bpp": end,
            "achieved_bpp": end,
            "response": np.where(wrong, "negative", "positive"),
            "correct": (~wrong).astype(int),
            "stop_bpp": rate,
            "ran_to_end": (rate == end).astype(int),
        }
    )
