"""A simulated reader who stops a transmission once the image is good enough."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from reader.simulation.observer import Observer
from reader.study.store.progressions import last_frame
from reader.tasks import actions
from reader.tasks.machine import Machine
from reader.tasks.trial import Trial

if TYPE_CHECKING:
    from reader.tasks.recognition import RecognitionTask

_USUAL_SHARE = 0.25
"""Of the best codec's stream: what the median reader needs of the median image."""
_REACTION_SECONDS = 0.3
_RIGHT_IF_SURE, _RIGHT_IF_NOT = 0.92, 0.65


def recognise(
    observer: Observer, task: "RecognitionTask", trial: Trial, machine: Machine
) -> Iterator[actions.Action]:
    """Wait for a squared error as low as the case's best codec has at some share of its stream.

    That share is log-normal over readers, images and trials. So codecs differ only as their real
    frames do, and a stream may end before it is good enough.
    """
    (slot,), spreads = trial.slots, observer.assumptions
    image = observer.study.images[slot.image]
    share = _USUAL_SHARE * math.exp(
        spreads.reader_spread * observer.trait("recognition", "reader", observer.reader)
        + spreads.image_spread * observer.trait("recognition", "image", slot.image)
        + spreads.trial_spread * observer.noise()
    )
    every = [each.progression for each in image.versions.values() if each.progression]
    index = int(share * min(each.frames for each in every))
    needed = min(each.errors[min(index, each.frames - 1)] for each in every)
    errors = image.progression(slot.version).errors
    enough = next((frame for frame, error in enumerate(errors, 1) if error <= needed), None)
    seconds = (enough or last_frame(image)) / task.frames_per_second + _REACTION_SECONDS
    yield actions.Receive()
    yield actions.Stop(min(int(seconds * task.frames_per_second), last_frame(image)), seconds)
    right = observer.random.random() < (_RIGHT_IF_SURE if enough else _RIGHT_IF_NOT)
    yield actions.Choose(int(observer.truth(slot.image) == right))
    yield actions.Confirm()
