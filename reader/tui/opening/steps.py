"""The questions that lead from an aim to a protocol which fits the user's images."""

import re
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path

from textual.content import Content

from reader.codecs.rated import Codec
from reader.core.background import relay
from reader.core.errors import CancelledError, ReaderError
from reader.core.settings import Location
from reader.protocol import outline
from reader.protocol.document import ProtocolDocument
from reader.protocol.load import parse_protocol
from reader.protocol.model import Protocol
from reader.protocol.templates import templates
from reader.study.admin.workspace import start_protocol
from reader.study.build import fitting
from reader.study.build.fitting import Contents, Fit
from reader.study.build.remedies import Edit, FieldWanted
from reader.tasks.declarations import TaskOutcome
from reader.tui.dialogs import Ask, ChooseDialog
from reader.tui.editor import questions
from reader.tui.editor.screen import Editor
from reader.tui.editor.summary import in_brief
from reader.tui.editor.versions import ask_for_versions
from reader.tui.opening.aims import FOR_SERIES, ROOM_STEPS, Aim
from reader.tui.page import DeclinedError, Page
from reader.tui.picker import Picker
from reader.tui.prompt import PromptDialog, PromptField
from reader.tui.shell import shell
from reader.tui.text import BAD, GOOD, MUTED, WARN, lines, plain

_OWN_VERSIONS, _NOTHING = "My own versions", "Nothing"
_CODECS = {"jpeg2000": "JPEG 2000", "jpeg": "JPEG"}
_FILES = {
    "case_list": ("Case list", "Choose the case list"),
    "findings": ("Findings of the aid", "Choose the table of the aid's findings"),
    "training": ("Training images", "Choose other patients' images, to train the codec"),
    "lesions": ("Lesion table", "Choose the lesion table"),
}


async def start_study(page: Page, aim: Aim) -> None:
    """Ask for the images and for what only the user can give, and open the fitted protocol."""
    if not aim.methods:
        await page.tell("One study in several rooms", ROOM_STEPS)
        return
    template = await _choose_method(page, aim)
    images, contents = await _choose_images(page, templates()[template].text)
    case = await _choose_case(page, contents, templates()[template].text)
    template = FOR_SERIES.get(template, template) if case == "series" else template
    draft = _Draft(page, ProtocolDocument(await _create(page, template)), images, contents)
    draft.take_images(case)
    await draft.optionally(draft.ask_for_window)
    if not aim.fixed_conditions:
        await draft.optionally(draft.ask_what_is_compared)
    for step in draft.steps_for_own_files():
        await draft.optionally(step)
    await draft.optionally(draft.fit)
    draft.save(templates()[template].text)
    await page.app.push_screen_wait(
        Ask("Fitted to your images", draft.account(), ["Open the protocol"], classes="wide")
    )
    page.app.push_screen(Editor(draft.document, at=draft.next_field()))


async def _choose_method(page: Page, aim: Aim) -> str:
    if len(aim.methods) == 1:
        return next(iter(aim.methods))
    summaries = {name: each.summary for name, each in templates().items()}
    about = {name: summaries[name] for name in aim.methods}
    return await page.ask(ChooseDialog("Which method?", about, titles=aim.methods))


async def _choose_images(page: Page, text: str) -> tuple[Path, Contents]:
    path, heading = shell(page).root, "Where are the images?"
    # The folder that holds all the versions would make each of them a reference.
    if any(place[-1] == "folder" for place in fitting.own_inputs(parse_protocol(text))):
        heading = "Where is the reference version? The others are asked for later"
    while True:
        path = await page.ask(Picker(heading, path, suffix=""))
        try:
            work = partial(fitting.look_at, path, progress=relay)
            return path, await page.wait_for("Looking at the images", work)
        except CancelledError:
            raise
        except ReaderError as error:
            await page.confirm("No images were found", str(error), "Choose again")


async def _choose_case(page: Page, contents: Contents, text: str) -> str:
    own = next(iter(parse_protocol(text).images.values())).case
    if own != "image" or not contents.is_of_series or not fitting.can_show_series(text):
        return own
    about = {
        "series": f"Readers scroll through the slices. {contents.series:,} series found.",
        "image": f"Readers see one slice at a time. {len(contents.scan.found):,} images found.",
    }
    titles = {"series": "Each series", "image": "Each image"}
    return await page.ask(ChooseDialog("What is one case?", about, titles=titles))


async def _create(page: Page, template: str) -> Path:
    made: list[Path] = []
    await page.ask(
        PromptDialog(
            "Name the study",
            "The protocol file and the study folder get this name. Readers may see it, so do not "
            "name a codec, a ratio or a version.",
            [PromptField("Name", "my-study")],
            "Create",
            check=lambda name: made.append(start_protocol(template, shell(page).root, name)),
        )
    )
    return made[0]


class _Draft:
    """A new protocol while it is being fitted, with a sentence for each change."""

    def __init__(
        self, page: Page, document: ProtocolDocument, images: Path, contents: Contents
    ) -> None:
        self._page, self.document, self._images, self._contents = page, document, images, contents
        self._base = document.path.parent
        self._changes: list[str] = []
        self._to_fill_in = ""
        self._fit: Fit | None = None
        self._own_inputs: list[Location] = []

    @property
    def _protocol(self) -> Protocol:
        return parse_protocol(self.document.text)

    def _apply(self, *edits: Edit) -> None:
        text = fitting.edited(self.document.text, edits)
        parse_protocol(text)
        self.document.set_text(text)
        self._changes += (edit.label for edit in edits)

    async def optionally(self, step: Callable[[], Awaitable[None]]) -> None:
        """Take a step that can be skipped, since the editor can make up for it."""
        try:
            await step()
        except (DeclinedError, CancelledError):
            pass
        except ReaderError as error:
            await self._page.tell("This step is left for later", str(error))

    def take_images(self, case: str) -> None:
        """Name the images. A single set is named for their modality, not the example's anatomy."""
        first, *others = self._protocol.images
        if not others:
            modality = self._contents.modality.lower()
            name = modality if modality.isascii() and modality.isalpha() else "cases"
            outline.rename_image_set(self.document, first, name)
        path = outline.path_entry(self._images, self._base)
        self._apply(*fitting.image_edits(self._protocol, path, self._contents, case=case))
        self._own_inputs = fitting.own_inputs(self._protocol)

    async def ask_for_window(self) -> None:
        """One window for CT, where the protocol has none."""
        for name, each in self._protocol.images.items():
            if questions.lacks_ct_window(self._contents.scan, each.window):
                await questions.ask_for_window(self._page, self.document, name, self._contents.scan)
                if window := self.document.get(("images", name, "window")):
                    self._changes.append(f"CT window: {window}.")

    async def ask_what_is_compared(self) -> None:
        """Offer supplied versions, or originals alone, in place of the protocol's codecs."""
        protocol, text = self._protocol, self.document.text
        if not protocol.conditions or not all(isinstance(c, Codec) for c in protocol.conditions):
            return
        codecs = " and ".join(_CODECS.get(c.codec, c.title) for c in protocol.conditions)
        levels = [level.label for level in protocol.conditions[0].levels()]
        choices = {
            f"Compression with {codecs}": f"reader compresses the images, from {levels[0]} to "
            f"{levels[-1]}. You can change the codec and the ratios later.",
            _OWN_VERSIONS: "Folders that you supply: other reconstructions, doses, denoising or "
            "another codec's output.",
        }
        originals = fitting.conditions_edit(protocol, "Only the originals are read.", [])
        if fitting.allows(text, originals):
            choices[_NOTHING] = "Only the originals are read."
        chosen = await self._page.ask(ChooseDialog("What is compared with the originals?", choices))
        if chosen == _OWN_VERSIONS:
            await self._ask_for_versions({})
        elif chosen == _NOTHING:
            self._apply(originals)

    def steps_for_own_files(self) -> list[Callable[[], Awaitable[None]]]:
        """A step for each kind of file that the protocol needs or, for lesions, can use."""
        by_key: dict[str, list[Location]] = {}
        for place in self._own_inputs:
            by_key.setdefault(str(place[-1]), []).append(place)
        special = {"folder": self._ask_for_reconstructions, "case_list": self._ask_for_case_list}
        steps: list[Callable[[], Awaitable[None]]] = [
            partial(special.get(key, self._pick), places) for key, places in by_key.items()
        ]
        marks = any(task.outcome == TaskOutcome.MARKS for task in self._protocol.tasks)
        return steps + [self._ask_for_lesions] * marks

    async def _pick(self, places: list[Location]) -> None:
        key = str(places[0][-1])
        noun, heading = _FILES.get(key, (key, f"Choose the {key}"))
        # A table tends to lie among the images, and other images beside them.
        is_table = key != "training"
        start = self._images if is_table else self._images.parent
        picked = await self._page.ask(Picker(heading, start, suffix="", file_only=is_table))
        path = outline.path_entry(picked, self._base)
        self._apply(Edit(f"{noun}: {path}.", tuple((place, path) for place in places)))

    async def _ask_for_case_list(self, places: list[Location]) -> None:
        if await questions.has_case_list(self._page):
            await self._pick(places)
            return
        await questions.offer_case_list(self._page, self.document, str(places[0][1]))
        self._changes.append(f"Case list: {self.document.get(places[0])}.")
        self._to_fill_in = str(self.document.get(places[0]))

    async def _ask_for_lesions(self) -> None:
        message = (
            "A lesion table is the reference standard: a CSV or xlsx table with the columns file, "
            "x, y and radius. Without one, the readers' consensus is used. You can add it later."
        )
        heading = "Do you have a lesion table?"
        await self._page.confirm(heading, message, "Choose mine", otherwise="Not now")
        await self._pick([("reference", "lesions")])

    async def _ask_for_reconstructions(self, places: list[Location]) -> None:
        name, image_set = next(iter(self._protocol.images.items()))
        message = "What should the report call the images that you have chosen? They are the "
        message += "reference, with which the other versions are compared."
        entry = PromptField("Label", image_set.label)
        (label,) = await self._page.ask(
            PromptDialog("Label the reference", message, [entry], "Next")
        )
        table = self.document.get(places[0][:2])
        assert isinstance(table, dict)
        # Together, since the new label may be that of one of the example's versions.
        await self._ask_for_versions(table, (("images", name, "label"), label))

    async def _ask_for_versions(
        self, table: dict[str, object], *also: tuple[Location, object]
    ) -> None:
        own = await ask_for_versions(self._page, self._base, self._images.parent, table)
        label = f"Your versions: {', '.join(own.labels)}."
        edit = fitting.conditions_edit(self._protocol, label, [own.table])
        self._apply(Edit(edit.label, (*edit.values, *also)))

    async def fit(self) -> None:
        """Fit the design to the images."""
        work = partial(fitting.fit_design, self.document.text, self._base, progress=relay)
        self._fit = await self._page.wait_for("Fitting the protocol to the images", work)
        self._apply(*self._fit.edits)

    def save(self, template: str) -> None:
        """Write the file, without the template's comments on keys that have gone."""
        whole = set(template.split("\n"))
        kept = (row for row in self.document.text.split("\n") if row[:1] != "#" or row in whole)
        self.document.set_text(re.sub(r"\n{3,}", "\n\n", "\n".join(kept)))
        self.document.save()

    def next_field(self) -> Location:
        """The field that mends what is still refused, or else the images."""
        wanted = (r for r in self._fit.remedies if isinstance(r, FieldWanted)) if self._fit else ()
        return next((remedy.location for remedy in wanted), ("images",))

    def account(self) -> Content:
        """What was found, what was changed, and what is left to do."""
        fit, state = self._fit, [plain("\n! The design has not been fitted.", WARN)]
        if fit and fit.summary and self._to_fill_in:
            state = [
                plain("\n! Still needed from you", f"bold {WARN}"),
                plain(
                    f'Fill in the column "truth" of {self._to_fill_in}: 1 for disease, 0 for none.'
                ),
                plain(in_brief(fit.summary), MUTED),
            ]
        elif fit and fit.summary:
            state = [
                plain("\n✓ The study can be prepared", f"bold {GOOD}"),
                plain(in_brief(fit.summary)),
                plain("\nNext, check the readers, and the wording that they will see.", MUTED),
            ]
        elif fit:
            state = [
                plain("\n✗ Still needed from you", f"bold {BAD}"),
                plain(fit.refusal),
                plain("\nThe protocol opens at the field for this.", MUTED),
            ]
        return lines(
            plain("Found: ", "bold") + plain(self._contents),
            plain(f"\nChanged in {self.document.path.name}:", "bold"),
            *(plain(f"• {change}") for change in self._changes),
            *state,
        )
