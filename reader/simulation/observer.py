"""One simulated reader's eye: what is seen, found and believed in a version of an image."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from random import Random
from statistics import NormalDist, geometric_mean, pstdev

import numpy as np

from reader.protocol.arms import unordered_factors
from reader.simulation import models
from reader.simulation.assumptions import Assumptions
from reader.study.standards.matching import Finding
from reader.study.store.folder import Study
from reader.study.store.lesions import Lesion
from reader.study.store.manifest import StudyImage
from reader.tasks.machine import Geometry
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
            - self.assumptions.image_spread * self._image_threshold(slot)
        )

    def _image_threshold(self, slot: Slot) -> float:
        """In standard deviations. It follows an adaptive task's metric in part, if there is one."""
        own = self.trait("threshold", "image", slot.image)
        condition = self.study.images[slot.image].versions[slot.version].codec
        shift = self._standard_shifts.get((slot.image, condition))
        return own if shift is None else float(models.correlated(self.assumptions, shift, own))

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
            places = (somewhere(random, image.geometry) for _ in range(count))
            self._lesions[image.id] = tuple(Lesion(**place._asdict()) for place in places)
        return self._lesions[image.id]

    def is_aided(self, slot: Slot) -> bool:
        """Whether an aid is drawn over a slot."""
        return self.study.images[slot.image].versions[slot.version].overlay is not None

    def truth(self, image: str) -> bool:
        """The study's, or else a made-up one that all readers share."""
        truth = self.study.images[image].truth
        return self.share("truth", image) < self.assumptions.prevalence if truth is None else truth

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
        if self.is_aided(slot):
            mean = models.aided_conspicuity(self.assumptions, mean)
        return mean + self._sum(models.lesion_weights(self.assumptions), owners, "conspicuity")

    def deviation(self, slot: Slot, purpose: object) -> float:
        """A Roe-Metz value without its mean. Each ``purpose`` has lasting parts of its own."""
        owners = {
            "reader": (self.reader,),
            "treatment reader": (slot.version, self.reader),
            "case": (slot.image,),
            "treatment case": (slot.version, slot.image),
            "reader case": (self.reader, slot.image),
        }
        return self._sum(models.rating_weights(self.assumptions), owners, purpose)

    def suspicion(self, slot: Slot, question: str, *, unaided: float | None = None) -> float:
        """The Roe-Metz decision variable. Each part is drawn apart for the two states of truth.

        In a sequential reading, ``unaided`` is what it was before the aid showed.
        """
        truth, harm = self.truth(slot.image), self.strength(slot).harm
        mean = truth * models.separation(self.assumptions, harm)
        if unaided is None:
            latent = mean + self.deviation(slot, (question, truth))
        else:
            fresh = self.deviation(slot, (question, truth, "second look"))
            latent = mean + float(models.carried(self.assumptions, unaided - mean, fresh))
        if self.is_aided(slot):
            return float(models.aided(self.assumptions, latent, truth, harm))
        return latent

    def _sum(
        self, weights: Mapping[str, float], owners: Mapping[str, object], purpose: object
    ) -> float:
        lasting = sum(weights[part] * self.trait(purpose, part, of) for part, of in owners.items())
        return lasting + weights["error"] * self.noise()

    @cached_property
    def _standard_shifts(self) -> dict[tuple[str, str], float]:
        """By image and condition, the first such task's shift over its spread in the image set."""
        tracks: dict[tuple[str, str, str], dict[str, float]] = defaultdict(dict)
        for image in self.study.images.values():
            for task, shifts in image.level_shifts.items():
                for condition, shift in shifts.items():
                    tracks[task, condition, image.image_set][image.id] = shift
        return {
            (image, condition): shift / spread
            for (_, condition, _), shifts in reversed(tracks.items())
            if (spread := pstdev(shifts.values()))
            for image, shift in shifts.items()
        }

    @cached_property
    def _slips(self) -> dict[bool, tuple[float, ...]]:
        draws = np.array([self.share(name, self.reader) for name in ("guess", "lapse")])
        return {
            forced: tuple(map(float, models.slips(self.assumptions, draws, forced_choice=forced)))
            for forced in (False, True)
        }

    @cached_property
    def _strengths(self) -> dict[str, models.Strength]:
        """Unordered versions differ as levels do, but in an order that the seed decides."""
        unordered = unordered_factors(self.study.manifest.protocol)
        found: dict[str, models.Strength] = {}
        for title, ratios in condition_ratios(self.study).items():
            versions = list(ratios)
            if title in unordered:
                versions.sort(key=lambda version: self.trait("merit", version))
            strengths = models.strengths(self.assumptions, title, [ratios[v] for v in versions])
            found |= dict(zip(versions, strengths, strict=True))
        return found


def condition_ratios(study: Study) -> dict[str, dict[str, float | None]]:
    """Each condition's levels, mildest first, with their mean nominal ratio if they have one."""
    found: dict[str, dict[str, float | None]] = defaultdict(dict)
    for version in dict.fromkeys(v for levels in study.manifest.levels.values() for v in levels):
        stimuli = [i.versions[version] for i in study.images.values() if version in i.versions]
        ratios = [stimulus.ratio for stimulus in stimuli if stimulus.ratio]
        if stimuli:
            found[stimuli[0].codec][version] = geometric_mean(ratios) if ratios else None
    return dict(found)


def somewhere(random: Random, case: Geometry) -> Finding:
    """A place away from the edges, on any view and frame."""
    across, down = random.uniform(0.15, 0.85), random.uniform(0.2, 0.8)
    view = random.randrange(len(case.views)) if case.views else 0
    series = case.view(view)
    frame = random.randrange(series.frames) if series.frames > 1 else 0
    return Finding(across * (series.columns - 1), down * (series.rows - 1), 0, view, frame)


def poisson(random: Random, mean: float) -> int:
    """The arrivals in unit time at a given rate."""
    count, product = 0, random.random()
    while product > math.exp(-mean):
        count, product = count + 1, product * random.random()
    return count
