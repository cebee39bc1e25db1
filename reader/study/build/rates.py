"""The rates that a study's stimuli achieved."""

from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean

from reader.study.store.folder import Study
from reader.tasks.trial import ORIGINAL


@dataclass(frozen=True)
class Rate:
    """One level over all its images. ``ratio`` is that of the mean bits per pixel."""

    condition: str
    images: int
    bpp: float
    ratio: float
    lowest_ratio: float
    highest_ratio: float

    def cells(self) -> tuple[str, ...]:
        """A row under :data:`RATE_HEADER`."""
        span = f"{self.lowest_ratio:.2f} to {self.highest_ratio:.2f}"
        return self.condition, str(self.images), f"{self.bpp:.3f}", f"{self.ratio:.2f}", span


RATE_HEADER = ("Condition", "Images", "Mean bpp", "Achieved ratio", "Range")


def achieved_rates(study: Study) -> list[Rate]:
    """One entry for each level that has a byte stream."""
    levels: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for image in study.images.values():
        for name, stimulus in image.versions.items():
            if stimulus.codec != ORIGINAL and stimulus.achieved_bpp:
                levels[name].append((stimulus.achieved_bpp, image.basis_bits))
    rates = []
    for name, pairs in levels.items():
        bpp, basis = (fmean(column) for column in zip(*pairs, strict=True))
        ratios = [bits / rate for rate, bits in pairs]
        rates.append(Rate(name, len(pairs), bpp, basis / bpp, min(ratios), max(ratios)))
    return rates
