"""Asking for versions that the user has made elsewhere."""

from collections.abc import Collection
from functools import partial
from pathlib import Path
from typing import NamedTuple

from reader.core.errors import ReaderError
from reader.protocol.outline import path_entry
from reader.tui.dialogs import Ask
from reader.tui.page import DeclinedError, Page
from reader.tui.picker import Picker
from reader.tui.prompt import PromptDialog, PromptField

SUPPLIED = "ready-made"
"""The kind of condition that holds supplied versions."""


class OwnVersions(NamedTuple):
    """A ``[[conditions]]`` table, and its versions' labels."""

    table: dict[str, object]
    labels: list[str]


async def ask_for_versions(
    page: Page, base: Path, start: Path, table: dict[str, object]
) -> OwnVersions:
    """Ask for each version's folder and label, and put them in a condition's table."""
    folders: dict[str, str] = {}
    answer: str | None = "Add another"
    while answer == "Add another":
        try:
            folder = await page.ask(Picker(f"Where is version {len(folders) + 1}?", start))
            (label,) = await page.ask(_label_prompt(folders))
        except DeclinedError:
            if not folders:
                raise
            break
        folders[label], start = path_entry(folder, base), folder.parent
        listed = "\n".join(f"• {label}: {path}" for label, path in folders.items())
        answer = await page.app.push_screen_wait(
            Ask("Is there another version?", listed, ["Add another", "That is all"])
        )
    table = dict(table) or {"codec": SUPPLIED, "name": "versions"}
    if len(folders) > 1 and "ordered" not in table:
        message = (
            "Ordered versions run from the mildest to the strongest processing, as you gave them: "
            "rising compression ratios, for example. Only those get a threshold and a trend."
        )
        order = Ask("Do the versions have an order?", message, ["No order", "Ordered"])
        table["ordered"] = await page.app.push_screen_wait(order) == "Ordered"
    table["versions"] = [{"folder": path, "label": label} for label, path in folders.items()]
    return OwnVersions(table, list(folders))


def _label_prompt(taken: Collection[str]) -> PromptDialog:
    # A folder's name is not suggested: it may name a patient.
    return PromptDialog(
        "Label the version",
        "The report uses this label. Readers never see it.",
        [PromptField("Label", hint="such as IR, or 50 % dose")],
        "Next",
        check=partial(_require_new, taken),
    )


def _require_new(taken: Collection[str], label: str) -> None:
    if label.casefold() in map(str.casefold, taken):
        raise ReaderError(f'There is already a version "{label}". Choose another label.')
