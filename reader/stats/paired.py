"""Student's and Wilcoxon's tests of paired differences, on each patient's mean.

References
----------
Wilcoxon F. Biometrics Bulletin 1945; 1:80-83.
"""

import math

import numpy as np
import scipy
from scipy import special

from reader.stats.estimate import Floats, Integers

# Above this, scipy leaves the exact distribution for the normal one when there are ties.
_MOST_ENUMERATED = 13


def paired_tests(differences: Floats, clusters: Integers) -> tuple[int, float, float, float]:
    """Patients, t, and the two-sided p of the t and Wilcoxon tests on each patient's mean.

    ``differences`` is (readers, cases). Readers of one image are not independent, so they are
    averaged first. With no scatter there is no t test; with no difference Wilcoxon's p is 1.
    """
    paired = ~np.isnan(differences)
    _, patient = np.unique(np.broadcast_to(clusters, paired.shape)[paired], return_inverse=True)
    means = (np.bincount(patient, differences[paired]) / np.bincount(patient)).round(9)
    if len(means) < 2:
        return len(means), math.nan, math.nan, math.nan
    t = p = math.nan
    if np.ptp(means) > 0:
        t = float(means.mean() / means.std(ddof=1)) * math.sqrt(len(means))
        p = 2 * float(special.stdtr(len(means) - 1, -abs(t)))
    return len(means), t, p, _wilcoxon(means[means != 0])


def _wilcoxon(values: Floats) -> float:
    if len(values) > _MOST_ENUMERATED:
        return float(scipy.stats.wilcoxon(values).pvalue)
    # scipy would enumerate these too, but takes a second over each.
    ranks = scipy.stats.rankdata(np.abs(values))
    signs = 1 - 2 * ((np.arange(2 ** len(values))[:, None] >> np.arange(len(values))) & 1)
    return float(np.mean(np.abs(signs @ ranks) >= abs(np.sign(values) @ ranks)))
