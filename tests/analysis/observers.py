"""Simulated readers of pairs, on arrays alone: the truth to check the statistics against."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit, ndtri

from reader.analysis.data import AnalysisSettings, StudyData

SLONE = (8, 32 / 3, 16, 64 / 3, 32, 64, 128)
KIM = (5, 8, 10, 15)
WORDS = {
    "2afc": ("test", "original"),
    "original-revealed": ("equivalent", "degraded"),
    "same-different": ("same", "different"),
}


@dataclass(frozen=True)
class World:
    """ln threshold is normal over readers, images and their pairs; slopes and rates vary too."""

    kind: str = "same-different"
    readers: int = 5
    images: int = 20
    ratios: tuple = SLONE
    controls: int = 2
    threshold: float = 14.0
    reader_sd: float = 0.2
    image_sd: float = 0.2
    pair_sd: float = 0.08
    spread: float = 0.12
    guess: float = 0.05
    lapse: float = 0.02
    weibull: bool = False
    alarm_sd: float = 0.0
    keen_share: float = 0.0
    """The chance that a reader has half the threshold, like Slone's observer C."""

    @property
    def forced_choice(self):
        return self.kind == "2afc"

    def curve(self, z):
        return 1 - 2 ** -np.exp(0.72 * z) if self.weibull else expit(z)

    def half_seen(self):
        """The geometric mean over readers of the ratio at which half of all images are seen.

        For a symmetric curve it is ``threshold``. A skewed one, averaged over images that differ,
        crosses one half elsewhere than each image's own curve does.
        """
        normal = ndtri((np.arange(200) + 0.5) / 200)
        images = normal * np.hypot(self.image_sd, self.pair_sd)

        def excess(shift, spread):
            return self.curve((shift - images) / spread).mean() - 0.5

        shifts = [brentq(excess, -1, 1, (each,)) for each in self.spread * np.exp(0.25 * normal)]
        return self.threshold * np.exp(np.mean(shifts)) / 2**self.keen_share

    def people(self, rng):
        """A function from (reader, image, ratio) arrays to the chance of a detection."""
        centre = (
            np.log(self.threshold)
            + rng.normal(0, self.reader_sd, (self.readers, 1))
            + rng.normal(0, self.image_sd, self.images)
            + rng.normal(0, self.pair_sd, (self.readers, self.images))
        )
        if self.keen_share:
            centre -= np.log(2) * (rng.random((self.readers, 1)) < self.keen_share)
        spread = self.spread * rng.lognormal(0, 0.25, self.readers)
        guess = self.guess * rng.uniform(0, 2, self.readers)
        guess = np.full(self.readers, 0.5) if self.forced_choice else guess
        lapse = self.lapse * rng.uniform(0, 2, self.readers)
        # Some images draw false alarms from every reader.
        suspect = np.ones(self.images)
        if self.alarm_sd:
            suspect = rng.lognormal(0, self.alarm_sd, self.images).clip(0, 8)

        def chance(reader, image, ratio):
            z = (np.log(ratio) - centre[reader, image]) / spread[reader]
            alarm = guess[reader] * suspect[image]
            return alarm + (1 - alarm - lapse[reader]) * self.curve(z) * (ratio != 1)

        return chance

    def fixed(self, rng):
        """Every reader, image and level: ratios, detections, readers, images."""
        levels = np.array([1.0] * self.controls + list(self.ratios))
        reader, image, level = np.indices((self.readers, self.images, len(levels))).reshape(3, -1)
        chance = self.people(rng)(reader, image, levels[level])
        return levels[level], rng.random(len(chance)) < chance, reader, image

    def staircase(self, rng, trials=40):
        """A weighted up-down track for each reader, with a control and an easy trial in ten."""
        chance, ratios = self.people(rng), np.array(self.ratios, dtype=float)
        reader = np.arange(self.readers)
        place = np.full(self.readers, len(ratios) / 2)
        order = np.argsort(rng.random((self.readers, self.images)), axis=1)
        rows = []
        for trial in range(trials):
            ratio = ratios[np.rint(place).astype(int)]
            if trial % 10 in (4, 9):
                ratio = np.full(self.readers, 1.0 if trial % 10 == 4 else ratios[-1])
            image = order[:, trial % self.images]
            hit = rng.random(self.readers) < chance(reader, image, ratio)
            if trial % 10 not in (4, 9):
                down = 1 / 3 if self.forced_choice else 1
                place = (place + np.where(hit, -down, 1)).clip(0, len(ratios) - 1)
            rows.append((ratio, hit, reader, image))
        return tuple(np.concatenate(column) for column in zip(*rows, strict=True))

    def table(self, rng, *, codec="jpeg", adaptive=False):
        """The answers as the rows of a table collected elsewhere."""
        ratio, hit, reader, image = self.staircase(rng) if adaptive else self.fixed(rng)
        frame = pd.DataFrame(
            {
                "reader": [f"R{each + 1}" for each in reader],
                "task": self.kind,
                "image": [f"image-{each + 1}" for each in image],
                "codec": np.where(ratio == 1, "original", codec),
                "ratio": ratio.round(2),
                "response": np.array(WORDS[self.kind])[hit.astype(int)],
            }
        )
        return frame.assign(role=np.where(ratio == 1, "control", "adaptive")) if adaptive else frame

    def resolutions(self, rng, *, slope=1.1, noise=0.15):
        """Blur matches on a log-log line that leaves 100 % at each pair's threshold."""
        levels = np.array([1.0] * self.controls + list(self.ratios))
        reader, image, level = np.indices((self.readers, self.images, len(levels))).reshape(3, -1)
        start = (
            np.log(self.threshold)
            + rng.normal(0, self.reader_sd, self.readers)[reader]
            + rng.normal(0, self.image_sd, self.images)[image]
        )
        loss = slope * (np.log(levels[level]) - start) + rng.normal(0, noise, len(level))
        return levels[level], 100 * np.exp(-loss.clip(0)), reader, image

    def matches(self, rng, *, codec="jpeg"):
        """Blur matches as the rows of a table."""
        ratio, percent, reader, image = self.resolutions(rng)
        return pd.DataFrame(
            {
                "reader": [f"R{each + 1}" for each in reader],
                "task": "blur-match",
                "image": [f"image-{each + 1}" for each in image],
                "codec": np.where(ratio == 1, "original", codec),
                "ratio": ratio.round(2),
                "response": "1",
                "resolution_percent": percent,
            }
        )


def data_of(*tables, info=None, **settings):
    """Tables of responses as the data of one study."""
    responses = pd.concat(tables, ignore_index=True)
    return StudyData.from_frames(
        {"responses": responses}, info=info, settings=AnalysisSettings(**settings)
    )


def scripted(chance, *, kind="same-different", seed=0, **design):
    """A table in which ``chance(reader, image, ratio)`` gives the chance of a detection."""
    world, rng = World(kind=kind, **design), np.random.default_rng(seed)
    rows = world.table(rng)
    _, _, reader, image = world.fixed(rng)
    hit = rng.random(len(rows)) < chance(reader, image, rows["ratio"].to_numpy())
    return rows.assign(response=np.array(WORDS[kind])[hit.astype(int)])
