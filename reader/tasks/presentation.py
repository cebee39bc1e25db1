"""How a task is shown. The kiosk reads nothing else of a task's settings."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from reader.images.window import Window
from reader.tasks.declarations import Transmission
from reader.tasks.film import Film
from reader.tasks.machine import Scale

Fractions = tuple[float, float, float, float]
"""Left, top, right and bottom, from 0 to 1."""
USUAL_FLICKER_LIMIT = 5
"""Changes per second, as on the workstation of Slone et al. A protocol must ask for more."""


@dataclass(frozen=True, kw_only=True)
class Presentation:
    """The view that shows a task, what the reader may do to the image, and the keys to explain."""

    view: str = "rating"
    """A name in ``reader.kiosk.views.registry``. The task's machine must suit that view."""

    zoom: int | Literal["fit"] = 1
    can_fit: bool = False
    """Whether the task would accept ``zoom = "fit"``."""
    zoom_locked: bool = False
    size: int | None = None
    interpolation: str = "area"
    """The filter for any magnification that is not whole."""
    region: Fractions = (0, 0, 1, 1)
    true_shape: bool = False
    """Whether pixels that are not square are stretched. A fitted image always is."""
    adjust_window: bool = False
    window_presets: Mapping[str, Window] = field(default_factory=dict)
    """By the name that the reader sees."""
    reference_on_show: bool = False
    """Whether every trial shows the original. Only then may the overview be made from it."""

    layout: Literal["single", "side-by-side"] = "single"
    """Side by side are the trial's slots, in order; or if it has one slot, the exam's views."""
    versions_at_once: int = 1
    """The fewest slots in a trial that lies side by side."""
    panels: int = 1
    """In a single layout: the linked viewports in which slots take turns. All open on slot 0."""
    monitors: int = 1
    slice_range: tuple[int, int] | None = None
    require_all_slices: bool = False
    cine_rate: float | None = None

    flicker: float | None = None
    """The rate at which two images start to take turns by themselves, per second."""
    max_flicker: float = USUAL_FLICKER_LIMIT
    fixed_flicker: bool = False
    """Whether the reader can neither stop the flicker nor change its rate."""
    viewing_seconds: float | None = None

    transmission: Transmission | None = None
    """If given, a slot's frames are those of its progressive transmission."""

    film: Film | None = None
    turn_page: bool = False
    magnifier: int = 3

    form_width: int = 0
    """The layout units kept at the right of the images, for a form."""
    options: tuple[str, ...] = ()
    scales: tuple[Scale, ...] = ()
    """Every scale that a trial can show."""
    takes_digits: bool = True
    """Whether any question of a form is answered by typing a number."""
    can_skip: bool = False
    half_grades: bool = False

    @property
    def side_by_side(self) -> bool:
        """Whether several viewports show one case at once."""
        return self.layout == "side-by-side"

    @property
    def needs_acknowledgement(self) -> bool:
        """Whether readers must say that they have read the photosensitivity notice."""
        return self.fixed_flicker and self.max_flicker > USUAL_FLICKER_LIMIT

    @property
    def changes_window(self) -> bool:
        """Whether any window but the prepared one can be seen, so that stored values are needed."""
        return self.adjust_window or bool(self.window_presets)

    def region_bounds(self, rows: int, columns: int) -> tuple[int, int, int, int]:
        """The pixels on screen: left, top, right and bottom, the last two exclusive."""
        left, top, right, bottom = self.region
        x, y = int(left * columns), int(top * rows)
        return x, y, max(int(right * columns), x + 1), max(int(bottom * rows), y + 1)
