"""What the editor asks about an image set, and the remedies that it applies."""

from collections.abc import Sequence
from functools import partial

from textual.content import Content

from reader.core.background import relay
from reader.core.errors import ReaderError
from reader.images.scan import Scan
from reader.images.window import WINDOW_PRESETS
from reader.protocol.document import ProtocolDocument
from reader.protocol.outline import path_entry, usable_image_set
from reader.study.build.case_lists import write_case_list
from reader.study.build.remedies import CaseListWanted, Edit, Remedy
from reader.tui.dialogs import Ask, ChooseDialog
from reader.tui.page import Page
from reader.tui.picker import typed_path
from reader.tui.prompt import PromptDialog, PromptField

_OWN_WINDOW = "each file's own"


def lacks_ct_window(scan: Scan, window: object) -> bool:
    """Whether a set is CT, and would be shown through whatever windows its files have."""
    return window is None and {info.modality for info in scan.found} == {"CT"}


async def ask_for_window(page: Page, document: ProtocolDocument, name: str, scan: Scan) -> None:
    """Have one window chosen for a set of CT images. Escape leaves the files' own."""
    own = len({info.windows[:1] for info in scan.found})
    choices = {
        preset: f"Center {window.center:g} HU, width {window.width:g} HU"
        for preset, window in WINDOW_PRESETS.items()
    }
    choices[_OWN_WINDOW] = (
        f"The files have {own} different windows" if own > 1 else "The same in all files"
    )
    chosen = await page.app.push_screen_wait(ChooseDialog("Which window for the CT?", choices))
    if chosen in WINDOW_PRESETS:
        with document.one_edit():
            document.set(("images", name, "window"), chosen)


async def has_case_list(page: Page) -> bool:
    """Ask whether there is a case list to choose, or one should be written."""
    message = (
        "This study needs a case list: a CSV or xlsx table that gives the patient and the truth "
        "(the reference standard) of each image or series."
    )
    answers = ["Choose mine", "Write one to fill in"]
    return await page.ask(Ask("Do you have a case list?", message, answers)) == answers[0]


async def offer_case_list(page: Page, document: ProtocolDocument, name: str) -> None:
    """Write a case list for a set, to be filled in, and name it in the protocol."""
    image_set, base = usable_image_set(document, name), document.path.parent
    if image_set is None:
        raise ReaderError(f'Give the set "{name}" its images first.')
    named = image_set.case_list
    suggested = named if named and (base / named).parent.is_dir() else f"{name}-cases.xlsx"
    message = (
        "It gets a row for each image or series, with the patient from the header. You fill in "
        "the truth: 1 for disease, 0 for none. A name that ends in .xlsx gives a workbook; any "
        "other, CSV."
    )
    (typed,) = await page.ask(
        PromptDialog("Write a case list", message, [PromptField("File", suggested)], "Write")
    )
    path = typed_path(typed, base)
    # Every set that names this missing file needs its rows.
    sets = document.protocol.images if document.protocol and named else {}
    sharing = {name: image_set} | {n: each for n, each in sets.items() if each.case_list == named}
    work = partial(write_case_list, path, sharing, base, progress=relay)
    rows = await page.wait_for("Writing the case list", work)
    with document.one_edit():
        for each in sharing:
            document.set(("images", each, "case_list"), path_entry(path, base))
    done = f"{path} has {rows:,} rows. Check the patients and fill in the truth before preparing."
    await page.tell("The case list is written", done)


class _Remedies(Ask):
    """A failure with its remedies. Closing it chooses none."""

    def answer(self, result: str | None) -> None:
        super().answer(None if result == "Close" else result)


async def choose_remedy(
    page: Page, heading: str, message: Content, remedies: Sequence[Remedy]
) -> Remedy:
    """Show a failure with a button for each remedy. If none is chosen, the flow ends here."""
    by_label = {remedy.label: remedy for remedy in remedies}
    dialog = _Remedies(heading, message, [*by_label, "Close"], classes="wide failed")
    return by_label[await page.ask(dialog)]


async def apply_remedy(
    page: Page, document: ProtocolDocument, remedy: Edit | CaseListWanted
) -> None:
    """Edit the protocol as one step that can be undone."""
    if isinstance(remedy, Edit):
        with document.one_edit():
            for location, value in remedy.values:
                document.set(location, value)
    else:
        await offer_case_list(page, document, remedy.image_set)
