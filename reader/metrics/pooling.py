"""One value for a series, from those of its slices."""

from collections.abc import Sequence

import numpy as np

from reader.metrics.registry import MEASURES

_LARGEST = ("maximum_difference", "vdp_peak")
_MEANS = ("mse", "average_difference", "error_power_low", "error_power_middle", "error_power_high")
_POWERS = dict.fromkeys(_MEANS, 1) | {
    f"l{power}{operator}": power
    for power in (1, 2, 3)
    for operator in ("", "_cube_root", "_visual")
}
_PEAK_RATIOS = ("psnr", "psnr_windowed")


def pooled(
    key: str, values: Sequence[float], pixels: Sequence[int], blank: Sequence[bool]
) -> float:
    """A measure of a series, given each slice's value and size, and whether its original is flat.

    Errors, norms and PSNR are those of all the pixels together. Any other measure sets the error
    against the slice's own content, so it is averaged over the slices that have some.
    """
    if len(values) == 1 or key in _LARGEST:
        return max(values)
    numbers, weights = np.asarray(values, dtype=np.float64), np.asarray(pixels, dtype=np.float64)
    if power := _POWERS.get(key):
        return float(np.average(numbers**power, weights=weights) ** (1 / power))
    if key not in _PEAK_RATIOS and not all(blank):
        weights[np.asarray(blank)] = 0
    if MEASURES[key].unit == "dB":
        return float(-10 * np.log10(np.average(10 ** (-numbers / 10), weights=weights)))
    return float(np.average(numbers, weights=weights))
