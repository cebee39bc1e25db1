"""The protocol: everything that a coordinator decides."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, SerializeAsAny, model_validator

from reader.codecs.base import Condition
from reader.codecs.registry import condition_type, condition_types
from reader.core.errors import ReaderError, did_you_mean
from reader.core.settings import Added, KeyProblemError, Number, Settings, Text, Whole, one_of
from reader.protocol.aids import bound_to_aids
from reader.protocol.arms import Arm, arms_of
from reader.protocol.consistency import inconsistencies, with_codec_key
from reader.protocol.sections import (
    Analysis,
    Display,
    ImageSet,
    ReaderCodes,
    Reference,
    Room,
    Sessions,
)
from reader.protocol.transmissions import check_transmissions
from reader.tasks.base import Task
from reader.tasks.registry import TASK_TYPES
from reader.tasks.trial import ORIGINAL


def condition_class(table: dict[str, Any]) -> type[Condition]:
    """The class that a ``[[conditions]]`` table asks for, by ``codec`` or ``kind``."""
    key = "kind" if "kind" in table else "codec"
    if key not in table:
        raise KeyProblemError(key, f"Missing. Choose from {', '.join(condition_types())}.")
    if table.get("codec", table[key]) != table[key]:
        raise KeyProblemError(key, "`kind` is another name for `codec`. Give one of them.")
    try:
        return condition_type(str(table[key]))
    except ReaderError as error:
        raise KeyProblemError(key, str(error)) from None


def task_class(table: dict[str, Any]) -> type[Task]:
    """The class that a ``[[tasks]]`` table asks for."""
    kind = str(table.get("kind", ""))
    if kind in TASK_TYPES:
        return TASK_TYPES[kind]
    problem = f'There is no task "{kind}".{did_you_mean(kind, TASK_TYPES)}' if kind else "Missing."
    raise KeyProblemError("kind", f"{problem} The tasks are {', '.join(TASK_TYPES)}.")


def _as_condition(table: Any) -> Any:
    if not isinstance(table, dict):
        return table
    return condition_class(table).model_validate(with_codec_key(table))


def _as_task(table: Any) -> Any:
    return task_class(table).model_validate(table) if isinstance(table, dict) else table


RatioBasis = Annotated[
    Literal["allocated", "stored"] | Annotated[Number, Field(ge=1, le=64)],
    one_of("a number of bits from 1 to 64", words=["allocated", "stored"]),
]


class ReadingPlan(Settings):
    """A protocol without its conditions: all that a reading room needs, with no codec loaded."""

    name: Text = Field(description="The study's name, and its folder's.")
    description: str = Field("", max_length=5000, description="A short description for the report.")
    seed: Whole = Field(
        ge=0,
        lt=2**63,
        description="The random seed, any whole number. It determines every schedule.",
    )
    readers: ReaderCodes = Field(
        min_length=1, description="The readers' codes. Add new readers at the end."
    )
    reader_groups: Annotated[dict[Text, tuple[Text, ...]], Added()] = Field(
        default_factory=dict,
        max_length=20,
        description='Named groups of readers: { residents = ["R1", "R2"], seniors = ["R3"] }. '
        "They are exported and reported, and change no schedule.",
    )
    split_plot: Annotated[Whole, Added()] = Field(
        1,
        ge=1,
        le=20,
        description="The number of blocks in a split-plot design. Readers are assigned to the "
        "blocks in turn, and read only the cases of their block, under all "
        "conditions.",
    )
    ratio_basis: RatioBasis = Field(
        "allocated",
        description="The bit depth that compression ratios are relative to: the file's bits "
        '"allocated" or "stored", or a number of bits per sample.',
    )
    images: dict[Text, ImageSet] = Field(min_length=1, description="The image sets, by name.")
    tasks: tuple[Annotated[SerializeAsAny[Task], BeforeValidator(_as_task)], ...] = Field(
        min_length=1, max_length=20, description="What the readers do."
    )
    sessions: Sessions = Field(
        default_factory=Sessions, description="Sessions and washout periods."
    )
    display: Display = Field(default_factory=Display, description="The workstation.")
    room: Room = Field(default_factory=Room, description="Lock-down and breaks.")
    reference: Reference = Field(default_factory=Reference, description="Reference standards.")
    analysis: Analysis = Field(default_factory=Analysis, description="Statistics.")

    def group_of(self, reader: str) -> str | None:
        """The name of a reader's group, if any."""
        for name, codes in self.reader_groups.items():
            if reader.casefold() in map(str.casefold, codes):
                return name
        return None

    def block_of(self, position: int) -> int:
        """The split-plot block of the reader at a place in ``readers``; both count from 0."""
        return position % self.split_plot

    def task(self, title: str) -> Task:
        """The task that a trial names."""
        return next(task for task in self.tasks if task.title == title)

    def sets_of(self, task: Task) -> tuple[str, ...]:
        """The image sets that a task's real trials show."""
        practice = {other.practice_images for other in self.tasks}
        return task.images or tuple(name for name in self.images if name not in practice)

    def sets_shown_in(self, task: Task) -> tuple[str, ...]:
        """Those sets, and the one that the task's practice trials show."""
        practice = [task.practice_images] if task.practice and task.practice_images else []
        return (*self.sets_of(task), *practice)

    def describe_basis(self, bits: Iterable[float]) -> str:
        """The bit depth that ratios are relative to, in words, from each image's own."""
        numbers = " or ".join(f"{number:g}" for number in sorted(set(bits)))
        basis = self.ratio_basis if isinstance(self.ratio_basis, str) else "per pixel"
        return f"{numbers} bits {basis}"


class Protocol(ReadingPlan):
    """A whole study."""

    conditions: tuple[Annotated[SerializeAsAny[Condition], BeforeValidator(_as_condition)], ...] = (
        Field((), max_length=50, description="The ways in which the images are processed.")
    )

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        object.__setattr__(self, "tasks", bound_to_aids(self.tasks, self.conditions))
        for _, message in inconsistencies(self.model_dump(mode="json", exclude_none=True)):
            raise ValueError(message)
        for index, task in enumerate(self.tasks):
            if problem := task.too_few_levels(len(self.levels_of(task))):
                raise KeyProblemError(("tasks", index), problem)
            for condition in (c for c in self.conditions if task.uses(c) and not c.has_order):
                if task.adaptive_rules:
                    raise KeyProblemError(
                        ("tasks", index, "adaptive"),
                        "An adaptive task steps from milder to stronger levels, but those of "
                        f'"{condition.title}" have no order. Remove this key, or that condition.',
                    )
            if task.adaptive_rules and task.adaptive_rules.metric:
                self._require_rates(index, task)
        check_transmissions(self, self.conditions)
        if self.split_plot > len(self.readers):
            raise KeyProblemError(
                "split_plot",
                f"{self.split_plot} blocks need as many readers. Add some, or lower it.",
            )
        for name, image_set in self.images.items():
            labels = {arm.level.label.casefold() for arm in self.arms}
            if image_set.label != ORIGINAL and image_set.label.casefold() in labels:
                raise KeyProblemError(
                    ("images", name, "label"), "A version has this label too. Give each its own."
                )
        scales = {scale for task in self.tasks if (scale := task.matching_scale)}
        for name in sorted(scale.name for scale in scales):
            if sum(scale.name == name for scale in scales) > 1:
                raise KeyProblemError(
                    "tasks", f"A study has one {name} scale. Give its tasks the same."
                )
        return self

    def _require_rates(self, index: int, task: Task) -> None:
        for condition in filter(task.uses, self.conditions):
            if not all(level.ratio or level.bpp for level in condition.levels()):
                raise KeyProblemError(
                    ("tasks", index, "adaptive", "metric"),
                    f'A metric shifts the compression ratio, but "{condition.title}" has none. '
                    "Remove this key, or that condition.",
                )

    @property
    def arms(self) -> tuple[Arm, ...]:
        """Every level of every condition."""
        return arms_of(self.conditions)

    def levels_of(self, task: Task) -> tuple[str, ...]:
        """The ids of the arms that a task shows."""
        used = {condition.title for condition in self.conditions if task.uses(condition)}
        return tuple(arm.id for arm in self.arms if arm.factor in used)

    def sets_under(self, condition: Condition) -> list[str]:
        """The image sets that are shown under a condition."""
        shown = {n for task in self.tasks if task.uses(condition) for n in self.sets_shown_in(task)}
        return [name for name in self.images if name in shown]
