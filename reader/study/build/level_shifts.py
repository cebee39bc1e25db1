"""How far an adaptive track moves each image's level, by an objective metric.

The shifts are found once and stored in the study, so every room uses the same ones.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reader.core.parallel import Workers
from reader.core.progress import Progress
from reader.metrics.registry import MEASURES
from reader.protocol.storing import without_paths
from reader.study.build.sources import StudyInputs
from reader.study.reading.adaptive import track_ladders
from reader.study.store.folder import Study
from reader.study.store.manifest import Manifest, StudyError, StudyImage
from reader.tasks.trial import ORIGINAL


def shifts_by_metric(positions: Sequence[float], damage: ArrayLike) -> NDArray[np.float64]:
    """The ln ratio at which each image has the median damage of the middle level, less their mean.

    ``damage`` is (images, levels), and rises with the loss of quality. An image that never
    reaches that value, or always exceeds it, is put at the end of the levels.
    """
    curves, places = np.sort(np.asarray(damage, dtype=float), axis=1), np.asarray(positions)
    typical = np.median(curves[:, (len(places) - 1) // 2])
    # Where several levels have that very value, the two directions find the last and the first.
    last = np.array([np.interp(typical, curve, places) for curve in curves])
    first = np.array([np.interp(-typical, -curve[::-1], places[::-1]) for curve in curves])
    crossings = (first + last) / 2
    return np.asarray(crossings - crossings.mean())


def with_level_shifts(
    inputs: StudyInputs,
    made: Sequence[StudyImage],
    folder: Path,
    workers: int | Workers | None,
    progress: Progress,
) -> tuple[StudyImage, ...]:
    """The images, whose stimuli are in ``folder``, each with the shifts that its tasks ask for.

    Raises
    ------
    ReaderError
        If a version cannot be compared with its original pixel for pixel.
    """
    draft = Manifest(
        software="",
        fingerprint="",
        protocol=without_paths(inputs.protocol),
        levels=dict(inputs.design.levels),
        members=(),
        images=tuple(made),
    )
    study = Study(folder, draft)
    shifts: dict[str, dict[str, dict[str, float]]] = {name: {} for name in study.images}
    for task in inputs.protocol.tasks:
        if not (rules := task.adaptive_rules) or not rules.metric:
            continue
        for image_set in study.protocol.sets_of(task):
            images = [image for image in study.images.values() if image.image_set == image_set]
            for condition, ladder in track_ladders(study, task, image_set).items():
                damage = _damage(study, images, ladder.levels, rules.metric, workers, progress)
                found = rules.metric_weight * shifts_by_metric(ladder.positions, damage)
                for image, shift in zip(images, found.round(2).tolist(), strict=True):
                    shifts[image.id].setdefault(task.title, {})[condition] = shift + 0.0
    return tuple(image.model_copy(update={"level_shifts": shifts[image.id]}) for image in made)


def _damage(
    study: Study,
    images: Sequence[StudyImage],
    levels: Sequence[str],
    key: str,
    workers: int | Workers | None,
    progress: Progress,
) -> NDArray[np.float64]:
    from reader.study.measures import study_measures

    needed = [
        image.model_copy(update={"versions": {v: image.versions[v] for v in (ORIGINAL, *levels)}})
        for image in images
    ]
    part = Study(study.path, study.manifest.changed(images=needed))
    table = study_measures(part, keys=[key], workers=workers, progress=progress)
    if len(table) < len(images) * len(levels):
        raise StudyError(
            f'The metric "{key}" cannot be computed, because some versions do not have the size '
            "and slices of their original. Remove `metric` from the adaptive task."
        )
    values, measure = table[key].to_numpy(dtype=float).reshape(len(images), -1), MEASURES[key]
    if measure.worse == "away":
        values = np.abs(values - measure.ideal)
    return np.asarray(-values if measure.worse == "lower" else values)
