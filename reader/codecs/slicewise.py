"""A condition on a series: each slice is coded by itself, and the rate is that of them all.

Every slice is first allowed the level's rate. A blank one takes less, so if the series as a whole
misses the rate, the allowance is changed and the slices are coded again.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from reader.codecs.base import Condition, Context, Level, Processed
from reader.codecs.misses import Miss, describe_rate, judge, within_tolerance
from reader.codecs.rated import Codec, accepted_miss, exactness_note
from reader.codecs.roi import RegionOfInterest
from reader.codecs.search import miss
from reader.images.image import Image
from reader.images.orientation import Turn

Rates = Mapping[str, float]
"""Bits per pixel for each part of a slice that has a rate of its own. ``""`` is the whole."""

_MOST_PASSES = 5
_WORTH_ANOTHER_PASS = 0.25
"""A miss beyond this, which every slice shares, is the codec's limit and not its coarseness."""


class Spent(NamedTuple):
    """The bytes that a part of a slice took."""

    size: int
    pixels: int
    between_steps: bool = False


@dataclass(frozen=True)
class SliceCost:
    """All that is kept of a coded slice, besides its pixels."""

    stream_bytes: int | None
    spent: dict[str, Spent]
    details: dict[str, float]


def target_rates(condition: Condition, level: Level, basis_bits: float) -> Rates:
    """What a level asks of a series. Empty if the condition cannot be told a slice's rate."""
    if isinstance(condition, RegionOfInterest):
        return condition.part_rates(level, basis_bits)
    return {"": condition.target_bpp(level, basis_bits)} if isinstance(condition, Codec) else {}


def code_slice(
    condition: Condition,
    image: Image,
    wanted: Sequence[tuple[Level, Rates]],
    context: Context,
    turn: Turn,
) -> Iterator[tuple[Processed, SliceCost]]:
    """A slice at each level, as near as it comes to the allowance. No miss is an error here."""
    for version, spent in _coded(condition, image, wanted, context, turn):
        yield version, SliceCost(version.stream_bytes, spent, version.details)


def _coded(
    condition: Condition,
    image: Image,
    wanted: Sequence[tuple[Level, Rates]],
    context: Context,
    turn: Turn,
) -> Iterator[tuple[Processed, dict[str, Spent]]]:
    if isinstance(condition, RegionOfInterest):
        code = condition.part_coder(image, condition.region_of(image, context.base, turn))
        for _, rates in wanted:
            version, parts = code(rates)
            yield version, {part: Spent(*spent) for part, spent in parts.items()}
    elif isinstance(condition, Codec):
        encode, pixels = condition.encoder(image), image.rows * image.columns
        for _, rates in wanted:
            stream = encode(rates[""] * pixels / 8)
            bpp = 8 * len(stream) / pixels
            stepped = condition.lies_between_steps(stream, target=rates[""], bpp=bpp)
            yield condition.decoded(stream, image), {"": Spent(len(stream), pixels, stepped)}
    else:
        # With no rates to search for there is one pass, and it has every level.
        yield from ((version, {}) for version in condition.process_all(image, context))


class RateSearch:
    """One level of one series. Code every slice at ``allowance``, ``record`` that, and repeat.

    ``allowance`` is None once the search has ended. ``best`` is then the number of the pass to use.
    """

    def __init__(self, condition: Condition, level: Level, basis_bits: float) -> None:
        self._condition, self._level, self._basis = condition, level, basis_bits
        self._targets = target_rates(condition, level, basis_bits)
        self._passes: list[tuple[Rates, Sequence[SliceCost]]] = []
        self.allowance: Rates | None = self._targets

    def record(self, slices: Sequence[SliceCost]) -> None:
        """Take the outcome of a pass, and choose the next allowance."""
        assert self.allowance is not None
        self._passes.append((self.allowance, slices))
        following = {part: self._next_allowance(part) for part in self._targets}
        goes_on = len(slices) > 1 and len(self._passes) < _MOST_PASSES
        self.allowance = following if goes_on and following != self.allowance else None

    @property
    def best(self) -> int:
        """The pass, from 0, whose worst part is nearest to its rate."""

        def worst(number: int) -> float:
            rates = self._rates(self._passes[number][1])
            return max((miss(bpp, self._targets[part]) for part, bpp in rates.items()), default=0)

        return min(range(len(self._passes)), key=worst)

    def details(self) -> dict[str, float]:
        """The series' errors, and the rates of its parts."""
        slices = self._passes[self.best][1]
        details = _mean_details(slices)
        for part, bpp in self._rates(slices).items():
            if part:
                details[f"{part}_bpp"], details[f"{part}_ratio"] = bpp, self._basis / bpp
        return details

    def notes(self) -> tuple[str, ...]:
        """Judge the series' rate. Raises ``MissedRatesError`` if it is too far off."""
        condition, (allowance, slices) = self._condition, self._passes[self.best]
        if not isinstance(condition, Codec | RegionOfInterest):
            return ()
        rates, exact = self._rates(slices), not any(each.details["mse"] for each in slices)
        if isinstance(condition, RegionOfInterest) and len(rates) == 1:
            raise condition.one_part_error(next(iter(rates)), "series")
        notes = [exactness_note(condition, self._level)] * exact
        for part, bpp in rates.items():
            subject = f"The {part} of {condition.title}" if part else condition.title
            target, spent = self._targets[part], _of_part(slices, part)
            asked = describe_rate(target, self._basis)
            if not within_tolerance(bpp, target) and any(each.between_steps for each in spent):
                nearest = describe_rate(bpp, self._basis)
                notes.append(
                    f"The rates of {subject} are limited to discrete steps. The nearest to "
                    f"{asked} is {nearest}."
                )
                continue
            found = Miss(subject, target, bpp, self._basis, bpp if exact and bpp < target else None)
            notes += judge(found, accepted=accepted_miss(condition, condition.if_unreachable))
            plain = sum(_is_stuck(each, allowance[part], below=True) for each in spent)
            if plain and allowance[part] > target and not within_tolerance(allowance[part], target):
                notes.append(
                    f"{subject} at {self._level.label}: {plain} of the {len(spent)} slices have "
                    "too little detail to use their part of the bit budget, so the others are "
                    f"coded at about {describe_rate(allowance[part], self._basis)}."
                )
        return tuple(notes)

    def _rates(self, slices: Sequence[SliceCost]) -> dict[str, float]:
        parts = {part: _of_part(slices, part) for part in self._targets}
        return {part: _bpp(spent) for part, spent in parts.items() if spent}

    def _next_allowance(self, part: str) -> float:
        target, (allowances, slices) = self._targets[part], self._passes[-1]
        allowance, spent = allowances[part], _of_part(slices, part)
        if not spent or within_tolerance(bpp := _bpp(spent), target):
            return allowance
        tried = [(rates[part], _bpp(_of_part(costs, part))) for rates, costs in self._passes]
        under, over = ([t for t in tried if (t[1] < target) == side] for side in (True, False))
        if under and over:
            (low, low_bpp), (high, high_bpp) = max(under), min(over)
            return low + (high - low) * (target - low_bpp) / (high_bpp - low_bpp)
        total = sum(each.size for each in spent)
        free = sum(each.size for each in spent if not _is_stuck(each, allowance, bpp < target))
        if not free and miss(bpp, target) < _WORTH_ANOTHER_PASS and len(tried) == 1:
            free = total
        left = total * target / bpp - (total - free)
        return (
            min(allowance * left / free, max(self._basis, target))
            if free and left > 0
            else allowance
        )


def _of_part(slices: Sequence[SliceCost], part: str) -> list[Spent]:
    return [each.spent[part] for each in slices if part in each.spent]


def _bpp(spent: Sequence[Spent]) -> float:
    return 8 * sum(each.size for each in spent) / sum(each.pixels for each in spent)


def _is_stuck(spent: Spent, allowance: float, below: bool) -> bool:
    """Whether a slice has stayed on one side of its allowance, and so will not follow it."""
    bpp = _bpp([spent])
    missed = (bpp < allowance) == below and not within_tolerance(bpp, allowance)
    return missed and not spent.between_steps


def _mean_details(slices: Sequence[SliceCost]) -> dict[str, float]:
    mapped = any("mapping_mse" in each.details for each in slices)
    values: dict[str, list[tuple[float, int]]] = defaultdict(list)
    for each in slices:
        unmapped = {"mapping_mse": 0.0, "codec_mse": each.details["mse"]} if mapped else {}
        for key, value in (unmapped | each.details).items():
            part = each.spent.get(key.removesuffix("_mse"))
            values[key].append((value, part.pixels if part else 1))
    return {key: fmean(*zip(*pairs, strict=True)) for key, pairs in values.items()}
