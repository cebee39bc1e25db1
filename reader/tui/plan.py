"""Planning: how many readers and images a protocol needs, by simulation."""

from functools import partial
from typing import Annotated, ClassVar

from pydantic import Field as Described
from pydantic import ValidationError
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.content import Content
from textual.widgets import Footer

from reader.core.errors import ReaderError
from reader.core.settings import LocalPath, Location, Settings, Whole
from reader.protocol.document import ProtocolDocument
from reader.protocol.edits import value_at
from reader.protocol.outline import form_keys
from reader.protocol.problems import Problem, findings
from reader.simulation.assumptions import Assumptions
from reader.simulation.planning.goal import Goal
from reader.tui import plan_jobs
from reader.tui.chart import power_chart
from reader.tui.controls import TitleBar, Words
from reader.tui.dialogs import ChooseDialog
from reader.tui.editor.fields import Editing, focus_within, table_fields
from reader.tui.editor.form import FieldList
from reader.tui.page import Command, Page, flow
from reader.tui.picker import typed_path
from reader.tui.shell import shell
from reader.tui.text import GOOD, MUTED, WARN, columns, lines, near, plain


class _Sizes(Settings):
    readers: tuple[Whole, ...] = Described(
        (), description="Numbers of readers to try. Default: usual ones, and the protocol's."
    )
    images: tuple[Whole, ...] = Described((), description="Numbers of images to try.")
    trials: tuple[Whole, ...] = Described(
        (), description="Numbers of adaptive trials per track to try."
    )
    studies: Whole | None = Described(
        None, description="Studies to simulate at each size. Default: up to 200."
    )
    pilot: Annotated[str | None, LocalPath()] = Described(
        None, description="A pilot study, export or table, for the assumptions left empty."
    )


_TABLES: dict[str, type[Settings]] = {"Goal": Goal, "Sizes": _Sizes, "Assumptions": Assumptions}
_DESIGNS = {
    "adaptive": "Levels follow the answers: fewer hours, but no visually lossless level.",
    "fixed": "Every image at every level.",
}


_DISPENSABLE = ("Trials each", "Hours each", "Coverage")


def _table(rows: plan_jobs.Rows, width: int) -> Content:
    """On a narrow screen, columns that matter less give way."""
    for dropped in range(len(_DISPENSABLE) + 1):
        kept = (each for each in zip(*rows, strict=True) if each[0] not in _DISPENSABLE[:dropped])
        header, *body = zip(*kept, strict=True)
        table = columns(body, header=header, width=width)
        if max(map(len, table.plain.splitlines())) <= width:
            break
    return table


class PlanPage(Page):
    """The goal and the assumptions at the left, and what they give at the right."""

    HELP = """
The plan simulates the study many times at each number of readers and images, and names the \
smallest design that meets the goal. For a threshold it compares fixed with adaptive designs. No \
image is prepared, and the protocol is not changed.

Power is the chance of meeting the goal. It is only as good as the assumptions: state your own, or \
fit them to a pilot study.

Ctrl+R   run the plan
Ctrl+S   save the smallest design as a new protocol
Ctrl+O   open the plot in full size
F2       switch between the settings and the result
Esc      back to the protocol
"""
    OFFERS = (
        Command("Run the plan", "run", "Simulate the study at each size, and estimate its power"),
        Command("Save the design", "save_design", "The smallest design, as a new protocol"),
        Command("Open the plot", "open_plot", "In full size, in the web browser"),
        Command("Settings or result", "switch", "Go from one to the other"),
        Command("Back", "back", "To the protocol"),
    )
    AUTO_FOCUS = "Input"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("ctrl+r", "run", "Run"),
        Binding("ctrl+s", "save_design", "Save design"),
        Binding("ctrl+o", "open_plot", "Open plot"),
        Binding("f2", "switch", "Settings or result"),
        Binding("escape", "back", "Back"),
    ]

    def __init__(self, document: ProtocolDocument) -> None:
        super().__init__()
        self._protocol, self._text = document.path, document.text
        self._values: dict[str, dict[str | int, object]] = {name: {} for name in _TABLES}
        self._planned: plan_jobs.Planned | None = None
        self._settings = FieldList(classes="pane", id="settings")
        self._result = VerticalScroll(classes="pane", id="result")
        self._on_result = False

    def compose(self) -> ComposeResult:
        root = shell(self).root
        editing = Editing(partial(value_at, self._values), self._set, root, lambda: None)
        self._settings.border_title, self._result.border_title = "Settings", "Result"
        self._settings.border_subtitle = "^r runs the plan"
        yield TitleBar(f"Plan · {near(self._protocol, root)}")
        with Horizontal():
            with self._settings:
                for name, table in _TABLES.items():
                    yield Words(name, classes="heading")
                    yield from table_fields(editing, (name,), form_keys(table))
            with self._result:
                yield Words(plain("Ctrl+R runs the plan.", MUTED), id="outlook")
        yield Footer()

    def on_resize(self) -> None:
        self._arrange()

    def _arrange(self) -> None:
        both = self.app.size.width >= 140
        self._settings.display = both or not self._on_result
        self._result.display = both or self._on_result
        self._settings.styles.width = 56 if both else "1fr"
        if self._planned is not None:
            width = self.app.size.width - 56 * both - 5
            self.query_one("#outlook", Words).show(self._described(self._planned, width))

    def _set(self, location: Location, value: object) -> None:
        table = self._values[str(location[0])]
        table[location[1]] = value
        if value is None:
            del table[location[1]]
        self._settings.place(self._problems())

    def _problems(self) -> list[Problem]:
        problems = []
        for name, table in _TABLES.items():
            try:
                table.model_validate(self._values[name])
            except ValidationError as error:
                problems += [Problem((name, *place), text) for place, text in findings(error, {})]
        return problems

    def action_switch(self) -> None:
        self._turn(to_result=not self._on_result)

    def _turn(self, *, to_result: bool) -> None:
        self._on_result = to_result
        self._arrange()
        (self._result if to_result else self._settings.query("Input").first()).focus()

    @flow
    async def action_run(self) -> None:
        if problems := self._problems():
            self._turn(to_result=False)
            focus_within(self._settings.field_at(problems[0].location) or self._settings)
            raise ReaderError("\n".join(["Correct the settings first.\n", *map(str, problems)]))
        root, sizes = shell(self).root, _Sizes.model_validate(self._values["Sizes"])
        work = partial(
            plan_jobs.plan,
            self._text,
            self._protocol.parent,
            root / f"{self._protocol.stem}-plan",
            goal=Goal.model_validate(self._values["Goal"]),
            assumptions=Assumptions.model_validate(self._values["Assumptions"]),
            pilot=typed_path(sizes.pilot, root) if sizes.pilot else None,
            readers=sizes.readers,
            images=sizes.images,
            trials=sizes.trials,
            studies=sizes.studies,
        )
        self._planned = await self.wait_for("Planning", work)
        self._turn(to_result=True)
        self._result.scroll_home(animate=False)

    @flow
    async def action_save_design(self) -> None:
        if self._planned is None:
            shell(self).say("Run the plan first.")
            return
        plan, design = self._planned.plan, None
        if any(outlook.smallest_other for outlook in plan.outlooks):
            design = await self.ask(ChooseDialog("Which design?", _DESIGNS))
        work = partial(plan_jobs.save_design, plan, self._protocol, self._text, design)
        path, chosen = await self.wait_for("Saving the design", work)
        await self.tell(
            "The design is saved",
            f"{near(path, shell(self).root)} is planned for {chosen}. Provide those images, and "
            "open it from the home screen.",
        )

    def action_open_plot(self) -> None:
        if self._planned is None:
            shell(self).say("Run the plan first.")
        else:
            self.browse(self._planned.plot)

    def _described(self, planned: plan_jobs.Planned, width: int) -> Content:
        parts: list[Content] = []
        for outlook, words in zip(planned.plan.outlooks, planned.words, strict=True):
            parts += [
                plain(outlook.title, "bold $text-accent"),
                plain(words.conclusions[0], f"bold {GOOD if outlook.smallest else WARN}"),
                *map(plain, words.conclusions[1:]),
                plain(f"Goal: {outlook.aim}. Assumed: {outlook.assumed}.\n", MUTED),
            ]
            if words.designs:
                parts += [
                    plain("The best fixed and adaptive designs for each number of readers:"),
                    _table(words.designs, width) + "\n",
                    plain("The protocol's own design at each size:"),
                ]
            parts += [
                power_chart(outlook, planned.plan.goal.power, width=width) + "\n",
                _table(words.sizes, width) + "\n",
            ]
        folder = near(planned.plot.parent, shell(self).root)
        notes = (*planned.legend, *planned.plan.notes, f"The plot and the tables are in {folder}.")
        return lines(*parts, *(plain(note, MUTED) for note in notes))
