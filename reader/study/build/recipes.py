"""What is made of each case, whichever format it is kept in."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

from reader.codecs.aid import Aid
from reader.codecs.base import FIRMER_WHEN_GIVEN, Condition, Level
from reader.codecs.grades import graded_series
from reader.core.errors import ReaderError
from reader.images.grey import GreyMapping
from reader.images.image import Image, Pixels
from reader.protocol.arms import Arm
from reader.protocol.model import Protocol
from reader.protocol.storing import without_paths
from reader.tasks.declarations import MatchingScale
from reader.tasks.trial import CONTROL


@dataclass(frozen=True)
class Originals:
    """The versions that come from no condition: the original, its copy, and matching scales."""

    control: bool
    scales: tuple[MatchingScale, ...]
    keep_values: bool
    """Whether a single image's copy and grades are kept before the window too."""

    @property
    def grade_versions(self) -> tuple[str, ...]:
        """Each scale's grades but its first, which is the original."""
        return tuple(version for scale in self.scales for version in scale.versions[1:])

    def grades(self, image: Image, mapping: GreyMapping, seed: int) -> Iterator[Pixels]:
        """The stored values of each of the ``grade_versions``."""
        for scale in self.scales:
            yield from graded_series(
                image,
                mapping,
                divisors=scale.divisors[1:],
                noise_sds=scale.noise_sds[1:],
                noise_divisor=scale.noise_divisor,
                exponent=scale.exponent,
                seed=seed,
            )


def recipes(protocol: Protocol, image_set: str) -> list[Condition | Originals]:
    """What has pixels of its own, for each case in a set. An aid has none."""
    tasks = [task for task in protocol.tasks if image_set in protocol.sets_shown_in(task)]
    originals = Originals(
        control=any(CONTROL in task.support_versions() for task in tasks),
        scales=tuple(dict.fromkeys(filter(None, (task.matching_scale for task in tasks)))),
        keep_values=any(
            task.presentation.changes_window and task.support_versions() for task in tasks
        ),
    )
    used = (c for c in protocol.conditions if image_set in protocol.sets_under(c))
    return [originals, *(c for c in used if not isinstance(c, Aid))]


def recipe_facts(
    recipe: Condition | Originals, code_book: Path | None, arms: Sequence[Arm]
) -> list[object]:
    """All of a recipe that its versions depend on, so that stale work is never taken up."""
    if isinstance(recipe, Originals):
        return [recipe.control, recipe.keep_values, list(map(astuple, recipe.scales)) or None]
    firmer = sorted(recipe.model_fields_set & FIRMER_WHEN_GIVEN)
    return [without_paths(recipe), code_book and code_book.stem, *firmer, *(a.id for a in arms)]


def rate_fields(
    level: Level | None, basis_bits: float, stream_bytes: int | None, pixels: int
) -> dict[str, Any]:
    """A stimulus's level, the rate that it asks for, and the rate achieved."""
    bpp = level.target_bpp(basis_bits) if level else None
    achieved = stream_bytes and 8 * stream_bytes / pixels
    return {
        "label": level.label if level else None,
        "level": level.value if level else None,
        "ratio": (level.ratio or basis_bits / bpp) if level and bpp else None,
        "bpp": bpp,
        "achieved_ratio": basis_bits / achieved if achieved else None,
        "achieved_bpp": achieved,
        "stream_bytes": stream_bytes,
    }


def require_like_original(version: str, pixels: Pixels, original: Pixels) -> None:
    """Refuse what a faulty codec gives back."""
    if (pixels.shape, pixels.dtype) != (original.shape, original.dtype):
        raise ReaderError(
            f'"{version}" came back as {pixels.dtype} {pixels.shape}, but the '
            f"original is {original.dtype} {original.shape}. The codec must keep both."
        )
