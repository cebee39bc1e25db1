"""What every task provides: settings, trials, a machine, and unblinding."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from random import Random
from typing import TYPE_CHECKING, Annotated, ClassVar

from pydantic import Field, field_validator

from reader.codecs.base import Condition
from reader.core.settings import Added, Flag, Number, Settings, Text, Whole
from reader.tasks.adaptive import Adaptive
from reader.tasks.declarations import MatchingScale, PageRules, TaskOutcome, Transmission
from reader.tasks.machine import Answer, Geometry, Machine
from reader.tasks.presentation import Presentation
from reader.tasks.trial import Slot, Trial
from reader.tasks.window_presets import WindowPresets, named_windows

if TYPE_CHECKING:
    from reader.tasks.marking import Mark


@dataclass(frozen=True)
class Reading:
    """One row of the responses table: what was said of one version of one image.

    A ``view`` and ``frame`` among the columns, from 0, are exported as view, slice and z_mm.
    """

    slot: Slot
    response: str | float | None
    columns: Mapping[str, object] = field(default_factory=dict)


class Task(Settings):
    """One ``[[tasks]]`` table, which declares how it is scheduled, exported and analysed."""

    typical_seconds: ClassVar[float]
    outcome: ClassVar[TaskOutcome]
    heading: ClassVar[str]
    """What a report calls the method."""
    method: ClassVar[str]
    """What readers did, as a sentence for a paper's Methods."""
    script: ClassVar[str]
    """The script in ``simulation.scripts`` by which a simulated reader works the machine."""
    responses: ClassVar[tuple[str, ...]] = ()
    """In a discrimination: the word that finds no fault, then the one that does."""
    forced_choice: ClassVar[bool] = False
    """Whether a reader who sees nothing is right half the time."""
    has_correct_answer: ClassVar[bool] = False
    """Whether a forced choice is right or wrong, as against a preference for either image."""
    flickers: ClassVar[bool] = False
    fixed_flicker: ClassVar[bool] = False
    """Whether the reader can neither stop the flicker nor change its rate."""
    pairs_with_original: ClassVar[bool] = False
    """Whether a trial is a test image and its original, in an order that must be balanced."""
    balances_repeats: ClassVar[bool] = False
    """Whether that order is balanced among the repeats of each image at each level too."""
    shows_all_versions: ClassVar[bool] = False
    """Whether one trial holds every version of an image, and counts as one showing of it."""
    one_version_per_case: ClassVar[bool] = False
    """Whether a reader is given only one of a case's showings, balanced over readers."""
    needs_spacing: ClassVar[bool] = False
    extra_columns: ClassVar[Mapping[str, str]] = {}
    """The meaning of each column that its readings add to the export's own."""
    extra_numbers: ClassVar[Mapping[str, type]] = {}
    """Those of them that hold numbers, as ``int`` or ``float``."""

    kind: str = Field(description="What the reader is asked to do.")
    name: Text | None = Field(
        None,
        description="A name to distinguish two tasks of the same kind in the results. "
        "Default: the kind.",
    )
    images: tuple[Text, ...] | None = Field(
        None, min_length=1, description="The image sets to read. Default: all but practice sets."
    )
    conditions: tuple[Text, ...] | None = Field(
        None, min_length=1, description="The conditions to use, by name or codec. Default: all."
    )
    instructions: str | None = Field(
        None, max_length=2000, description="Shown before the task, in place of the standard text."
    )
    practice: Whole = Field(
        0, ge=0, le=100, description="Trials before a reader's first real one; not in the results."
    )
    practice_images: Text | None = Field(
        None, description="An image set kept for practice. Default: the task's own images."
    )
    adjust_window: Flag = Field(False, description="Let the reader change window and level.")
    window_presets: WindowPresets = ()
    redo: Annotated[Flag, Added()] = Field(
        False, description="Let the reader reopen the trial just confirmed. Both answers are kept."
    )
    require_all_slices: Annotated[Flag, Added()] = Field(
        False,
        description="Accept an answer only after every slice of every view has been displayed.",
    )
    slice_range: Annotated[tuple[Whole, Whole] | None, Added()] = Field(
        None,
        description="Confine the reader to these slices of each series: [first, last], from 1.",
    )
    cine_rate: Annotated[Number | None, Added()] = Field(
        None, ge=1, le=120, description="Frames per second of cine. Default: the file's own rate."
    )
    seconds_per_trial: Number | None = Field(
        None,
        gt=0,
        le=3600,
        description="Your estimate, used to calculate the reading time. It is not a time limit.",
    )

    @field_validator("slice_range")
    @classmethod
    def _check_slice_range(cls, ends: tuple[int, int] | None) -> tuple[int, int] | None:
        if ends is not None and not 1 <= ends[0] <= ends[1]:
            raise ValueError("Give the first slice and then the last, from 1, as [20, 60].")
        return ends

    @property
    def title(self) -> str:
        """The task's name in schedules and results."""
        return self.name or self.kind

    @property
    def expected_seconds(self) -> float:
        """How long a trial is expected to take."""
        return self.seconds_per_trial or self.typical_seconds

    @property
    def briefing(self) -> str:
        """What the reader is told before starting."""
        return self.instructions or self._standard_briefing()

    @property
    def can_revisit(self) -> bool:
        """Whether the reader may go back to change an answer."""
        return False

    @property
    def needs_truth(self) -> bool:
        """Whether its answers can be analysed only if each image's truth is known."""
        return False

    @property
    def presentation(self) -> Presentation:
        """How the kiosk shows it."""
        return Presentation(
            adjust_window=self.adjust_window,
            window_presets=named_windows(self.window_presets),
            slice_range=self.slice_range,
            require_all_slices=self.require_all_slices,
            cine_rate=self.cine_rate,
        )

    @property
    def gives_marks(self) -> bool:
        """Whether its answers can hold marks."""
        return self.outcome == TaskOutcome.MARKS

    def marks_in(self, answer: Answer) -> Iterable[tuple["Mark", Mapping[str, object]]]:
        """An answer's marks, each with any further columns for the table of marks."""
        return ()

    @property
    def needs_same_grid(self) -> bool:
        """Whether versions take turns in one place, and so must match pixel for pixel."""
        return self.flickers and not self.presentation.side_by_side

    @property
    def method_sentence(self) -> str:
        """What readers did, given these settings, for a paper's Methods."""
        return self.method

    @property
    def page_rules(self) -> PageRules | None:
        """How its showings share pages; None if each has a trial of its own."""
        return None

    @property
    def adaptive_rules(self) -> Adaptive | None:
        """How its levels follow the answers; None if every image is read at every level."""
        return None

    @property
    def matching_scale(self) -> MatchingScale | None:
        """The degraded originals that it shows for comparison, if any."""
        return None

    @property
    def transmission(self) -> Transmission | None:
        """The line over which its versions arrive; None if they are shown whole."""
        return None

    def control_trials(self, images: int, conditions: int) -> int:
        """The controls that a reader is given for an image set of this size."""
        return 0

    def detected(self, trial: Trial, answer: Answer) -> bool:
        """Whether an answer finds fault with the test image. Adaptive levels follow this."""
        return self.unblind(trial, answer)[0].response in self.responses[1:]

    def region_bounds(self, rows: int, columns: int) -> tuple[int, int, int, int]:
        """The pixels on screen: left, top, right and bottom, the last two exclusive."""
        return self.presentation.region_bounds(rows, columns)

    def magnification(self, rows: int, columns: int) -> float | None:
        """Screen pixels to an image pixel when a trial starts; None if the screen decides."""
        return None

    def uses(self, condition: Condition) -> bool:
        """Whether the task shows a condition's levels."""
        return self.conditions is None or condition.title in self.conditions

    def support_versions(self) -> tuple[str, ...]:
        """The versions needed besides the original and the conditions' levels."""
        return ()

    def too_few_levels(self, count: int) -> str | None:
        """Why the task cannot be run with this many processed versions, if it cannot."""
        return None

    @abstractmethod
    def showings(self, levels: Sequence[str]) -> list[tuple[str, ...]]:
        """The versions under test in each of one image's trials."""

    def trial(self, image: str, versions: tuple[str, ...], *, flip: bool, rng: Random) -> Trial:
        """The trial for one showing. The schedule sets ``flip`` in half of them."""
        return Trial(self.title, tuple(Slot(image, version) for version in versions))

    def tested_slots(self, trial: Trial) -> tuple[Slot, ...]:
        """The slots that a trial asks about, as against those shown for comparison."""
        return trial.slots

    def design_columns(self, trial: Trial) -> dict[str, object]:
        """What the export says of how a trial was shown."""
        return {}

    @abstractmethod
    def start(
        self, trial: Trial, geometry: Sequence[Geometry], draft: Answer | None = None
    ) -> Machine:
        """A machine for a trial, given each slot's geometry and any draft or earlier answer."""

    @abstractmethod
    def unblind(self, trial: Trial, answer: Answer) -> list[Reading]:
        """What an answer says of the versions that were shown."""

    @abstractmethod
    def _standard_briefing(self) -> str: ...
