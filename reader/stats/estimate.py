"""An estimate with its standard error, and the intervals and tests that follow from it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]

ROUNDING_ERROR = 1e-22
"""A variance this small is what rounding leaves of zero."""


@dataclass(frozen=True)
class Estimate:
    """A value whose error follows Student's t on ``freedom`` degrees; infinite means normal.

    With a standard error that is zero or unknown there is no interval or test: they are NaN.
    """

    value: float
    standard_error: float = math.nan
    freedom: float = math.inf

    @staticmethod
    def from_variance(value: float, variance: float, freedom: float) -> "Estimate":
        """A variance that is unknown, or not above zero, gives no interval."""
        if math.isnan(variance):
            return Estimate(value, math.nan, math.nan)
        if variance < ROUNDING_ERROR:
            return Estimate(value, 0.0, math.nan)
        return Estimate(value, math.sqrt(variance), freedom)

    @property
    def testable(self) -> bool:
        """Whether there are limits and p values."""
        return self.standard_error > 0 and self.freedom > 0

    @property
    def noise(self) -> float:
        """Zero: intervals have no least width. Programs written for release 0.1 read this."""
        return 0.0

    def limits(self, alpha: float = 0.05) -> tuple[float, float]:
        """The two-sided interval at level 1 - ``alpha``."""
        if not self.testable:
            return math.nan, math.nan
        half = float(special.stdtrit(self.freedom, 1 - alpha / 2)) * self.standard_error
        return self.value - half, self.value + half

    def half_width(self, alpha: float = 0.05) -> float:
        """Half the width of the interval."""
        low, high = self.limits(alpha)
        return (high - low) / 2

    def exponential_limits(self, alpha: float = 0.05) -> tuple[float, float]:
        """The interval of a quantity whose logarithm this estimates, kept finite."""
        low, high = np.exp(np.clip(self.limits(alpha), -30, 30))
        return float(low), float(high)

    def p_above(self, bound: float) -> float:
        """One-sided: small when the true value lies above ``bound``."""
        return self._tail(bound - self.value)

    def p_below(self, bound: float) -> float:
        """One-sided: small when the true value lies below ``bound``."""
        return self._tail(self.value - bound)

    def p_value(self, null: float = 0.0) -> float:
        """Two-sided: the ``alpha`` at which the interval just reaches ``null``."""
        return float(np.minimum(2 * min(self.p_above(null), self.p_below(null)), 1.0))

    def p_within(self, margin: float) -> float:
        """Schuirmann's two one-sided tests: small when the true value is within ±``margin``."""
        return max(self.p_above(-margin), self.p_below(margin))

    def _tail(self, distance: float) -> float:
        if not self.testable:
            return math.nan
        return float(special.stdtr(self.freedom, distance / self.standard_error))


@dataclass(frozen=True, kw_only=True)
class Unanimous(Estimate):
    """The mean of ``count`` independent values that were all the same, on a scale with two ends.

    There is no variance, but the exact binomial limit for an event never seen (Clopper and
    Pearson 1934) says that at most 1 - (alpha / 2)^(1 / count) of the population has another
    value. The limits put that share at either end of the scale.
    """

    count: int
    scale: tuple[float, float]

    @property
    def testable(self) -> bool:
        """Always, since no variance is needed."""
        return True

    def limits(self, alpha: float = 0.05) -> tuple[float, float]:
        """The two-sided interval at level 1 - ``alpha``."""
        share = 1 - float((alpha / 2) ** (1 / self.count))
        low, high = (self.value + share * (end - self.value) for end in self.scale)
        return low, high

    def p_above(self, bound: float) -> float:
        """One-sided: small when the true value lies above ``bound``."""
        return self._all_alike(self.value - bound, self.value - self.scale[0])

    def p_below(self, bound: float) -> float:
        """One-sided: small when the true value lies below ``bound``."""
        return self._all_alike(bound - self.value, self.scale[1] - self.value)

    def _all_alike(self, distance: float, room: float) -> float:
        """The greatest chance of the sample if the true mean lay ``distance`` towards an end."""
        if distance <= 0:
            return 1.0
        return float((1 - distance / room) ** self.count) if distance < room else 0.0
