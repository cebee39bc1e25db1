"""Sharing patients out among groups that are alike in size, truth and image set."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping
from random import Random

from reader.schedule.model import DesignImage


def share_out(
    images: Iterable[DesignImage],
    count: int,
    rng: Random,
    settled: Mapping[str, int] | None = None,
) -> dict[str, int]:
    """Each patient's group, from 0. Those that are ``settled`` keep theirs.

    Patients with most images go first, each to the group that has least of what they bring.
    """
    by_patient: dict[str, list[DesignImage]] = defaultdict(list)
    for image in images:
        by_patient[image.patient].append(image)
    settled = settled or {}
    patients = rng.sample(list(by_patient), len(by_patient))
    patients.sort(key=lambda p: (p not in settled, -len(by_patient[p]), _strata(by_patient[p][0])))
    ties = rng.sample(range(count), count)
    loads: list[Counter[Hashable]] = [Counter() for _ in range(count)]
    groups = {}
    for patient in patients:
        strata = [_strata(image) for image in by_patient[patient]]
        crowding = [
            [sum(load[each[:depth]] for each in strata) for depth in (2, 1, 0)] for load in loads
        ]
        group = groups[patient] = settled.get(patient, min(ties, key=crowding.__getitem__))
        loads[group].update(each[:depth] for each in strata for depth in (2, 1, 0))
    return groups


def _strata(image: DesignImage) -> tuple[str, str]:
    return str(image.truth), image.image_set
