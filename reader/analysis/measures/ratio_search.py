"""Searching for the highest safe compression ratio, of one image or of neighbouring slices.

Each trial costs an encoding and a decoding. Ratios are whole tenths, so a search ends exactly.
"""

import math
from collections.abc import Callable
from functools import partial

LOWEST_RATIO = 2.0
HIGHEST_RATIO = 200.0
LOWEST_TENTHS, HIGHEST_TENTHS = round(10 * LOWEST_RATIO), round(10 * HIGHEST_RATIO)

_STEP = 1.25
_PROBE_EVERY = 5
# Over a shorter stretch of log ratio, a codec's steps hide the slope.
_SHORTEST_SECANT = 0.03


def highest_safe_ratio(is_safe: Callable[[float], bool], *, start: float) -> float | None:
    """Step from ``start`` by a quarter until safety changes, then bisect to 0.1.

    The ratio returned was itself tried. None if not even ``LOWEST_RATIO`` is safe.
    """
    safe = unsafe = None
    trial = in_tenths(start)
    while True:
        if is_safe(trial / 10):
            safe = trial
        else:
            unsafe = trial
        if safe is None:
            if trial == LOWEST_TENTHS:
                return None
            trial = max(LOWEST_TENTHS, round(trial / _STEP))
        elif safe == HIGHEST_TENTHS or unsafe == safe + 1:
            return safe / 10
        elif unsafe is None:
            trial = min(HIGHEST_TENTHS, round(safe * _STEP))
        else:
            trial = (safe + unsafe) // 2


def in_tenths(ratio: float) -> int:
    """The nearest ratio that is searched."""
    return min(max(round(10 * ratio), LOWEST_TENTHS), HIGHEST_TENTHS)


class SliceSearch:
    """Searches slices that are alike, by secant steps with the slope that the last one had.

    An ``excess`` is how far the metric lies past its cut-off. A ratio is safe if that is below 0.
    """

    def __init__(self) -> None:
        self._slope = 0.0

    def last_safe(
        self, excess: Callable[[int], float], *, start: int, highest: int = HIGHEST_TENTHS
    ) -> int | None:
        """A safe ratio that is ``highest``, or whose next is unsafe. None if the lowest is."""
        tried: dict[int, float] = {}
        safe = unsafe = None
        trial = start
        while True:
            tried[trial] = excess(trial)
            safe, unsafe = (trial, unsafe) if tried[trial] < 0 else (safe, trial)
            self._learn(tried, trial)
            if unsafe == LOWEST_TENTHS or safe == highest or (safe and unsafe == safe + 1):
                return safe
            if safe and unsafe:
                trial = _between(tried, safe, unsafe)
            else:
                trial = min(max(self._beyond(tried, trial), LOWEST_TENTHS), highest)

    def last_safe_for_all(
        self, excess: Callable[[int, int], float], count: int, *, start: int, highest: int
    ) -> tuple[int | None, int]:
        """A ratio at which each of ``count`` slices was tried and is safe, and the slice that
        is unsafe at the next; at ``highest``, the slice that comes nearest.

        Only the most demanding slice needs a search, and the others one trial each. A few probes
        and their neighbours point to it, and a slice that then fails its trial takes over.
        """
        tried: dict[int, dict[int, float]] = {}
        first_highest = highest

        def trial(index: int, ratio: int) -> float:
            if ratio not in (own := tried.setdefault(index, {})):
                own[ratio] = excess(index, ratio)
            return own[ratio]

        probes = sorted({*range(0, count, _PROBE_EVERY), count - 1})
        suspect, ratio = max(probes, key=lambda index: trial(index, start)), start
        while True:
            worst = _climb(trial, suspect, ratio, count)
            if (
                found := self.last_safe(partial(trial, worst), start=ratio, highest=highest)
            ) is None:
                return None, worst
            ratio = found
            while (following := self._most_doubtful(tried, ratio, count)) is not None:
                if trial(following, ratio) >= 0:
                    break
            else:
                # An earlier search may have passed through this ratio, and found it unsafe.
                following = max(range(count), key=lambda index: trial(index, ratio))
                if trial(following, ratio) < 0:
                    return ratio, following if ratio == first_highest else worst
            suspect, highest = following, ratio

    def _most_doubtful(
        self, tried: dict[int, dict[int, float]], ratio: int, count: int
    ) -> int | None:
        """The slice to try next at this ratio.

        Each failure wastes the trials before it. So first come the slices that are expected to
        fail, then those never tried, beside the worst ones, and last those expected to pass.
        """
        nearest = {index: min(own, key=lambda t: abs(t - ratio)) for index, own in tried.items()}
        expected = {
            index: tried[index][at] + self._slope * math.log(ratio / at)
            for index, at in nearest.items()
        }

        def doubt(index: int) -> tuple[int, float, int]:
            if index in expected:
                return (2 if expected[index] >= 0 else 0), expected[index], 0
            sides = max(i for i in expected if i < index), min(i for i in expected if i > index)
            return max((1, expected[side], -abs(side - index)) for side in sides)

        due = (index for index in range(count) if nearest.get(index) != ratio)
        return max(due, key=doubt, default=None)

    def _learn(self, tried: dict[int, float], trial: int) -> None:
        apart = [each for each in tried if abs(math.log(each / trial)) >= _SHORTEST_SECANT]
        if apart:
            other = min(apart, key=lambda each: abs(each - trial))
            self._slope = (tried[other] - tried[trial]) / math.log(other / trial)

    def _beyond(self, tried: dict[int, float], trial: int) -> int:
        is_safe = tried[trial] < 0
        step = abs(tried[trial]) / self._slope if self._slope > 0 else math.log(_STEP)
        factor = math.exp(min(step, math.log(2)))
        # The least step grows, so that a flat stretch is soon left.
        least = 2 ** max(len(tried) - 2, 0)
        if is_safe:
            return max(math.floor(trial * factor), trial + least)
        return min(math.floor(trial / factor), trial - least)


def _between(tried: dict[int, float], safe: int, unsafe: int) -> int:
    """Interpolate; but bisect after three trials on one side, where interpolation is crawling."""
    sides = [value < 0 for value in tried.values()][-3:]
    share = tried[safe] / (tried[safe] - tried[unsafe]) if len(set(sides)) > 1 else 0.5
    return min(max(math.floor(safe * math.pow(unsafe / safe, share)), safe + 1), unsafe - 1)


def _climb(excess: Callable[[int, int], float], index: int, ratio: int, count: int) -> int:
    """The nearest slice that is worse at this ratio than both of its neighbours."""
    while True:
        near = (each for each in (index, index - 1, index + 1) if 0 <= each < count)
        if (worst := max(near, key=lambda each: excess(each, ratio))) == index:
            return index
        index = worst
