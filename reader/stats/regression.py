"""Regression of readings on their order, with errors clustered by patient.

References
----------
Bell RM, McCaffrey DF. Survey Methodology 2002; 28:169-181.
"""

import math

import numpy as np
import pandas as pd

from reader.stats.estimate import Estimate, Floats, Integers


def order_slopes(
    values: Floats, orders: Floats, *, conditions: Integers, blocks: Integers, clusters: Integers
) -> list[Estimate]:
    """Least-squares slopes on each column of ``orders``, beside condition and block effects.

    The blocks (a reader's readings of one image) would be 50,000 columns in a large study, so
    they are taken out by centring. Errors are clustered, each cluster's term being enlarged
    by its leverage on the slope (Bell and McCaffrey's CR2), and the readers are taken as fixed.
    """
    known = ~np.isnan(orders).all(axis=0)
    kept = ~np.isnan(values) & ~np.isnan(orders[:, known]).any(axis=1)
    missing = Estimate(math.nan)
    patients = len(np.unique(clusters[kept]))
    if patients < 2:
        return [missing] * orders.shape[1]
    levels = np.eye(conditions.max() + 1)[conditions]
    frame = pd.DataFrame(np.column_stack([values, np.nan_to_num(orders), levels])[kept])
    centred = (frame - frame.groupby(blocks[kept]).transform("mean")).to_numpy()
    slopes = []
    for column in range(1, orders.shape[1] + 1):
        others = np.delete(centred, [0, column], axis=1)
        wanted = centred[:, [0, column]]
        y, x = (wanted - others @ np.linalg.lstsq(others, wanted, rcond=1e-10)[0]).T
        weight = np.bincount(clusters[kept], x * x)
        if weight.sum() - weight.max() < 1e-9:
            slopes.append(missing)
            continue
        slope = float(x @ y / weight.sum())
        terms = np.bincount(clusters[kept], x * (y - slope * x))
        error = math.sqrt((terms**2 / (1 - weight / weight.sum())).sum()) / float(weight.sum())
        slopes.append(Estimate(slope, error if error > 1e-11 else 0.0, patients - 1))
    return slopes
