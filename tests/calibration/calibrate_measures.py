"""The statistics' coverage and false rejections, the predictor on ModelFest, and Chen's checks.

Each simulated study has 4 levels and 5 readers (see ``tests.analysis.measures.worlds``). The truth
comes from one study of 100,000 images.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import ndimage, stats

from reader.analysis.measures.areas import majority_areas, reader_areas
from reader.analysis.measures.cutoffs import RULES
from reader.analysis.measures.performance import cutoff_table, predict
from reader.analysis.measures.pooled import Pooled
from reader.codecs.jpeg2000 import Jpeg2000
from reader.images.grey import grey_mapping
from reader.images.read import read_image
from reader.images.window import WINDOW_PRESETS
from reader.metrics.body import body_mask
from reader.metrics.curve import compressor, moran_curve
from reader.metrics.moran import peak_height
from reader.metrics.pair import Pair
from reader.metrics.registry import Measure
from reader.metrics.spectra import transfer_function
from reader.metrics.vdp import minkowski_sum, probability_map
from reader.metrics.viewing import Viewing, reading_room
from reader.stats.auc import roc_areas
from reader.stats.correlation import spearman
from reader.stats.cutoff_permutation import refitted_p_values
from reader.stats.cutoffs import find_cutoff, range_errors
from reader.stats.mcnemar import mcnemar
from tests.analysis.measures.worlds import RATIOS, simulate
from tests.metrics.oracles import gabor_probability, modelfest_sensitivity, reference_rows
from tests.support import shared

STUDIES = 500
DESIGNS = [(images, noise) for noise in (1.0, 0.3) for images in (12, 30, 100)]
ALPHA = 0.05


def calibrate(images, noise):
    generator = np.random.default_rng([8, images, int(10 * noise)])
    damages, saw, _ = simulate(generator, 100_000, noise)
    visible = saw.sum(axis=1) >= 3
    true_areas = roc_areas(damages, visible).values
    true_own = roc_areas(damages, saw[:, 0]).values
    true_spearman = stats.spearmanr(damages[0], saw.sum(axis=1)).statistic
    seen, unseen = (np.sort(damages[0, side]) for side in (visible, ~visible))
    tally = defaultdict(list)

    def covers(name, row, column, truth, suffix=""):
        low, high = (row[f"{column}_{end}{suffix}"] for end in ("low", "high"))
        tally[f"Coverage: {name}"].append(low <= truth <= high)

    def rejects(name, p):
        tally[f"False rejections: {name}"].append(p <= ALPHA)

    for _ in range(STUDIES):
        pooled = pooled_study(*simulate(generator, images, noise))
        _, low, high = spearman(pooled.damages[0], pooled.mean_answer, pooled.clusters)
        tally["Coverage: Spearman"].append(low <= true_spearman <= high)
        singles, pairs = (x.to_dict("records") for x in majority_areas(pooled, alpha=ALPHA))
        own = reader_areas(pooled, alpha=ALPHA).to_dict("records")
        covers("AUC", singles[0], "auc", true_areas[0])
        tally["AUC of 1, with no interval"].append(singles[0]["auc"] == 1)
        covers("difference in AUC", pairs[2], "difference", true_areas[1] - true_areas[2])
        rejects("difference in AUC", pairs[0]["p"])
        for scope, suffix in (("these readers", "_fixed_readers"), ("readers in general", "")):
            name = f"difference in readers' own AUC, {scope}"
            covers(name, own[2], "difference", true_own[1] - true_own[2], suffix)
            rejects(name, own[0][f"p{suffix}"])
        for rule, words in RULES.items():
            first = predict(pooled, pooled.measures[0], rule)
            (row,) = cutoff_table(pooled, {"": first}, alpha=ALPHA).to_dict("records")
            truths = {
                "sensitivity": 1 - seen.searchsorted(first.cutoff) / seen.size,
                "specificity": unseen.searchsorted(first.cutoff) / unseen.size,
            }
            for outcome, truth in truths.items():
                covers(f"{outcome}, {words} cut-off", row, outcome, truth)
                covers(
                    f"{outcome}, {words}, cross-validated", row, f"cross_validated_{outcome}", truth
                )
            right = [
                range_errors(
                    x >= find_cutoff(x, pooled.visible, rule), pooled.visible, pooled.series
                )
                == 0
                for x in pooled.damages[:2]
            ]
            rejects(f"McNemar on ranges, {words} cut-offs", mcnemar(*right).p_chi_square)
        p_values = refitted_p_values(
            *(pooled.damages[:2], pooled.visible, pooled.series, pooled.clusters),
            samples=99,
            generator=generator,
        )
        for index, p in enumerate(p_values):
            tally["permutation", index].append(p <= ALPHA)
    worst = max(np.mean(tally.pop(key)) for key in list(tally) if key[0] == "permutation")
    rates = {name: np.mean(tally[name]) for name in sorted(tally)}
    return true_areas[0], rates | {"False rejections: permutation test, worst of five": worst}


def pooled_study(damages, saw, image):
    """The three metrics' damage and the readers' answers, as the report holds them."""
    names = {"image": image, "patient": image, "treatment": "codec"}
    versions = pd.DataFrame(names | {"answers": saw.shape[1], "total": saw.sum(axis=1)})
    measures = tuple(Measure(key, key, "") for key in "abc")
    return Pooled(versions, pd.DataFrame(damages.T, columns=list("abc")), measures, saw.T * 1.0)


def statistics():
    results = [calibrate(*design) for design in DESIGNS]
    heads = [
        f"{n} images, AUC {area:.2f}" for (n, _), (area, _) in zip(DESIGNS, results, strict=True)
    ]
    print(f"| % of studies | {' | '.join(heads)} |\n|{'---|' * (len(heads) + 1)}")
    for name in results[0][1]:
        print(f"| {name} | {' | '.join(f'{100 * rates[name]:.1f}' for _, rates in results)} |")


def predictor():
    cases = [
        {k: float(v) for k, v in row.items()} for row in reference_rows("vdp_oracle_cases.csv")
    ]
    peaks = np.array([gabor_probability(case).max() for case in cases])
    for name in ("described_model_p_max", "hdrvdp171_p_max"):
        errors = np.sort(np.abs(peaks - [case[name] for case in cases]))
        print(f"Largest two errors against {name}: {errors[-1]:.5f}, {errors[-2]:.5f}")
    rows = reference_rows("modelfest.csv")
    errors = np.array([modelfest_sensitivity(r) - float(r["mean_log10_sensitivity"]) for r in rows])
    print(
        "\n| ModelFest, log10 sensitivity | Bias | RMS | Lowest | Highest |\n|---|---|---|---|---|"
    )
    for name, part in (("Gabors 1 to 14", errors[:14]), ("All 21", errors)):
        figures = part.mean(), np.sqrt(np.mean(part**2)), part.min(), part.max()
        print(f"| {name} | {' | '.join(f'{each:.2f}' for each in figures)} |")


def rule_ratios(path):
    """At each of Kim's ratios: maximum over midpoint at both zooms, and one zoom over the other."""
    image = read_image(path)
    compress = compressor(image, Jpeg2000(ratios=(10,)))
    shown = grey_mapping(image, WINDOW_PRESETS["lung"]).apply
    for ratio in RATIOS:
        pair = shown(image.pixels), shown(compress(ratio)[1])
        zoom_1, kims = (
            [
                minkowski_sum(probability_map(*pair, replace(room, distance_rule=rule)))
                for rule in ("maximum", "midpoint")
            ]
            for room in (Viewing(), reading_room("kim"))
        )
        yield zoom_1[0] / zoom_1[1], kims[0] / kims[1], kims[1] / zoom_1[1]


def distance_rules():
    paths = sorted(shared("images/chest_ct").iterdir())[::5]
    found = np.array([list(rule_ratios(path)) for path in paths])
    names = ("Maximum over midpoint, zoom 1", "Maximum over midpoint, zoom 2.9")
    print(f"\n| `vdp`, {len(paths)} slices | {' | '.join(f'{r}:1' for r in RATIOS)} |")
    print(f"|{'---|' * (len(RATIOS) + 1)}")
    for name, rows in zip((*names, "Zoom 2.9 over zoom 1, midpoint"), found.T, strict=True):
        cells = (f"{np.median(x):.2f} ({x.min():.2f} to {x.max():.2f})" for x in rows)
        print(f"| {name} | {' | '.join(cells)} |")


def transfer_errors():
    """The largest error of the MTF against a Gaussian filter's own, in each image's centre."""
    for folder in ("chest_ct", "mr", "radiographs"):
        errors = []
        for path in sorted(shared(f"images/{folder}").iterdir()):
            pixels = read_image(path).pixels
            top, left = (max(0, side // 2 - 256) for side in pixels.shape)
            original = pixels[top : top + 512, left : left + 512].astype(float)
            spectrum = np.fft.fft2(np.pad(original, 32, mode="reflect"))
            blurred = np.fft.ifft2(ndimage.fourier_gaussian(spectrum, 1)).real[32:-32, 32:-32]
            found = transfer_function(Pair(original, blurred, 4095))
            expected = np.exp(-2 * (np.pi * found.frequencies) ** 2)
            errors.append(np.abs(found.transfer - expected).max())
        print(f"MTF error, {folder}: median {np.median(errors):.3f}, largest {max(errors):.3f}")


def moran_checks(path):
    """One image's peak ratios under mean filters and zeroed bit planes, and its JPEG 2000 curve."""
    image = read_image(path)
    pixels = image.pixels
    mask = body_mask(pixels, inverted=image.steps.inverted)
    versions = [np.rint(ndimage.uniform_filter(pixels.astype(float), k)) for k in (3, 5, 7, 9)]
    versions += [pixels >> planes << planes for planes in range(1, 7)]
    ratios = np.array([peak_height(each, mask=mask) for each in versions])
    ratios = ratios / peak_height(pixels, mask=mask)
    return ratios[:4], ratios[4:], moran_curve(image, Jpeg2000(ratios=(10,)))


def chen():
    for folder in ("chest_ct", "mr", "radiographs"):
        paths = sorted(shared(f"images/{folder}").iterdir())
        filtered, zeroed, curves = zip(*map(moran_checks, paths), strict=True)
        rising = sum(np.all(np.diff([1, *each]) > 0) for each in filtered)
        optimal = [c.optimal_ratio for c in curves if c.optimal_ratio is not None]
        dips = [1 - min(c.peak_ratios) / c.peak_ratios[0] for c in curves if c.optimal_ratio]
        print(f"\n{folder}, {len(paths)} images")
        print(f"- Mean filter 3, 5, 7, 9: median {np.median(filtered, axis=0).round(2)}")
        print(f"  rises at every step in {rising}")
        print(f"- 1 to 6 bit planes zeroed: median {np.median(zeroed, axis=0).round(3)}")
        print(f"  below 1 with 4 planes in {sum(each[3] < 1 for each in zeroed)}")
        print(f"- JPEG 2000: {len(optimal)} have an optimal ratio: {np.sort(optimal).round(1)}")
        print(f"  dips in per cent: {np.sort(100 * np.array(dips)).round(1)}", flush=True)


def run():
    predictor()
    distance_rules()
    transfer_errors()
    chen()
    print()
    statistics()
