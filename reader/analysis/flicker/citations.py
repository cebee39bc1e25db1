"""The flicker analyses' sentences for Methods, each with the sources that it cites."""

import math
from dataclasses import dataclass

from scipy.special import expit

from reader.analysis import references
from reader.analysis.flicker.threshold import FEWEST_ANSWERS, MOST_GROUPS
from reader.analysis.section import Section
from reader.stats import psychometric


@dataclass(frozen=True)
class MethodText:
    """Past-tense sentences, and the references that they need."""

    text: str
    sources: tuple[str, ...]

    def add_to(self, section: Section) -> None:
        """State the method in a section."""
        section.methods.append(self.text)
        section.references += self.sources


_ABBOTT = (
    "Abbott WS. A method of computing the effectiveness of an insecticide. J Econ Entomol "
    "1925;18:265-267."
)
_BIRCH = (
    "Birch MW. The detection of partial association, I: the 2 × 2 case. J R Stat Soc B "
    "1964;26:313-324."
)
_FLEISS_KAPPA = (
    "Fleiss JL. Measuring nominal scale agreement among many raters. Psychol Bull 1971;76:378-382."
)
_FLEISS_LIMITS = (
    "Fleiss JL. Statistical methods for rates and proportions. 2nd ed. New York: Wiley, 1981."
)
_KUSS = (
    "Kuss M, Jäkel F, Wichmann FA. Bayesian inference for psychometric functions. J Vis "
    "2005;5(5):478-492."
)
_MANTEL = (
    "Mantel N. Chi-square tests with one degree of freedom: extensions of the Mantel-Haenszel "
    "procedure. J Am Stat Assoc 1963;58:690-700."
)
_NEWCOMBE = (
    "Newcombe RG. Interval estimation for the difference between independent proportions: "
    "comparison of eleven methods. Stat Med 1998;17:873-890."
)
_WESTFALL = (
    "Westfall PH, Krishen A. Optimally weighted, fixed sequence and gatekeeper multiple testing "
    "procedures. J Stat Plan Inference 2001;99:25-40."
)
_WICHMANN = (
    "Wichmann FA, Hill NJ. The psychometric function: I. Fitting, sampling, and goodness of fit. "
    "Percept Psychophys 2001;63:1293-1313."
)

LOSSLESS = MethodText(
    "A tested level was called visually lossless (Slone 2000) when, there and at every milder "
    "level, neither the pooled answers nor any one reader's differed from the controls (in a "
    "forced choice, from chance), with the readers' p values adjusted for their number "
    "(Holm 1979).",
    (references.SLONE_2000, references.HOLM_1979),
)
AGAINST_CHANCE = MethodText(
    "Two-alternative forced choices were tested against one half by the two-sided exact binomial "
    "test, so a preference for either image counted as detection.",
    (),
)
ABOVE_CHANCE = MethodText(
    "In flicker detection, the proportion of correct answers was tested against one half by the "
    "one-sided exact binomial test.",
    (),
)
AGAINST_CONTROLS = MethodText(
    "Reports of a difference were tested against the controls one-sided, by Fisher's exact test "
    "for each reader and by the exact Cochran-Mantel-Haenszel test stratified by reader for the "
    "pooled answers (Birch 1964).",
    (_BIRCH,),
)
SHARE_SEEN = MethodText(
    "The upper limit of the proportion of images with a visible difference came from the limits "
    "of the proportion of detections, or from the exact limit for an event seen in none of the "
    "patients (Clopper and Pearson 1934) where that was higher.",
    (references.CLOPPER_PEARSON_1934,),
)
GUESSING = MethodText(
    "That proportion was corrected for guessing (Abbott 1925), allowing for the uncertainty of "
    "any false-positive rate that was measured (Newcombe 1998).",
    (_ABBOTT, _NEWCOMBE),
)
TREND = MethodText(
    "Before any level was judged, a decrease in detection with increasing level was tested for by "
    "the trend test stratified by reader (Mantel 1963).",
    (_MANTEL,),
)
PROPORTIONS = MethodText(
    "Proportions were also given with the limits that Slone et al. used (Fleiss 1981).",
    (_FLEISS_LIMITS, references.SLONE_2000),
)
SCOPES = MethodText(
    "In comparisons with the reference, variances came from a jackknife over patients. Means and "
    "differences were given for these readers, with patients random, and for readers in general "
    "(Obuchowski and Rockette 1995; Hillis 2007). Proportions had exact limits at the effective "
    "sample size (Korn and Graubard 1998).",
    (references.OBUCHOWSKI_ROCKETTE_1995, references.HILLIS_2007, references.KORN_GRAUBARD_1998),
)
THRESHOLD_INTERVAL = MethodText(
    "For readers in general, means of log thresholds and of their differences used the variance "
    "of Obuchowski and Rockette (1995) and Student's t, with degrees of freedom equal to the "
    "number of readers minus one.",
    (references.OBUCHOWSKI_ROCKETTE_1995,),
)
HOLM = MethodText(references.HOLM_METHOD, (references.HOLM_1979,))
UNORDERED = MethodText(
    "Unordered versions were each compared with the reference, and p values were adjusted for "
    "their number (Holm 1979).",
    (references.HOLM_1979,),
)
AGREEMENT = MethodText(
    "Agreement was measured by kappa (Fleiss 1971) with a jackknife interval, answers were pooled "
    "by majority (a tie counting as a difference), and each image's threshold was placed below "
    "the first level at which the pooled answer was a difference (Kim 2008).",
    (_FLEISS_KAPPA, references.KIM_2008),
)
BLUR = MethodText(
    "In blur matching, a match to any blurred grade counted as a difference. The logarithm of the "
    "reciprocal of the matched resolution was regressed on the logarithm of the ratio for each "
    "reader, over the levels from which mean resolution stayed under 90 % of the controls'; the "
    "x-intercept estimated where loss begins, and the fit was repeated without each level "
    "(Slone 2000).",
    (references.SLONE_2000,),
)
NOISE = MethodText(
    "In noise matching, a match to any noisy grade counted as a difference. By analogy with blur "
    "matching (Slone 2000), the matched grade was regressed on the logarithm of the ratio for each "
    "reader, over the levels from which the mean stayed over half a grade above the controls'; "
    "the x-intercept was where the line met the noise-free grade, and the fit was repeated without "
    "each level.",
    (references.SLONE_2000,),
)


def non_inferiority(margin: str, alpha: float, scope: str) -> MethodText:
    """The test of a margin, which is given in words."""
    return MethodText(
        f"A level also had to be non-inferior for {scope}, with a margin of "
        f"{margin}, one-sided at {alpha / 2:g}. Levels were tested from the mildest until one "
        "failed (Westfall and Krishen 2001), or with Bonferroni's adjustment if they had no order.",
        (_WESTFALL,),
    )


def psychometric_fit(*, forced_choice: bool) -> list[MethodText]:
    """The fit with every prior, read from the code that uses it."""

    def rate(prior: tuple[float, float], axis: psychometric.Axis) -> str:
        centre, low, high = (f"{100 * expit(x):.2g}" for x in (prior[0], *axis[:2]))
        return f"median {centre} %, SD {prior[1]:g}, limited to {low} to {high} %"

    centre, low, high = (
        f"{math.exp(x):.2g}" for x in (psychometric.SPREAD_PRIOR[0], *psychometric.SPREAD_AXIS[:2])
    )
    fit = (
        "For each reader and codec, a logistic psychometric function of log ratio with guess and "
        "lapse rates (Wichmann and Hill 2001) was fitted by its posterior mean (Kuss 2005). The "
        "prior of the log threshold was uniform from half the lowest level to twice the highest. "
        f"The priors were normal for the log spread (median spread {centre}, SD "
        f"{psychometric.SPREAD_PRIOR[1]:g}, limited to {low} to {high}) and the logit of the "
        f"lapse rate ({rate(psychometric.LAPSE_PRIOR, psychometric.LAPSE_AXIS)})."
    )
    guess = (
        "In a forced choice between two images the guess rate was one half."
        if forced_choice
        else "Where readers could report no difference, the logit of the guess rate had a normal "
        f"prior ({rate(psychometric.GUESS_PRIOR, psychometric.GUESS_AXIS)})."
    )
    mean = (
        "The 50 % detection threshold, halfway between the guess rate and the upper asymptote, "
        f"was averaged geometrically over the readers who gave at least {FEWEST_ANSWERS} answers "
        "and whose threshold lay within the levels that they read. Its jackknife used at most "
        f"{MOST_GROUPS} groups of patients."
    )
    return [MethodText(fit, (_WICHMANN, _KUSS)), MethodText(guess, ()), MethodText(mean, ())]
