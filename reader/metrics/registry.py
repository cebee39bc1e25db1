"""Every measure's flat key, and where it is computed. Importing this module is cheap."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from reader.core.errors import ReaderError, did_you_mean

DECIBEL_LIMIT = 200.0
"""Stands for an infinite ratio. One level's error in one of 40 million 16-bit pixels is 172 dB."""


@dataclass(frozen=True)
class Measure:
    """One number about a pair of images.

    ``function`` is ``"module.name"`` under ``reader.metrics``: it takes a ``Pair`` and returns a
    dict that holds this key, and perhaps others. ``worse`` says which way damage moves the value;
    ``"away"`` is either way from ``ideal``.
    """

    key: str
    title: str
    function: str
    worse: Literal["higher", "lower", "away"] = "higher"
    unit: str = ""
    ideal: float = 0.0

    @property
    def phrase(self) -> str:
        """The title as it stands within a sentence. A user's own column keeps its spelling."""
        keeps = not self.function or not self.title[1:2].islower()
        if keeps or self.title.startswith(("Hermiston", "Laplacian", "Moran")):
            return self.title
        return self.title[0].lower() + self.title[1:]


def _norms(suffix: str, words: str, function: str) -> list[Measure]:
    titles = {"nae": "Normalised absolute error", "nmse": "Normalised MSE"}
    titles |= {f"l{power}": f"L{power} norm" for power in (1, 2, 3)}
    return [Measure(key + suffix, title + words, function) for key, title in titles.items()]


_ERRORS = "classical.errors"
_CORRELATIONS = "classical.correlations"
_ERROR_POWER = "spectra.measure_error_power"
_TRANSFER = "spectra.measure_transfer"

_MEASURES = (
    Measure("mse", "Mean squared error", _ERRORS),
    Measure("snr", "SNR", _ERRORS, "lower", "dB"),
    Measure("psnr", "PSNR", _ERRORS, "lower", "dB"),
    Measure("psnr_windowed", "PSNR of the grey levels", "classical.windowed", "lower", "dB"),
    Measure("segmental_snr", "Segmental SNR", "segmental.measure", "lower", "dB"),
    Measure("average_difference", "Average difference", _ERRORS, "away"),
    Measure("maximum_difference", "Maximum difference", _ERRORS),
    Measure("peak_mse", "Peak MSE", _ERRORS),
    Measure("structural_content", "Structural content", _CORRELATIONS, "away", ideal=1),
    Measure("cross_correlation", "Normalised cross-correlation", _CORRELATIONS, "away", ideal=1),
    Measure("correlation_quality", "Correlation quality", _CORRELATIONS, "lower"),
    Measure("image_fidelity", "Image fidelity", _CORRELATIONS, "lower"),
    Measure("weighted_distance", "Weighted distance", _CORRELATIONS),
    Measure("laplacian_mse", "Laplacian MSE", "classical.laplacian"),
    *_norms("", "", "operators.plain"),
    *_norms("_cube_root", ", cube root", "operators.cube_root"),
    *_norms("_visual", ", visually weighted", "operators.visual"),
    Measure("ssim", "SSIM", "ssim.measure", "lower"),
    Measure("ssim_uniform", "SSIM, 7 × 7 uniform window", "ssim.measure_uniform", "lower"),
    Measure("ms_ssim", "MS-SSIM", "ssim.measure_multiscale", "lower"),
    Measure("moran_peak_ratio", "Moran peak ratio", "moran.measure"),
    Measure("hosaka_area", "Area of the Hosaka plot", "hosaka.measure"),
    Measure("hermiston", "Hermiston's sub-band measure", "hermiston.measure"),
    Measure("blockiness_dct", "Blockiness by DCT", "blockiness.measure_dct"),
    Measure("blockiness_sobel", "Blockiness by Sobel", "blockiness.measure_sobel"),
    Measure("information_content", "Information content", "information.measure", "lower"),
    Measure("information_ratio", "Information content kept", "information.measure", "away", "", 1),
    Measure("perceptual_distortion", "Perceptual distortion", "perceptual.measure"),
    Measure("vdp", "HDR-VDP", "vdp.measure"),
    Measure("vdp_peak", "HDR-VDP peak probability", "vdp.measure"),
    Measure("vdp_p75", "HDR-VDP proportion of pixels above 0.75", "vdp.measure"),
    Measure("vdp_p95", "HDR-VDP proportion of pixels above 0.95", "vdp.measure"),
    Measure("blockiness_dct_step", "Block step by DCT", "blockiness.measure_dct_step"),
    Measure("blockiness_sobel_step", "Block step by Sobel", "blockiness.measure_sobel_step"),
    Measure("error_power_low", "Error power at low frequencies", _ERROR_POWER),
    Measure("error_power_middle", "Error power at middle frequencies", _ERROR_POWER),
    Measure("error_power_high", "Error power at high frequencies", _ERROR_POWER),
    Measure("mtf_mean", "Mean MTF", _TRANSFER, "away", ideal=1),
    Measure("mtf50", "MTF50", _TRANSFER, "lower", "cycles per pixel"),
)

MEASURES: dict[str, Measure] = {measure.key: measure for measure in _MEASURES}
MEASURE_KEYS: tuple[str, ...] = tuple(MEASURES)


def checked_keys(keys: Iterable[str]) -> tuple[str, ...]:
    """The keys in their order, without repeats. An unknown one is an error."""
    unique = tuple(dict.fromkeys(keys))
    for key in unique:
        if key not in MEASURES:
            family = [known for known in MEASURES if key and known.startswith(key.lower())]
            hint = f" Choose from {', '.join(family)}." if len(family) > 1 else ""
            raise ReaderError(
                f'There is no metric "{key}".{hint or did_you_mean(key, MEASURES)} '
                "`reader measure --list` names them all."
            )
    return unique
