"""The views that a task can name. Only those that a session needs are imported, to start sooner."""

from pkgutil import resolve_name

from reader.core.errors import ReaderError
from reader.kiosk.views.base import TrialView
from reader.tasks.base import Task

VIEWS = {
    "pair": "reader.kiosk.views.pair:PairView",
    "ranking": "reader.kiosk.views.pair:RankingView",
    "choice": "reader.kiosk.views.side_by_side:ChoiceView",
    "ordering": "reader.kiosk.views.side_by_side:OrderingView",
    "which-flickers": "reader.kiosk.views.which_flickers:WhichFlickersView",
    "blur-match": "reader.kiosk.views.blur:BlurMatchView",
    "rating": "reader.kiosk.views.rating:RatingView",
    "form": "reader.kiosk.views.form:FormView",
    "form-with-tools": "reader.kiosk.views.form_tools:ToolFormView",
    "measurement": "reader.kiosk.views.measurement:CaliperView",
    "marking": "reader.kiosk.film.marking:MarkingView",
    "recognition": "reader.kiosk.views.recognition:TransmissionView",
}
FORMS = ("form", "form-with-tools")
"""The views in which a reader may type words."""


def view_type(task: Task) -> type[TrialView]:
    """The class that shows a task."""
    name = task.presentation.view
    if name not in VIEWS:
        raise ReaderError(
            f'The task "{task.title}" asks for the view "{name}". Use one of {", ".join(VIEWS)}.'
        )
    view: type[TrialView] = resolve_name(VIEWS[name])
    return view
