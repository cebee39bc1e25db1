"""One simulated reader's eye: what is seen, found and believed in a version of an image."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from random import Random
from statistics import NormalDist, geometric_mean

import numpy as np

from reader.simulation import models
from reader.simulation.assumptions import Assumptions
from reader.study.store.folder import Study
from reader.study.store.manifest import Lesion, StudyImage
from reader.tasks.trial import ORIGINAL, Slot

_NORMAL = NormalDist()


class Observer:
    """Lasting traits come from the seed and a name, so all readers meet the same hard images."""

    def __init__(self, study: Study, reader: str, assumptions: Assumptions, seed: int) -> None:
        self.study, self.reader, self.assumptions, self._seed = study, reader, assumptions, seed
        self.random = Random(f"{seed} trials of {reader}")
        self._traits: dict[tuple[object, ...], float] = {}
        self._lesions: dict[str, tuple[Lesion, ...]] = {}

    def trait(self, *name: object) -> float:
        """A standard normal value that is the same whenever, and for whomever, it is asked for."""
        if name not in self._traits:
            digest = hashlib.blake2b(repr((self._seed, name)).encode(), digest_size=6).digest()
            self._traits[name] = models.probit((int.from_bytes(digest) + 0.5) / 2**48)
        return self._traits[name]

    def share(self, *name: object) -> float:
        """A trait that is uniform from 0 to 1."""
        return _NORMAL.cdf(self.trait(*name))

    def noise(self) -> float:
        """A fresh standard normal value."""
        return self.random.gauss(0, 1)

    def strength(self, slot: Slot) -> models.Strength:
        """A version that is displayed exactly like its original has none."""
        versions = self.study.images[slot.image].versions
        if versions[slot.version].sha256 == versions[ORIGINAL].sha256:
            return models.UNTOUCHED
        return self._strengths[slot.version]

    def excess(self, slot: Slot) -> float:
        """How far, in ln ratio, a version lies above this reader's threshold for its image."""
        return (
            self.strength(slot).excess
            - self.assumptions.reader_spread * self.trait("threshold", "reader", self.reader)
            - self.assumptions.image_spread * self.trait("threshold", "image", slot.image)
        )

    def damage(self, slot: Slot) -> float:
        """How degraded a version looks this time, in ln ratio; 0 if not at all."""
        return max(0.0, self.excess(slot) + self.assumptions.trial_spread * self.noise())

    def chance_detected(self, slot: Slot, *, forced_choice: bool) -> float:
        """The chance of the answer that counts as a detection, guesses and lapses included."""
        guess, lapse = self._slips[forced_choice]
        seen = float(models.chance_seen(self.assumptions, self.excess(slot)))
        return guess + (1 - guess - lapse) * seen

    def lesions(self, image: StudyImage) -> tuple[Lesion, ...]:
        """Those of the lesion table, or else made-up ones that all readers share."""
        if image.lesions is not None:
            return image.lesions
        if image.id not in self._lesions:
            random = Random(f"{self._seed} lesions of {image.id}")
            count = poisson(random, self.assumptions.lesions_per_image)
            if image.truth is not None:
                count = max(count, 1) * image.truth
            places = (somewhere(random, image) for _ in range(count))
            self._lesions[image.id] = tuple(Lesion(x=x, y=y) for x, y in places)
        return self._lesions[image.id]

    def conspicuity(self, slot: Slot, lesion: int) -> float:
        """Above 0, the reader marks the lesion."""
        owners = {
            "reader": (self.reader,),
            "treatment reader": (slot.version, self.reader),
            "image": (slot.image,),
            "lesion": (slot.image, lesion),
            "reader lesion": (self.reader, slot.image, lesion),
        }
        mean = models.mean_conspicuity(self.assumptions, self.strength(slot).harm)
        return mean + self._sum(models.lesion_weights(self.assumptions), owners, "conspicuity")

    def suspicion(self, slot: Slot, question: str) -> float:
        """The Roe-Metz decision variable. Each part is drawn apart for the two states of truth."""
        truth = self.study.images[slot.image].truth
        if truth is None:
            truth = self.share("truth", slot.image) < self.assumptions.prevalence
        owners = {
            "reader": (self.reader,),
            "treatment reader": (slot.version, self.reader),
            "case": (slot.image,),
            "treatment case": (slot.version, slot.image),
            "reader case": (self.reader, slot.image),
        }
        mean = truth * models.separation(self.assumptions, self.strength(slot).harm)
        return mean + self._sum(models.rating_weights(self.assumptions), owners, (question, truth))

    def _sum(
        self, weights: Mapping[str, float], owners: Mapping[str, object], purpose: object
    ) -> float:
        lasting = sum(weights[part] * self.trait(purpose, part, of) for part, of in owners.items())
        return lasting + weights["error"] * self.noise()

    @cached_property
    def _slips(self) -> dict[bool, tuple[float, ...]]:
        draws = np.array([self.share(name, self.reader) for name in ("guess", "lapse")])
        return {
            forced: tuple(map(float, models.slips(self.assumptions, draws, forced_choice=forced)))
            for forced in (False, True)
        }

    @cached_property
    def _strengths(self) -> dict[str, models.Strength]:
        return {
            version: strength
            for title, ratios in condition_ratios(self.study).items()
            for version, strength in zip(
                ratios,
                models.strengths(self.assumptions, title, list(ratios.values())),
                strict=True,
            )
        }


def condition_ratios(study: Study) -> dict[str, dict[str, float | None]]:
    """Each condition's levels, mildest first, with their mean nominal ratio if they have one."""
    found: dict[str, dict[str, float | None]] = defaultdict(dict)
    for version in dict.fromkeys(v for levels in study.manifest.levels.values() for v in levels):
        stimuli = [i.versions[version] for i in study.images.values() if version in i.versions]
        ratios = [stimulus.ratio for stimulus in stimuli if stimulus.ratio]
        if stimuli:
            found[stimuli[0].codec][version] = geometric_mean(ratios) if ratios else None
    return dict(found)


def somewhere(random: Random, image: StudyImage) -> tuple[float, float]:
    """A place away from an image's edges."""
    across, down = random.uniform(0.15, 0.85), random.uniform(0.2, 0.8)
    return across * (image.columns - 1), down * (image.rows - 1)


def poisson(random: Random, mean: float) -> int:
    """The arrivals in unit time at a given rate."""
    count, product = 0, random.random()
    while product > math.exp(-mean):
        count, product = count + 1, product * random.random()
    return count
