"""From a saved protocol to a study folder, and trying a protocol without one."""

import shutil
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path

from textual.content import Content

from reader.core.background import relay
from reader.core.errors import CancelledError, ReaderError
from reader.protocol.load import read_protocol_text
from reader.protocol.model import Protocol
from reader.study.admin.amend import amend_study
from reader.study.admin.workspace import Standing, standing
from reader.study.build.rates import RATE_HEADER
from reader.study.build.remedies import Edit, Remedy
from reader.study.build.tryout import TRYOUT_READER
from reader.tui import jobs
from reader.tui.editor.jobs import Obstacle, or_obstacle
from reader.tui.editor.questions import choose_remedy
from reader.tui.page import DeclinedError, Page
from reader.tui.picker import typed_path
from reader.tui.prompt import PromptDialog, PromptField
from reader.tui.session import choose_monitor, run_session
from reader.tui.shell import shell
from reader.tui.text import BAD, GOOD, MUTED, WARN, columns, lines, near, plain

_MOST_LISTED = 30

Mend = Callable[[Remedy], Awaitable[None]]
"""Applies a remedy to the protocol. For preparing, it saves the protocol too."""


async def try_out(page: Page, text: str, base: Path, mend: Mend) -> None:
    """Show a few trials of a protocol in the kiosk, from a study that is then deleted."""
    await choose_monitor(page, "Try it", "A few trials of each task, unrecorded.", always=False)
    scratch = shell(page).scratch_folder()
    try:
        work = partial(jobs.prepare_draft_tryout, text, base, scratch / "study")
        done = await page.wait_for("Preparing a few trials", partial(or_obstacle, work, text, base))
        if isinstance(done, Obstacle):
            await mend(
                await choose_remedy(page, "Not prepared", plain(done.message), done.remedies)
            )
            return
        await run_session(page, scratch / "study", TRYOUT_READER, "Trying it: nothing is recorded")
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


async def prepare(page: Page, path: Path, protocol: Protocol, folder: Path, mend: Mend) -> Path:
    """Prepare a study, or amend one under way, after asking. Returns its folder."""
    root = shell(page).root
    message: Content | str = "The stimuli, the schedules and later the answers go into this folder."
    while True:
        entry = PromptField("Study folder", near(folder, root), folder=True)
        (typed,) = await page.ask(PromptDialog("Prepare the study", message, [entry], "Prepare"))
        folder = typed_path(typed, root)
        found = await page.wait_for("Looking at the folder", partial(standing, protocol, folder))
        if not found.begun or found.changes is None:
            try:
                await _build(page, path, found, mend)
            except CancelledError:
                raise
            except ReaderError as error:  # What no field mends is a fault of the folder.
                message = plain(f"✗ {error}", BAD)
                continue
            return folder
        if not found.changes.fixed:
            await _amend(page, path, found)
            return folder
        message = "\n".join(
            [
                f"Reading has begun in {near(folder, root)}, and these edits would change what "
                "its readers see. It stays as it is. Undo them, or name a new folder.\n",
                *_listed(found.changes.fixed),
            ]
        )


async def _build(page: Page, path: Path, found: Standing, mend: Mend) -> None:
    name = near(found.folder, shell(page).root)
    if found.changes is not None:
        question = (
            f"{name} holds a study that nobody has begun to read. Preparing again replaces it, "
            "with its schedules and any readers who were added to it."
        )
        await page.confirm("Prepare again?", question, "Prepare again")

    def work() -> Callable[[], jobs.Built | Obstacle]:
        text = read_protocol_text(path).text
        return partial(or_obstacle, partial(jobs.prepare, path, found.folder), text, path.parent)

    while isinstance(done := await page.wait_for("Preparing", work()), Obstacle):
        remedy = await choose_remedy(page, "Not prepared", plain(done.message), done.remedies)
        await mend(remedy)
        if not isinstance(remedy, Edit):  # A field or a case list has yet to be filled in.
            raise DeclinedError
    shell(page).opened.append(found.folder)
    rates = columns([rate.cells() for rate in done.rates], header=RATE_HEADER)
    skipped = f"{done.skipped:,} file{'s' * (done.skipped > 1)} skipped or left out."
    report = lines(
        plain(f"✓ {name} is ready.\n", GOOD),
        rates if done.rates else None,
        plain(f"Ratios are relative to {done.ratio_basis}.\n", MUTED) if done.rates else None,
        *(plain(f"! {warning}", WARN) for warning in done.warnings),
        plain(f"! {skipped}", WARN) if done.skipped else None,
    )
    await page.confirm("Prepared", report, "Go to the reading room", otherwise="Back")


async def _amend(page: Page, path: Path, found: Standing) -> None:
    changes = found.changes
    assert changes is not None
    listed = _listed((*changes.amendable, *(f'new reader "{r}"' for r in changes.new_readers)))
    message = [
        f"Reading has begun in {near(found.folder, shell(page).root)}. It is not prepared again.",
        "These edits change no trial, and can be applied:" if listed else "No key has changed.",
        *listed,
        "Any change to the lesions or the truth is applied too. The report gives your reason.",
    ]
    prompt = PromptDialog("Amend the study?", "\n".join(message), [PromptField("Reason")], "Amend")
    (reason,) = await page.ask(prompt)
    work = partial(amend_study, found.folder, path, reason=reason, progress=relay)
    applied = _listed(tuple(await page.wait_for("Amending", work)))
    report = "\n".join(applied) or "There was nothing to amend."
    await page.confirm("Amended", report, "Go to the reading room", otherwise="Back")


def _listed(items: tuple[str, ...]) -> list[str]:
    more = [f"  and {len(items) - _MOST_LISTED} more"] * (len(items) > _MOST_LISTED)
    return [f"  • {item}" for item in items[:_MOST_LISTED]] + more
