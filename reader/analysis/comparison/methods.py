"""What the Methods say of a comparison, and where its standard method is weak."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import pandas as pd

from reader.analysis import references, wording
from reader.analysis.comparison.differences import Comparisons
from reader.analysis.comparison.pairing import Pairing
from reader.analysis.section import Section
from reader.stats.estimate import Floats

DORFMAN_1992 = (
    "Dorfman DD, Berbaum KS, Metz CE. Receiver operating characteristic rating analysis: "
    "generalization to the population of readers and patients with the jackknife method. Invest "
    "Radiol 1992;27:723-731."
)
SCHUIRMANN_1987 = (
    "Schuirmann DJ. A comparison of the two one-sided tests procedure and the power approach for "
    "assessing the equivalence of average bioavailability. J Pharmacokinet Biopharm "
    "1987;15:657-680."
)
CHEN_2012 = (
    "Chen W, Petrick NA, Sahiner B. Hypothesis testing in noninferiority and equivalence MRMC ROC "
    "studies. Acad Radiol 2012;19:1158-1165."
)
HILLIS_2014 = (
    "Hillis SL. A marginal-mean ANOVA approach for analyzing multireader multicase radiological "
    "imaging data. Stat Med 2014;33:330-360."
)
FRIEDMAN_1937 = (
    "Friedman M. The use of ranks to avoid the assumption of normality implicit in the analysis "
    "of variance. J Am Stat Assoc 1937;32:675-701."
)

# These decide only when the report remarks on a method, never a number.
_FEW_READERS = 5
_FEW_READERS_FOR_A_CLAIM = 10
FEW_PATIENTS = 10


def add_methods(section: Section, comparisons: Comparisons) -> None:
    """Sentences and references for the intervals, tests and verdicts."""
    quantity, rows = comparisons.quantity, comparisons.primary
    if len(comparisons.grid.readers) > 1:
        section.methods.append(
            "Results for readers in general treated readers and patients as random, by the method "
            "of Obuchowski and Rockette (1995) with the degrees of freedom of Hillis (2007) and "
            "covariances from a jackknife over patients; readers were weighted equally."
        )
        section.references += [references.OBUCHOWSKI_ROCKETTE_1995, references.HILLIS_2007]
    if quantity.is_mean:
        section.methods.append(
            "Means for these readers treated only patients as random, with Student's t on the "
            "jackknife variance (Dorfman et al. 1992)."
        )
        section.references.append(DORFMAN_1992)
    else:
        section.methods.append(
            "AUCs for these readers treated only patients as random, with confidence limits and "
            "tests based on the normal distribution (Obuchowski and Rockette 1995)."
        )
        section.references.append(references.OBUCHOWSKI_ROCKETTE_1995)
    if rows.empty:
        return
    if (rows["design"] == "paired").any():
        section.methods.append(
            "Each comparison used the readers and cases common to both conditions."
        )
    if (rows["design"] == "nested").any():
        section.methods.append(
            "Conditions with different readers were compared by the model with readers nested in "
            "conditions (Hillis 2014)."
        )
        section.references.append(HILLIS_2014)
    if (rows["design"] == "standalone").any():
        section.methods.append(
            "An algorithm was treated as fixed, and each reader's difference from it on the same "
            "cases was analysed."
        )
    if len(comparisons.frame) > 1:
        section.methods.append(
            "For each outcome, p values were adjusted for multiple comparisons (Holm 1979), "
            "separately for comparisons with the reference and for the other pairs."
        )
        section.references.append(references.HOLM_1979)
    if ((rows["standard_error"] == 0) & rows["p"].notna()).any():
        section.methods.append(
            "Where every patient gave the same difference, its limits came from the exact "
            "binomial bound on the proportion of patients who might give a different one (Clopper "
            "and Pearson 1934)."
        )
        section.references.append(references.CLOPPER_PEARSON_1934)
    if quantity.margin is not None:
        two_sided = quantity.either_way
        test = "two one-sided tests (Schuirmann 1987)" if two_sided else "a one-sided test"
        section.methods.append(
            f"{'Equivalence' if two_sided else 'Non-inferiority'} in {quantity.name} was judged "
            f"against a margin of {quantity.margin:g}{quantity.unit} by {test} at "
            f"{comparisons.alpha / 2:g}{'' if two_sided else ' (Chen et al. 2012)'}."
        )
        section.references.append(SCHUIRMANN_1987 if two_sided else CHEN_2012)


def few_changes(
    measures: Sequence[Comparisons], values: Sequence[Floats], pairings: Sequence[Pairing]
) -> str:
    """A sentence for ``add_weakness`` if a claim within the margin rests on few changed values."""
    grid = measures[0].grid
    claimed = np.all([each.frame["within_margin"] for each in measures], axis=0)
    for measure, readings in zip(measures, values, strict=True):
        counts = {}
        for pairing in compress(pairings, claimed):
            if pairing.design == "nested":
                continue
            first, second = pairing.take(readings)
            changed = ~np.isclose(first, second, equal_nan=True).all(axis=0)
            if 0 < (count := len(np.unique(grid.clusters[changed]))) < FEW_PATIENTS:
                counts[pairing.pair.condition] = count
        if counts:
            return (
                f"With {grid.spoken(counts)} the {measure.quantity.name} changed in "
                f"{'at most' if len(counts) > 1 else 'only'} "
                f"{wording.count(max(counts.values()), 'patient')}; an interval from so few "
                "changes tends to be too narrow, and may show non-inferiority too easily."
            )
    return ""


def add_weakness(section: Section, measures: Sequence[Comparisons], *, of_cases: str = "") -> None:
    """One sentence on where the standard method is weak for this design, if it is.

    ``of_cases`` is the caller's sentence on its cases, which comes first. The sentence is a
    warning if it limits a verdict, and otherwise a note.
    """
    rows = pd.concat(each.primary for each in measures).dropna(subset="p")
    if rows.empty or any(each.withheld for each in measures):
        return
    readers, patients = int(rows["readers"].min()), int(rows["patients"].min())
    claimed, general = bool(rows["within_margin"].any()), measures[0].scope == "random"
    limiting = claimed or bool(rows["differs"].any())
    if any(map(surer_in_general, measures)):
        (section.warnings if general else section.notes).append(
            "A result for readers in general appears more precise here than that for these "
            "readers, as happens when a few readers agree closely by chance; use the wider "
            "interval."
        )
    if of_cases:
        sentence = of_cases
    elif patients < FEW_PATIENTS and (rows["standard_error"] > 0).any():
        especially = (
            ", especially those for readers in general, which treat the variance between patients "
            "as known"
        )
        sentence = (
            f"With only {patients} patients in a comparison, the confidence limits and tests are "
            f"approximate{especially * bool(rows['readers'].max() > 1)}."
        )
    elif general and claimed and readers <= _FEW_READERS_FOR_A_CLAIM:
        sentence = (
            "The conclusion for readers in general assumes that readers' differences are "
            f"approximately normally distributed; a sample of {readers} readers can easily miss a "
            "minority with a much larger loss."
        )
    elif 1 < readers < _FEW_READERS:
        limiting = general
        sentence = (
            f"With {readers} readers the variance between readers is poorly estimated, so results "
            "for readers in general have little power and their error rates are approximate."
        )
    else:
        return
    (section.warnings if limiting else section.notes).append(sentence)


def surer_in_general(comparisons: Comparisons) -> bool:
    """Whether an interval excludes zero for readers in general but not for these readers."""
    rows = comparisons.frame[comparisons.frame["primary"]]
    return bool(
        any(
            (
                (rows[p] <= comparisons.alpha) & (rows[f"{p}_fixed_readers"] > comparisons.alpha)
            ).any()
            for p in ("p", "p_holm")
        )
    )
