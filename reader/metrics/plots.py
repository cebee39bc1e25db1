"""Maps and plots of a pair, and the numbers behind them."""

import io
import json
import warnings
from collections.abc import Callable, Mapping
from dataclasses import asdict
from functools import partial
from pathlib import Path

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from reader.core.files import write_atomically
from reader.core.progress import Progress, no_progress
from reader.metrics import eskicioglu, hermiston, spectra
from reader.metrics.arrays import Floats, Pixels
from reader.metrics.classical import error_histogram
from reader.metrics.curve import MoranCurve
from reader.metrics.hosaka import HosakaPlot, hosaka_plot
from reader.metrics.moran import moran_z_map, region, z_histogram
from reader.metrics.pair import Pair
from reader.metrics.perceptual import distortion_map
from reader.metrics.ssim import ssim_map
from reader.metrics.vdp import pair_probability

_ORIGINAL, _OTHER, _THIRD = "#0072B2", "#D55E00", "#009E73"
_FEATURE_TITLES = {
    "pixels": "Proportion of pixels",
    "values": "Distinct values",
    "deviation": "Standard deviation",
    "disturbance": "End-of-block disturbance",
}


def write_plots(pair: Pair, folder: str | Path, *, progress: Progress = no_progress) -> None:
    """Write maps, plots, spectra and eskicioglu as PNG, with numbers in maps.npz and plots.json."""
    folder, stage = Path(folder), "Drawing maps and plots"
    progress(stage, 0, 4)
    maps = pair_maps(pair)
    archive = io.BytesIO()
    np.savez_compressed(archive, allow_pickle=False, **maps)
    write_atomically(folder / "maps.npz", archive.getvalue())
    height = 1.2 + 6 * float(np.clip(pair.original.shape[0] / pair.original.shape[1], 0.4, 1.6))
    _save(folder / "maps.png", (15, height), partial(_draw_maps, pair, maps))
    progress(stage, 1, 4)

    errors, hosaka = error_histogram(pair), hosaka_plot(pair)
    (centres, before), (_, after) = (
        z_histogram(np.asarray(maps[name]), mask=np.asarray(maps["moran_region"]))
        for name in ("moran_z_original", "moran_z_other")
    )
    changes = hermiston.subband_changes(pair)

    def draw(figure: Figure) -> None:
        _draw_errors(figure.add_subplot(2, 2, 1), *errors)
        _draw_z_histograms(figure.add_subplot(2, 2, 2), centres, before, after)
        _draw_hosaka(figure.add_subplot(2, 2, 3, projection="polar"), hosaka)
        _draw_subbands(figure.add_subplot(2, 2, 4), changes)

    _save(folder / "plots.png", (10, 8), draw)
    progress(stage, 2, 4)

    spectrum, transfer = spectra.error_spectrum(pair), spectra.transfer_function(pair)
    _save(folder / "spectra.png", (14, 4.4), partial(_draw_spectra, spectrum, transfer))
    progress(stage, 3, 4)

    charts = {
        "plain": eskicioglu.eskicioglu_chart(pair),
        "improved": eskicioglu.improved_eskicioglu_chart(pair),
    }
    _save(folder / "eskicioglu.png", (12, 6), partial(_draw_charts, charts))
    numbers = {
        "error_histogram": {"error": errors[0], "pixels": errors[1]},
        "z_histogram": {"z": centres.round(6), "original": before, "other": after},
        "hosaka": hosaka.spokes(),
        "hermiston": dict(zip(hermiston.DIRECTIONS, changes.T, strict=True)),
        "eskicioglu": {"block_sizes": eskicioglu.SIZES} | {k: asdict(c) for k, c in charts.items()},
        "error_spectrum": asdict(spectrum),
        "transfer_function": asdict(transfer),
    }
    text = json.dumps(numbers, default=np.ndarray.tolist, allow_nan=False)
    write_atomically(folder / "plots.json", text.encode())
    progress(stage, 4, 4)


def pair_maps(pair: Pair) -> dict[str, Pixels]:
    """Every map by name, each of the images' size."""
    original, other = pair.planes
    return {
        "error": (original - other).astype(np.float32),
        "ssim": ssim_map(pair.original, pair.other, peak=pair.peak).astype(np.float32),
        "vdp": pair_probability(pair),
        "perceptual_distortion": distortion_map(*pair.shown),
        "moran_z_original": moran_z_map(original),
        "moran_z_other": moran_z_map(other),
        "moran_region": region(pair),
    }


def write_curve(path: str | Path, curve: MoranCurve, *, title: str) -> None:
    """Plot a Moran curve with its starting level and its optimal ratio."""

    def draw(figure: Figure) -> None:
        axes = figure.add_subplot()
        axes.plot(curve.ratios, curve.peak_ratios, "o-", color=_ORIGINAL)
        axes.axhline(curve.peak_ratios[0], color="grey", linestyle=":", label="starting level")
        if (best := curve.optimal_ratio) is not None:
            axes.axvline(best, color=_OTHER, label=f"optimal ratio {best:.1f}:1")
        axes.set(title=title, xlabel="Compression ratio", ylabel="Moran peak ratio")
        axes.legend(title="optimal ratio: none" if best is None else None)

    _save(Path(path), (6, 4), draw)


def _save(path: Path, size: tuple[float, float], draw: Callable[[Figure], None]) -> None:
    plain = {"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False}
    with matplotlib.style.context(["default", plain]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure, content = Figure(size, dpi=150, layout="constrained"), io.BytesIO()
        draw(figure)
        figure.savefig(content, format="png")
    write_atomically(path, content.getvalue())


def _draw_maps(pair: Pair, maps: Mapping[str, Pixels], figure: Figure) -> None:
    reach = max(1.0, float(np.percentile(np.abs(maps["error"]), 98)))
    lowest = min(1 - 1e-5, float(np.percentile(maps["ssim"].astype(np.float64), 2)))
    panels = [
        ("Original, with the Moran region", pair.shown[0], "gray", 0, 255),
        ("Moran z, original", maps["moran_z_original"], "viridis", -2, 13),
        ("Original minus other", maps["error"], "RdBu_r", -reach, reach),
        ("SSIM", maps["ssim"], "magma_r", lowest, 1),
        ("Other image", pair.shown[1], "gray", 0, 255),
        ("Moran z, other", maps["moran_z_other"], "viridis", -2, 13),
        ("HDR-VDP probability of detection", maps["vdp"], "magma", 0, 1),
        ("Perceptual distortion", maps["perceptual_distortion"], "magma", 0, 1),
    ]
    for index, (title, values, colours, low, high) in enumerate(panels, 1):
        axes = figure.add_subplot(2, 4, index)
        picture = axes.imshow(values, cmap=colours, vmin=low, vmax=high)
        axes.set_title(title, fontsize=11)
        axes.set_axis_off()
        if values.ndim == 2:
            figure.colorbar(picture, shrink=0.75, format="{x:g}")
    outline = maps["moran_region"]
    if min(outline.shape) > 1 and not outline.all():
        figure.axes[0].contour(outline, [0.5], colors=_OTHER, linewidths=1)


def _draw_errors(axes: Axes, centres: Floats, counts: Pixels) -> None:
    width = centres[1] - centres[0] if centres.size > 1 else 1.0
    edges = np.append(centres, centres[-1] + width) - width / 2
    axes.stairs(counts, edges, fill=True, color=_ORIGINAL)
    axes.set(title="Error histogram", xlabel="Original minus other", ylabel="Pixels")


def _draw_z_histograms(axes: Axes, centres: Floats, before: Pixels, after: Pixels) -> None:
    axes.plot(centres, before, color=_ORIGINAL, label="original")
    axes.plot(centres, after, color=_OTHER, label="other")
    axes.set(title="Moran z histogram", xlabel="z", ylabel="Pixels in a bin", xlim=(-4, 13))
    axes.legend(frameon=False)


def _draw_hosaka(axes: Axes, plot: HosakaPlot) -> None:
    spokes = plot.spokes()
    angles = np.linspace(0, 2 * np.pi, len(spokes), endpoint=False)
    axes.fill(angles, list(spokes.values()), facecolor=f"{_ORIGINAL}55", edgecolor=_ORIGINAL)
    axes.set_xticks(angles, list(spokes))
    axes.set_ylim(0, 1.05 * max(spokes.values()) or 1)
    axes.yaxis.set_major_locator(MaxNLocator(4))
    axes.set_title("Hosaka plot")
    axes.set_xlabel("Error in deviation (dS) and mean (dM), by block size")


def _draw_subbands(axes: Axes, changes: Floats) -> None:
    levels = np.arange(1, len(changes) + 1)
    for index, colour in enumerate((_ORIGINAL, _OTHER, _THIRD)):
        label = hermiston.DIRECTIONS[index]
        axes.bar(levels + (index - 1) * 0.27, changes[:, index], 0.27, color=colour, label=label)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set(title="Hermiston's sub-band measure", xlabel="Level, finest first", xticks=levels)
    axes.set_ylabel("Change of energy: blur below 0, noise above")
    axes.legend(frameon=False)


def _draw_spectra(
    error: spectra.ErrorSpectrum, transfer: spectra.TransferFunction, figure: Figure
) -> None:
    plane, power, gain = (figure.add_subplot(1, 3, index) for index in (1, 2, 3))
    levels, reach = _decibels(error.plane), spectra.NYQUIST
    finite = levels[np.isfinite(levels)]
    low, high = np.percentile(finite, (0.5, 99.9)) if finite.size else (0, 1)
    extent = (-reach, reach, reach, -reach)
    picture = plane.imshow(levels, cmap="magma", vmin=low, vmax=high, extent=extent, aspect="auto")
    figure.colorbar(picture)
    plane.set_title("Power spectrum of the error (dB)")
    plane.set_xlabel("Horizontal frequency (cycles per pixel)")
    plane.set_ylabel("Vertical frequency (cycles per pixel)")

    for label, colour, frequencies, density in (
        ("original", _ORIGINAL, transfer.frequencies, transfer.original_density),
        ("other", _OTHER, transfer.frequencies, transfer.other_density),
        ("error", _THIRD, error.frequencies, error.density),
    ):
        power.plot(frequencies, _decibels(density), color=colour, label=label)
    power.set(title="Power spectra, averaged over directions", ylabel="Power density (dB)")

    gain.plot(transfer.frequencies, transfer.transfer, color=_ORIGINAL, label="MTF")
    gain.plot(transfer.frequencies, transfer.coherence, "--", color=_THIRD, label="coherence")
    if (half := transfer.half_frequency) < reach:
        gain.plot(half, 0.5, "o", color=_OTHER, label=f"MTF50 = {half:.3f}")
    gain.set(title="Modulation transfer function", ylabel="MTF and coherence")
    gain.set_ylim(transfer.transfer.min(initial=0), 1.05 * transfer.transfer.max(initial=1))
    for axes in (power, gain):
        axes.set(xlabel="Spatial frequency (cycles per pixel)", xlim=(0, reach))
        axes.legend(frameon=False)


def _decibels(density: Floats) -> Floats:
    """NaN, which is not drawn, where there is no power."""
    return 10 * np.log10(np.where(density > 0, density, np.nan))


def _draw_charts(charts: Mapping[str, eskicioglu.EskiciogluChart], figure: Figure) -> None:
    places = np.arange(len(eskicioglu.SIZES))
    for row, (name, chart) in zip(
        figure.subfigures(2, squeeze=False).flat, charts.items(), strict=True
    ):
        row.suptitle(f"Eskicioglu chart, {name}", weight="bold")
        for axes, feature in zip(row.subplots(1, len(chart.other)), chart.other, strict=True):
            axes.bar(places - 0.2, chart.original[feature], 0.4, color=_ORIGINAL, label="original")
            axes.bar(places + 0.2, chart.other[feature], 0.4, color=_OTHER, label="other")
            axes.set_xticks(places, [str(size) for size in eskicioglu.SIZES])
            axes.set(title=_FEATURE_TITLES[feature], xlabel="Block size")
        axes.legend(frameon=False)
