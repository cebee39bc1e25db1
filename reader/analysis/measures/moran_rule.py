"""Ratios by the Moran rule: where the curve of peak ratios returns to its start (Chen 2003)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from reader.analysis.measures.advised import Found, ImageAdvice, in_jobs, on_images
from reader.codecs.rated import Codec
from reader.core.rounds import RoundJob, Rounds
from reader.images.archive.frames import Frame, load_of
from reader.images.image import Image
from reader.metrics.arrays import Mask
from reader.metrics.curve import MoranCurve, moran_curve
from reader.metrics.moran import PAPER_RATIOS

_NO_DIP = "the curve does not dip"
_NONE_IN_CT = "; Chen et al. (2003) found no dip in the curve of CT either"


@dataclass(frozen=True)
class _Least:
    """The lowest optimal ratio so far: 0 for a curve with no dip, infinite if none has returned."""

    ratio: float = math.inf
    advice: ImageAdvice | None = None


@dataclass(frozen=True, eq=False)
class MoranRule:
    """See :class:`advised.Rule`. Each image's curve is drawn in ``plots``."""

    codec: Codec
    mask: Mask | None
    plots: Path | None

    def each(self, frames: Sequence[Frame]) -> Rounds[Found]:
        """Every image's own ratio, from its whole curve."""
        load = 1.0 if self.plots else load_of(frames[:1])
        jobs = [RoundJob(partial(self._alone, frame), load, 1) for frame in frames]
        found = Found()
        for frame, outcome in zip(frames, (yield jobs), strict=True):
            found.add(frame, outcome)
        return found

    def together(self, frames: Sequence[Frame]) -> Rounds[Found]:
        """The lowest of the slices' ratios; none if a slice that is not blank has no dip."""
        drawn = (yield from self.each(frames)) if self.plots else Found()
        runs = in_jobs(frames)
        runs.insert(0, runs.pop(len(runs) // 2))
        least, failures = _Least(), drawn.failures
        for due in (runs[:1], runs[1:]):
            steps = not self.plots
            jobs = [
                RoundJob(partial(self._least, run, least), load_of(run), steps * len(run))
                for run in due
            ]
            results: list[tuple[_Least, dict[Frame, str]]] = yield jobs
            for found, failed in results:
                least, failures = _lesser(least, found), failures | failed
        worst = least.advice or ImageAdvice("", None, note="every slice is blank")
        shared = ImageAdvice("", worst.ratio, note=worst.note, most_demanding=worst.file)
        advised = {
            frame: replace(
                worst if frame.name == worst.file else shared,
                file=frame.name,
                most_demanding=worst.file,
            )
            for frame in frames
            if frame not in failures
        }
        return Found(advised, failures)

    def plot_of(self, frame: Frame) -> Path | None:
        """Where an image's curve is drawn."""
        return self.plots and self.plots / f"{frame.name}.png"

    def _alone(self, frame: Frame) -> ImageAdvice | str:
        def advise(frame: Frame, image: Image) -> ImageAdvice:
            curve = moran_curve(image, self.codec, mask=self.mask)
            if plot := self.plot_of(frame):
                from reader.metrics.plots import write_curve

                write_curve(plot, curve, title=f"{Path(frame.name).name}, {self.codec.title}")
            return _read_off(frame, image, curve)

        ((_, outcome),) = on_images([frame], advise)
        return outcome

    def _least(self, frames: Sequence[Frame], least: _Least) -> tuple[_Least, dict[Frame, str]]:
        def consider(frame: Frame, image: Image) -> None:
            nonlocal least
            if least.ratio == 0 or image.pixels.min() == image.pixels.max():
                return
            # A curve that is still in its dip past the lowest ratio so far cannot lower that.
            needed = 1 + sum(ratio < least.ratio for ratio in PAPER_RATIOS)
            if needed < len(PAPER_RATIOS):
                start = moran_curve(image, self.codec, ratios=PAPER_RATIOS[:needed], mask=self.mask)
                if _dips(start) and (start.optimal_ratio or start.ratios[-1]) >= least.ratio:
                    return
            curve = moran_curve(image, self.codec, mask=self.mask)
            ratio = curve.optimal_ratio or (math.inf if _dips(curve) else 0)
            least = _lesser(least, _Least(ratio, _read_off(frame, image, curve)))

        failures = {frame: failed for frame, failed in on_images(frames, consider) if failed}
        return least, failures


def _lesser(first: _Least, second: _Least) -> _Least:
    return second if first.advice is None or second.ratio < first.ratio else first


def _dips(curve: MoranCurve) -> bool:
    return min(curve.peak_ratios) < curve.peak_ratios[0]


def _read_off(frame: Frame, image: Image, curve: MoranCurve) -> ImageAdvice:
    if curve.optimal_ratio is None:
        note = f"the curve has not returned by {curve.ratios[-1]:.3g}:1"
        if not _dips(curve):
            note = _NO_DIP + _NONE_IN_CT * (image.modality == "CT")
        return ImageAdvice(frame.name, None, note=note, curve=curve)
    depth = 1 - min(curve.peak_ratios) / curve.peak_ratios[0]
    note = f"the curve dips by {100 * depth:.1f} %"
    if curve.ratios[0] != PAPER_RATIOS[0]:
        note += f"; it starts at {curve.ratios[0]:.3g}:1, the nearest that the codec reached"
    ratio = math.floor(10 * curve.optimal_ratio) / 10
    return ImageAdvice(frame.name, ratio, curve.peak_ratios[0], note, curve=curve)
