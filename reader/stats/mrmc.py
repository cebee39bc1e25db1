"""Multi-reader multi-case inference: Obuchowski and Rockette's, with Hillis's degrees of freedom.

Each reader has a figure of merit under each condition, and the figures have error covariances
that come from sampling patients. For one figure or contrast d from each of R readers, with mean
error variance v and mean covariance c between two readers, the mean of d has the variance

    for readers in general    var(d) / R + max(c, 0),  on (R - 1) / w² degrees of freedom,
    for these readers         (v + (R - 1) c) / R,

where w is the first term's share of the sum. No covariance matrix is formed, so time and memory
grow with the number of readings. What cannot be estimated is NaN.

References
----------
Obuchowski NA, Rockette HE. Commun Stat Simul Comput 1995; 24:285-308.
Hillis SL. Stat Med 2007; 26:596-619.
Dorfman DD, Berbaum KS, Metz CE. Invest Radiol 1992; 27:723-731.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from reader.stats.estimate import ROUNDING_ERROR, Estimate, Floats, Integers, Unanimous

Scope = Literal["fixed", "random"]
"""Whom a result is for: these readers ("fixed"), or readers in general ("random")."""


@dataclass(frozen=True)
class ReaderFigures:
    """Figures of merit, with the part of their error that comes from sampling patients.

    Index it as ``values``: ``figures[1] - figures[0]`` is each reader's difference between two
    conditions. Subtraction broadcasts, so one algorithm can be compared with every reader.
    """

    values: Floats
    """(readers,) or (conditions, readers); NaN where a reader has no figure."""
    influence: Floats
    """The same with a last axis of terms. The dot product of two rows is their covariance."""
    patients: int
    fixed_test: Literal["t", "z"] = "t"
    """The test for these readers. "t" is Dorfman, Berbaum and Metz's, on patients - 1 degrees of
    freedom: for means, the t test on each patient's mean. "z" is Obuchowski and Rockette's, which
    ROC programs print for areas; it takes the covariances as known, and a negative c as 0."""

    def __getitem__(self, index: Any) -> "ReaderFigures":
        return replace(self, values=self.values[index], influence=self.influence[index])

    def __sub__(self, other: "ReaderFigures") -> "ReaderFigures":
        return replace(
            self, values=self.values - other.values, influence=self.influence - other.influence
        )


@dataclass(frozen=True)
class ReaderMean:
    """A mean over readers, for these readers and for readers in general."""

    fixed: Estimate
    random: Estimate
    """Has no interval with one reader."""
    readers: int
    patients: int

    @property
    def value(self) -> float:
        """The mean, which is the same in both scopes."""
        return self.fixed.value

    def under(self, scope: Scope) -> Estimate:
        """The estimate in that scope. One reader's result can only be for that reader."""
        return self.random if scope == "random" and self.readers > 1 else self.fixed


@dataclass(frozen=True)
class Omnibus:
    """The F test that all conditions are alike. ``df_error`` may be infinite."""

    statistic: float
    df: int
    df_error: float
    p: float
    readers: int


def jackknife(values: Floats, left_out: Floats) -> ReaderFigures:
    """Figures with jackknife covariances.

    ``left_out`` has the shape of ``values`` and a last axis: the figure without each patient (or
    group of patients) in turn. A NaN in it leaves that figure without a variance.
    """
    patients = left_out.shape[-1]
    if patients < 2:
        return ReaderFigures(values, np.full((*values.shape, 1), np.nan), patients)
    deviations = left_out.mean(axis=-1, keepdims=True) - left_out
    return ReaderFigures(values, math.sqrt((patients - 1) / patients) * deviations, patients)


def reader_means(readings: Floats, *, clusters: ArrayLike | None = None) -> ReaderFigures:
    """Each reader's mean of ``readings``, (..., readers, cases) with NaN where there is none.

    ``clusters`` numbers each case's patient from 0; by default each case is a patient.
    """
    owner = np.arange(readings.shape[-1]) if clusters is None else np.asarray(clusters, np.intp)
    read, size = ~np.isnan(readings), int(owner.max(initial=0)) + 1
    counts = patient_sums(read.astype(float), owner, size)
    return ratios_of_sums(patient_sums(np.where(read, readings, 0.0), owner, size), counts)


def ratios_of_sums(sums: Floats, counts: Floats) -> ReaderFigures:
    """Each reader's total of ``sums`` over that of ``counts``, both (..., readers, patients).

    Without the only patient that a reader has, the mean over readers is that of the others, so
    their mean takes that reader's place in the jackknife.
    """
    used = (counts > 0).any(axis=tuple(range(counts.ndim - 1)))
    sums, counts = sums[..., used], counts[..., used]
    total, number = sums.sum(axis=-1, keepdims=True), counts.sum(axis=-1, keepdims=True)
    left_out = _quotient(total - sums, number - counts)
    if (lost := np.isnan(left_out)).any():
        others = _quotient(np.nansum(left_out, axis=-2), (~lost).sum(axis=-2))
        left_out = np.where(lost, others[..., None, :], left_out)
    return jackknife(_quotient(total, number)[..., 0], left_out)


def patient_sums(values: Floats, owner: Integers, patients: int) -> Floats:
    """Sum the last axis, of cases, by each case's ``owner``."""
    cells = math.prod(values.shape[:-1])
    index = (np.arange(cells)[:, None] * patients + owner).ravel()
    sums = np.bincount(index, weights=values.ravel(), minlength=cells * patients)
    return sums.astype(float).reshape(*values.shape[:-1], patients)


def mean_over_readers(
    figures: ReaderFigures, *, scale: tuple[float, float] | None = None
) -> ReaderMean:
    """The mean of one figure or contrast, shape (readers,), over the readers who have it.

    ``scale`` gives the least and greatest value that one patient can contribute to a mean. If
    every patient contributed alike, there is then an exact interval in place of none.
    """
    present = ~np.isnan(figures.values)
    values, readers = figures.values[present], int(present.sum())
    if readers == 0:
        return ReaderMean(Estimate(math.nan), Estimate(math.nan), 0, 0)
    mean, influence = float(values.mean()), figures.influence[None, present]
    between = float(values.var(ddof=1)) / readers if readers > 1 else math.nan
    fixed = Estimate.from_variance(mean, *_fixed_error(figures, influence))
    random = Estimate.from_variance(mean, *_random_error(between, influence))
    if scale is not None and scale[0] < scale[1] and fixed.standard_error == 0:
        fixed = Unanimous(mean, 0.0, math.nan, count=figures.patients, scale=scale)
        random = fixed if random.standard_error == 0 else random
    return ReaderMean(fixed, random, readers, figures.patients)


def omnibus(
    figures: ReaderFigures, *, scope: Scope = "random", fixed_cases: bool = False
) -> Omnibus:
    """Test that all conditions are alike, over the readers who have a figure for every one.

    For readers in general F = MS(T) / (MS(TR) + R max(cov2 - cov3, 0)); ``fixed_cases`` drops the
    second term. With one reader the test is for that reader.
    """
    complete = figures[:, ~np.isnan(figures.values).any(axis=0)]
    conditions, readers = complete.values.shape
    df = conditions - 1
    if readers == 0 or df == 0:
        return Omnibus(math.nan, df, math.nan, math.nan, readers)
    values = complete.values - complete.values.mean(axis=0)
    influence = (complete.influence - complete.influence.mean(axis=0)) / math.sqrt(df)
    means = values.mean(axis=1, keepdims=True)
    if scope == "fixed" or readers == 1:
        variance, freedom = _fixed_error(figures, influence)
    else:
        between = float(((values - means) ** 2).sum()) / (df * (readers - 1) * readers)
        variance, freedom = _random_error(between, 0 * influence if fixed_cases else influence)
    return f_test(float((means**2).sum()) / df, variance, df, df * freedom, readers)


def f_test(numerator: float, denominator: float, df: int, df_error: float, readers: int) -> Omnibus:
    """The test of a quotient of mean squares; there is none if the denominator is zero."""
    if not denominator > ROUNDING_ERROR:
        return Omnibus(math.nan, df, math.nan, math.nan, readers)
    statistic = numerator / denominator
    if math.isinf(df_error):
        return Omnibus(statistic, df, df_error, float(special.chdtrc(df, df * statistic)), readers)
    return Omnibus(statistic, df, df_error, float(special.fdtrc(df, df_error, statistic)), readers)


def variance_components(figures: ReaderFigures) -> dict[str, float]:
    """The terms of the Obuchowski-Rockette model, which size a later study.

    Empty without two conditions that two readers have read. Estimates may be negative.
    """
    complete = figures[:, ~np.isnan(figures.values).any(axis=0)]
    values, influence = complete.values, complete.influence
    conditions, readers = values.shape
    if conditions < 2 or readers < 2:
        return {}
    own, by_reader, by_condition, overall = (
        float((influence.sum(axis=axes) ** 2).sum()) for axes in ((), (0,), (1,), (0, 1))
    )
    cells, df = conditions * readers, (conditions - 1) * (readers - 1)
    error = own / cells
    cov1 = (by_reader - own) / (cells * (conditions - 1))
    cov2 = (by_condition - own) / (cells * (readers - 1))
    cov3 = (overall - by_reader - by_condition + own) / (cells * df)
    residuals = values - values.mean(axis=0) - values.mean(axis=1, keepdims=True) + values.mean()
    ms_tr = float((residuals**2).sum()) / df
    ms_r = conditions * float(values.mean(axis=0).var(ddof=1))
    return {
        "var_reader": (ms_r - ms_tr) / conditions - cov1 + cov3,
        "var_treatment_reader": ms_tr - error + cov1 + cov2 - cov3,
        "var_error": error,
        "cov1": cov1,
        "cov2": cov2,
        "cov3": cov3,
        "ms_t": readers * float(values.mean(axis=1).var(ddof=1)),
        "ms_r": ms_r,
        "ms_tr": ms_tr,
    }


def _error_terms(influence: Floats) -> tuple[float, float]:
    """v and c from (contrasts, readers, terms), summed over the contrasts."""
    readers = influence.shape[1]
    own = float((influence**2).sum())
    shared = (float((influence.sum(axis=1) ** 2).sum()) - own) / max(readers * (readers - 1), 1)
    return own / readers, shared


def _fixed_error(figures: ReaderFigures, influence: Floats) -> tuple[float, float]:
    """The variance for these readers, and its degrees of freedom."""
    if figures.fixed_test == "t":
        return float((influence.mean(axis=1) ** 2).sum()), figures.patients - 1.0
    readers, (own, shared) = influence.shape[1], _error_terms(influence)
    return (own + (readers - 1) * max(shared, 0.0)) / readers, math.inf


def _random_error(between: float, influence: Floats) -> tuple[float, float]:
    """The variance for readers in general, and Hillis's degrees of freedom."""
    own, shared = _error_terms(influence)
    # A covariance of exactly zero is found as a difference of sums, and so comes out as rounding.
    variance = between + (0.0 if shared < 1e-12 * own else shared)
    if between < ROUNDING_ERROR:
        return variance, math.inf
    return variance, (influence.shape[1] - 1) * (variance / between) ** 2


def _quotient(numerator: Floats, denominator: ArrayLike) -> Floats:
    size = np.asarray(denominator, dtype=float)
    return numerator / np.where(size > 1e-9, size, np.nan)
