"""The methods text of objective metrics versus readers, and its sources."""

from reader.analysis import references, wording
from reader.analysis.data import StudyData
from reader.analysis.measures.outcomes import Predicted
from reader.analysis.measures.pooled import Pooled
from reader.analysis.section import Section
from reader.metrics.registry import MEASURES
from reader.metrics.viewing import (
    DEFAULT_LUMINANCE_RANGE,
    DEFAULT_PIXEL_PITCH_MM,
    describe_distances,
)

_CAMERON = (
    "Cameron AC, Miller DL. A practitioner's guide to cluster-robust inference. J Hum Resour "
    "2015;50:317-372."
)
_CHEN = (
    "Chen TJ, Chuang KS, Wu J, et al. Quality degradation in lossy wavelet image compression. "
    "J Digit Imaging 2003;16:210-215."
)
_EFRON = "Efron B, Tibshirani RJ. An introduction to the bootstrap. Chapman and Hall, 1993."
_MANTIUK = (
    "Mantiuk R, Daly S, Myszkowski K, Seidel HP. Predicting visible differences in high dynamic "
    "range images: model and its calibration. Proc SPIE 2005;5666:204-214."
)
_PEPE = (
    "Pepe MS. The statistical evaluation of medical tests for classification and prediction. "
    "Oxford University Press, 2003."
)
_SMUTEK = (
    "Smutek D. Quality measurement of lossy compression in medical imaging. Prague Med Rep "
    "2005;106:5-26."
)
_STONE = (
    "Stone M. Cross-validatory choice and assessment of statistical predictions. J R Stat Soc B "
    "1974;36:111-147."
)
_VENKATRAMAN = (
    "Venkatraman ES, Begg CB. A distribution-free procedure for comparing receiver operating "
    "characteristic curves from a paired experiment. Biometrika 1996;83:835-848."
)
_WANG_2003 = (
    "Wang Z, Simoncelli EP, Bovik AC. Multiscale structural similarity for image quality "
    "assessment. Proc 37th Asilomar Conf Signals Syst Comput 2003;2:1398-1402."
)
_WANG_2004 = (
    "Wang Z, Bovik AC, Sheikh HR, Simoncelli EP. Image quality assessment: from error visibility "
    "to structural similarity. IEEE Trans Image Process 2004;13:600-612."
)
_YOUDEN = "Youden WJ. Index for rating diagnostic tests. Cancer 1950;3:32-35."

_OUTLINED = ("outlined by Smutek 2005, and defined in the software's manual", _SMUTEK)
# By the start of a metric's key. The others are from Smutek's review.
_SOURCES = {
    "vdp": ("Mantiuk et al. 2005", _MANTIUK),
    "ssim": ("Wang et al. 2004", _WANG_2004),
    "ms_ssim": ("Wang et al. 2003", _WANG_2003),
    "moran": ("Chen et al. 2003", _CHEN),
    "blockiness": _OUTLINED,
    "error_power": _OUTLINED,
    "mtf": _OUTLINED,
    "hosaka": _OUTLINED,
    "hermiston": _OUTLINED,
    "information": _OUTLINED,
    "perceptual": _OUTLINED,
    "segmental": _OUTLINED,
    "": ("Smutek 2005", _SMUTEK),
}


def add_metrics(section: Section, data: StudyData, pooled: Pooled) -> None:
    """What was measured, on what, and how it was correlated with the answers."""
    named: list[str] = []
    for measure in (each for each in pooled.measures if each.key in MEASURES):
        cited, source = next(v for start, v in _SOURCES.items() if measure.key.startswith(start))
        named.append(f"{measure.phrase if named else measure.title} ({cited})")
        section.references.append(source)
    if named:
        section.methods.append(
            f"{wording.listed(named, most=len(named))} {'were' if len(named) > 1 else 'was'} "
            "computed between each processed version and its original, on the 8-bit grey levels "
            "and within the region that readers saw."
        )
    if any(measure.key.startswith("vdp") for measure in pooled.measures):
        section.methods.append(_predictor(data))
    section.methods.append(
        "Spearman's correlation with the readers' answers had a jackknife interval over "
        f"{pooled.cluster_name}s (Efron and Tibshirani 1993) on Fisher's z scale, with Student's "
        "t and degrees of freedom equal to the number of clusters minus one (Cameron and Miller "
        "2015)."
    )
    section.references += [_EFRON, _CAMERON]


def add_cutoffs(section: Section, pooled: Pooled) -> None:
    """ROC analysis against the majority, and the cut-offs."""
    section.methods += [
        "As in Kim et al. (2008), each metric's AUC took the readers' majority as the reference "
        "standard, a tie counting as a visible difference. Variances accounted for clustering by "
        f"{pooled.cluster_name} (DeLong et al. 1988; Obuchowski 1997), and the interval of one "
        "AUC was formed on the logit scale (Pepe 2003).",
        "Cut-offs were set to maximise sensitivity plus specificity (balanced; Youden 1950) and to "
        "reach 100 % sensitivity, and were cross-validated by leaving out each patient (Stone "
        "1974). Sensitivity and specificity had exact intervals at the effective sample size (Korn "
        "and Graubard 1998).",
    ]
    section.references += [
        *(references.KIM_2008, references.DELONG_1988, references.OBUCHOWSKI_1997),
        *(references.KORN_GRAUBARD_1998, _PEPE, _YOUDEN, _STONE),
    ]


def add_comparisons(section: Section, samples: int) -> None:
    """The tests between metrics."""
    section.methods += [
        "Metrics were also compared by their mean AUC against each reader's own answers, for these "
        "readers and for readers in general (Obuchowski and Rockette 1995; Hillis 2007).",
        "Their predictions were compared by the clustered McNemar test (Obuchowski 1998), and by "
        f"{samples:,} permutations that exchanged the two metrics' ranks (Venkatraman and Begg "
        "1996), here within whole clusters and with the cut-offs re-estimated each time.",
        references.HOLM_METHOD,
    ]
    section.references += [
        *(references.OBUCHOWSKI_ROCKETTE_1995, references.HILLIS_2007),
        *(references.OBUCHOWSKI_1998, references.HOLM_1979, _VENKATRAMAN),
    ]


def add_fits(section: Section, outcome: Predicted) -> None:
    """The prediction of mean scores and of accuracy."""
    section.methods.append(
        "The readers' mean result for each processed version was fitted to each metric by least "
        "squares, with a quadratic, a quadratic spline with one knot at the median, and an "
        "exponential (Smutek 2005). Predictions were kept within the observed range, and were "
        "cross-validated by leaving out each patient (Stone 1974)."
    )
    section.methods += filter(None, [outcome.definition])
    section.references += [_SMUTEK, _STONE]


def _predictor(data: StudyData) -> str:
    distances = describe_distances(data.settings.viewing_distances_cm, data.settings.distance_rule)
    black, white = DEFAULT_LUMINANCE_RANGE
    return (
        "HDR-VDP was a reimplementation of the model of its release 1.7.1, not the authors' "
        f"program. It assumed {distances}. It used the zoom at which trials started, and the "
        "monitor's luminance response and pixel pitch where these were recorded; otherwise the "
        f"DICOM greyscale standard display function from {black:g} to {white:g} cd/m² and a pitch "
        f"of {DEFAULT_PIXEL_PITCH_MM:g} mm."
    )
